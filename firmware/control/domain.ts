/** What a domain's phases share: what holds it off, its events, a step that fails, how a stop begins. */
import type { EventFields, Outcome, PowerState } from '../protocol/lines.js';
import { AT_ONCE } from '../scheduler/scheduler.js';
import { round } from '../util/numbers.js';
import { cut, findInForce, heldBy } from './actions.js';
import { heldOff, isAbsent, isMasked, type Obstacle } from './channels.js';
import { trip } from './faults.js';
import { UNFINISHED_STARTS } from './loads.js';
import { nowOf, save } from './model.js';
import type { Channel, Domain, Fault, Phase, Step } from './model.js';
import { switchedUs } from './outputs.js';

/** How many steps are asked for, of those that there are. */
export function askedSteps({ asked, steps }: Domain): number {
  return Math.min(asked || 0, steps.length);
}

export function isPreparing({ phase }: Domain): boolean {
  const isCounted = phase === 'saving' || phase === 'confirming' || phase === 'permitted';
  return isCounted || phase === 'checking' || phase === 'discharging';
}

export function isStopping({ phase }: Domain): boolean {
  return phase === 'stopping' || phase === 'falling' || phase === 'off-delay';
}

export function powerStateOf(domain: Domain): PowerState {
  const { phase, height, request } = domain;
  if (phase === 'unknown' || phase === 'off') return phase;
  if (phase === 'steady') return height < domain.steps.length ? 'paused' : 'on';
  if (!isPreparing(domain)) return isStopping(domain) ? 'stopping' : 'starting';
  return !height ? 'off' : request && request.before === domain.floor ? 'paused' : 'starting';
}

/** The fault that stands for a domain's failed steps. */
export function stepFaultOf(domain: Domain): Fault {
  return domain.control.faults.filter(({ kind, home }) => kind === 'step' && home === domain)[0];
}

/** A supply that another domain is on its way to bringing up. */
function isComing(supply: Channel): boolean {
  const feeder = isMasked(supply) && supply.step && supply.step.domain;
  const hold = feeder && holdOn(feeder);
  if (!feeder || feeder.cause || (hold && hold.by !== 'passing')) return false;
  return feeder.steps.slice(feeder.floor, feeder.asked || 0).some((step) => step === supply.step);
}

function ownHold({ control, table, bit, request, supplies }: Domain): Obstacle | undefined {
  const fault = findInForce(control, (each) => each.stops & bit && each.state !== 'excused');
  const supply = table.supply !== undefined && control.channels[table.supply];
  const input = table.control !== undefined && control.inputs[table.control];
  if (fault) return heldBy(fault);
  if (supply && isAbsent(supply))
    return heldOff(supply.name + ' is under its limit', {
      by: isComing(supply) ? 'passing' : 'supply',
    });
  if (control.inForce.some((each) => each.stops & bit))
    return heldOff('its supply was lost', {
      by: request && !supplies.some(isAbsent) ? 'passing' : 'supply',
    });
  if (input && input.level === false)
    return heldOff(input.table.name + ' is inactive', { by: 'user' });
  return undefined;
}

/** A domain that may have stayed on through a restart does not bring down those that need it. */
function neededHold(domain: Domain, needed: Domain): Obstacle | undefined {
  const asked = askedSteps(needed) === needed.steps.length;
  const whole = asked && needed.height === needed.steps.length && !isStopping(needed);
  const suffices = needed.phase === 'steady' || domain.height > 0 || domain.phase === 'unknown';
  if (needed.phase === 'unknown' || (whole && suffices)) return undefined;
  const by = !asked ? 'user' : needed.cause ? undefined : 'passing';
  return heldOff('it needs ' + needed.table.name, { error: 'needs', by });
}

/** Why a domain may not run. */
export function holdOn(domain: Domain): Obstacle | undefined {
  let hold = ownHold(domain);
  for (let i = 0, needed; !hold && (needed = domain.below[i]); i++)
    hold = ownHold(needed) || neededHold(domain, needed);
  return hold;
}

/** Rule 8: its starts keep being cut off, as by a short that resets the manager. */
export function isLooping({ control, table, starts, restsOn }: Domain): boolean {
  const allows = ({ tries, stops, action }: Fault): unknown =>
    tries && stops & restsOn && starts <= action.retries;
  return starts >= UNFINISHED_STARTS && starts > table.retries && !control.faults.some(allows);
}

export function enter(domain: Domain, phase: Phase): number {
  domain.phase = phase;
  domain.sinceUs = nowOf(domain);
  domain.markUs = domain.cause = undefined;
  return AT_ONCE;
}

export function report(domain: Domain, event: EventFields, more?: Partial<EventFields>): void {
  domain.control.report(Object.assign(event, more, { domain: domain.table.name }));
}

/** Brings a domain to rest at the height that it has. */
export function rest(domain: Domain): number {
  domain.floor = domain.height;
  enter(domain, domain.height ? 'steady' : 'off');
  report(domain, { kind: 'power', state: powerStateOf(domain) }, domain.last);
  save(domain);
  return AT_ONCE;
}

function timeOf(step: Step, tookUs: number): Domain['last'] {
  return { step: step.domain.steps.indexOf(step) + 1, tookMs: round(Math.max(tookUs, 0) / 1000) };
}

/** A step has come up or gone down between two times. It goes by its first output, rail or input. */
export function endStep(step: Step, state: 'up' | 'down', fromUs: number, untilUs: number): void {
  const [output, input] = [step.outputs[0], step.inputs[0]];
  const first = output ? output.table : step.rails[0] || (input && input.table);
  const event: EventFields = { kind: 'step', name: first && first.name, state };
  // A step's time runs from its turn instead if its outputs were on already, or if it has none.
  if (fromUs === switchedUs(step.outputs)) event.switchedMs = Math.floor(fromUs / 1000);
  step.domain.last = timeOf(step, untilUs - fromUs);
  report(step.domain, event, step.domain.last);
}

/** Reports what went wrong, and in which step if it was in one. */
export function reportFailure(domain: Domain, why: Outcome, step?: Step): Outcome {
  const { name, error: reason, message } = why;
  const when = step && timeOf(step, nowOf(domain) - domain.sinceUs);
  report(domain, { kind: 'power', name, state: 'failed', reason, message }, when);
  return why;
}

/** Rule 12: a press of a button that cannot be served is dropped. */
export function dropPress(domain: Domain, name: string, { error, message }: Outcome): void {
  reportFailure(domain, { name, error, message: 'the press is dropped; ' + message });
}

/** Says why a domain does not get where it was asked to. A request that has switched nothing is dropped. */
export function refuse(domain: Domain, why: Outcome): void {
  const request = domain.request;
  domain.failure = domain.failure || why;
  if (!request) return;
  if (request.button) dropPress(domain, request.button, why);
  domain.asked = request.before;
  domain.request = undefined;
  save(domain);
}

/** A rail that does not come up on its own retry has used that, and not one of the domain's. */
export function failStep(step: Step, why: Outcome): number {
  const domain = step.domain;
  const isOwn = ({ name, kind, stops, tries }: Fault): unknown =>
    name === why.name && kind === 'fault' && stops & domain.bit && tries;
  refuse(domain, reportFailure(domain, why, step));
  trip(domain.control.faults.filter(isOwn)[0] || stepFaultOf(domain), why.name);
  return AT_ONCE;
}

/** A start that a user calls off, or that was never made, says nothing against the board. */
export function uncount(domain: Domain): void {
  if (!domain.start || domain.start === 'finished') return;
  domain.starts = domain.phase === 'steady' ? 0 : domain.starts - 1;
}

/** Begins a stop, down to `floor` steps. */
export function beginStop(domain: Domain, floor: number, byUser?: boolean): number {
  if (byUser || (isPreparing(domain) && powerStateOf(domain) !== 'starting')) uncount(domain);
  domain.start = domain.last = undefined;
  // A pause among steps that a restart has left in doubt is reached from off.
  domain.floor = floor > domain.floor ? 0 : floor;
  cut(domain, domain.height);
  if (domain.height) report(domain, { kind: 'power', state: 'stopping' });
  save(domain);
  return enter(domain, domain.height ? 'stopping' : 'off');
}
