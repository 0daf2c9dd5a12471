/** A domain's phases on the way down: the domains that need it first, then each step, the last one first. */
import { uses } from '../protocol/features.js';
import type { Outcome } from '../protocol/lines.js';
import { refusal } from '../protocol/outcome.js';
import type { StepTable } from '../protocol/tables.js';
import { POLL_US } from '../protocol/timing.js';
import { findInForce, noteProblem } from './actions.js';
import { NEXT_FRAME } from './agenda.js';
import { endStep, enter, refuse, reportFailure, rest } from './domain.js';
import { heldOnFor, switchOff } from './enables.js';
import { askedSteps } from './holds.js';
import type { Control, Domain, Output } from './model.js';
import { isOn, problemOf } from './outputs.js';
import { describeRail, isDischarged, isUp, switchedUs, wasSeenSince } from './rails.js';

/** The last output of some steps that is not known to be off. One that is not routed to I2C is not ours to switch. */
export function findLeftOn(control: Control, steps: StepTable[]): Output | undefined {
  for (let at = steps.length - 1; at >= 0; at--) {
    for (let i = 0; i < steps[at].outputs.length; i++) {
      const output = control.outputs[steps[at].outputs[i]];
      if (isOn(output) !== false && (problemOf(control, output) || {}).error !== 'not-routed')
        return output;
    }
  }
  return undefined;
}

/** Why a stop may not switch off a step that it has yet to reach (rule 19). */
export function heldOn(control: Control, domain: Domain): Outcome | undefined {
  const steps = uses(control.tables, 'requires')
    ? domain.table.steps.slice(domain.floor, domain.height)
    : [];
  const rail = steps
    .map((step) => heldOnFor(control, step))
    .filter((each) => each !== undefined)[0];
  return rail === undefined
    ? undefined
    : refusal('held-on', 'held on: ' + describeRail(control, rail));
}

/** The stop can go no further for now. */
function stall(control: Control, domain: Domain, why: Outcome | undefined): number {
  const fault = findInForce(control, (each) => each.bringsDown & (1 << domain.index));
  if (why && !domain.cause) control.changed();
  domain.cause = why;
  if (why) refuse(control, domain, why);
  if (why && fault && !fault.error) noteProblem(control, fault, why);
  return control.clock.nowUs + POLL_US;
}

/** Goes on to the next step down, or to the end. */
export function stopping(control: Control, domain: Domain): number {
  const steps = domain.table.steps;
  const carries = control.domains.some(
    (other) =>
      other.table.needs.indexOf(domain.index) >= 0 &&
      other.phase !== 'off' &&
      (other.height || other.phase !== 'stopping'),
  );
  if (carries) return uses(control.tables, 'requires') ? NEXT_FRAME : control.clock.nowUs + POLL_US;
  while (domain.height > domain.floor) {
    const step = steps[domain.height - 1];
    if (!switchOff(control, domain, step)) return stall(control, domain, heldOn(control, domain));
    domain.height--;
    // Steps with no output are passed over until one has been switched off.
    if (step.outputs.length || domain.last)
      return enter(control, domain, step.outputs.length ? 'falling' : 'off-delay');
  }
  const left = findLeftOn(control, steps.slice(domain.floor));
  if (left) return stall(control, domain, problemOf(control, left));
  if (domain.height) domain.start = 'finished';
  return rest(control, domain);
}

/** Reports a rail that is still charged at its step's `offDeadline`. One that is still up fails the stop. */
function reportCharged(control: Control, domain: Domain, rail: number): void {
  const name = control.tables.channels[rail].name;
  const up = isUp(control, rail);
  const why = up
    ? refusal('still-on', name + ' is still up with its output off')
    : refusal('still-charged', describeRail(control, rail) + ', and has not discharged');
  const failure = reportFailure(control, domain, name, why, domain.height);
  // It is no failure for someone who has asked for the step to be on again.
  if (up && askedSteps(domain) <= domain.height) domain.failure = domain.failure || failure;
}

/** A step's time to discharge runs from when its outputs went off, which after a cut is before its turn. */
export function falling(control: Control, domain: Domain): number {
  const nowUs = control.clock.nowUs;
  const step = domain.table.steps[domain.height];
  const left = findLeftOn(control, [step]);
  if (left) {
    // A chip that is away may come back, and an output that has no problem is about to be written.
    if (!problemOf(control, left) || nowUs < domain.sinceUs + 1000 * step.deadlineMs)
      return NEXT_FRAME;
    return enter(control, domain, 'off-delay');
  }
  const offUs = switchedUs(control, step);
  const endUs = offUs + 1000 * step.offDeadlineMs;
  const charged = step.rails.filter((rail) => !isDischarged(control, rail, offUs));
  if (!charged.every((rail) => nowUs >= endUs && wasSeenSince(control, rail, endUs)))
    return NEXT_FRAME;
  charged.forEach(
    (rail) => control.monitor.channels.reasonOf(rail) || reportCharged(control, domain, rail),
  );
  endStep(control, domain, domain.height, 'down', Math.max(nowUs - offUs, 0));
  return enter(control, domain, 'off-delay');
}

export function offDelay(control: Control, domain: Domain): number {
  const endUs = domain.sinceUs + 1000 * (domain.table.steps[domain.height].offDelayMs || 0);
  if (control.clock.nowUs < endUs) return endUs;
  enter(control, domain, 'stopping');
  return stopping(control, domain);
}
