/** What the phases of a domain share: its events, a step that fails, and how a stop begins. */
import type { EventFields, Outcome } from '../protocol/lines.js';
import { AT_ONCE } from '../scheduler/scheduler.js';
import { round } from '../util/numbers.js';
import { cutSteps } from './enables.js';
import { trip } from './faults.js';
import { isPreparing, powerStateOf, type Hold } from './holds.js';
import { save, type Control, type Domain, type Phase } from './model.js';
import { stepFaultOf } from './plan.js';
import { nameOfStep } from './rails.js';

/** Rule 14: a loss of supply within this time of a start may be the board's own doing. */
export const PROBATION_US = 10_000_000;

export function enter(control: Control, domain: Domain, phase: Phase): number {
  domain.phase = phase;
  domain.sinceUs = control.clock.nowUs;
  domain.markUs = domain.cause = undefined;
  return AT_ONCE;
}

export function report(control: Control, domain: Domain, event: EventFields): void {
  event.domain = domain.table.name;
  control.report(event);
}

/** Brings a domain to rest at the height that it has. */
export function rest(control: Control, domain: Domain): number {
  const last = domain.last;
  domain.floor = domain.height;
  enter(control, domain, domain.height ? 'steady' : 'off');
  report(control, domain, {
    kind: 'power',
    state: powerStateOf(domain),
    step: last && last.step,
    tookMs: last && last.tookMs,
  });
  save(control);
  return AT_ONCE;
}

/** A step has come up or gone down, in that time. */
export function endStep(
  control: Control,
  domain: Domain,
  at: number,
  state: 'up' | 'down',
  tookUs: number,
): void {
  const last = (domain.last = { step: at + 1, tookMs: round(tookUs / 1000) });
  const name = nameOfStep(control, domain.table.steps[at]);
  report(control, domain, { kind: 'step', name, state, step: last.step, tookMs: last.tookMs });
}

/** Reports what went wrong, by the name of the part at fault, and in which step if it was in one. */
export function reportFailure(
  control: Control,
  domain: Domain,
  name: string | undefined,
  why: Outcome,
  at?: number,
): Outcome {
  const event: EventFields = {
    kind: 'power',
    name,
    state: 'failed',
    reason: why.error,
    message: why.message,
  };
  if (at !== undefined) {
    event.step = at + 1;
    event.tookMs = round((control.clock.nowUs - domain.sinceUs) / 1000);
  }
  report(control, domain, event);
  return Object.assign({ name }, why);
}

/** Says why a domain does not get where it was asked to. A request that has switched nothing is dropped (rule 12). */
export function refuse(control: Control, domain: Domain, why: Outcome): void {
  const request = domain.request;
  domain.failure = domain.failure || why;
  if (!request) return;
  if (request.button)
    reportFailure(control, domain, request.button, {
      error: why.error,
      message: 'the press is dropped; ' + why.message,
    });
  domain.asked = request.before;
  domain.request = undefined;
  save(control);
}

/** A rail that does not come up on its own retry has used that, and not one of the domain's. */
export function failStep(
  control: Control,
  domain: Domain,
  at: number,
  name: string,
  why: Outcome,
): number {
  const own = control.faults.filter(
    (fault) =>
      fault.name === name &&
      fault.kind === 'fault' &&
      fault.stops & (1 << domain.index) &&
      fault.tries,
  );
  refuse(control, domain, reportFailure(control, domain, name, why, at));
  trip(control, own[0] || stepFaultOf(control, domain.index), name);
  return AT_ONCE;
}

/** A start that a user calls off, or that was never made, says nothing against the board. */
export function uncount(domain: Domain): void {
  if (domain.start && domain.start !== 'finished')
    domain.starts = domain.phase === 'steady' ? 0 : domain.starts - 1;
}

/** Begins a stop, down to `floor` steps. */
export function beginStop(control: Control, domain: Domain, floor: number, hold?: Hold): number {
  const byUser = !hold || hold.by === 'user';
  if (byUser || (isPreparing(domain) && powerStateOf(domain) !== 'starting')) uncount(domain);
  if (byUser) {
    domain.losses = 0;
    domain.probationUs = undefined;
  }
  domain.start = domain.last = undefined;
  // A pause among steps that a restart has left in doubt is reached from off.
  domain.floor = floor > domain.floor ? 0 : floor;
  cutSteps(control, domain, domain.height);
  if (domain.height) report(control, domain, { kind: 'power', state: 'stopping' });
  save(control);
  return enter(control, domain, domain.height ? 'stopping' : 'off');
}
