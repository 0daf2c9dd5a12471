/** A domain's phases on the way down: the domains that need it first, then each step, last first. */
import type { Outcome } from '../protocol/lines.js';
import { refusal } from '../protocol/outcome.js';
import { findInForce, heldOnFor, judgeStep, noteProblem, switchOff } from './actions.js';
import { describeRail, isDischarged, isOverdue, isUp, readingOf } from './channels.js';
import { askedSteps, endStep, enter, refuse, reportFailure, rest } from './domain.js';
import { NEXT_FRAME, nowOf, poll, type Domain, type Output, type Step } from './model.js';
import { isOn, problemOf, switchedUs } from './outputs.js';
import { stillCharged } from './start.js';

/** It is not known to be off. One that is not routed to I2C is not ours to switch. */
export function mayBeOn(output: Output): boolean {
  return isOn(output) !== false && (problemOf(output) || {}).error !== 'not-routed';
}

/** The last output of some steps that is left on. */
export function findLeftOn(steps: Step[], isLeft = mayBeOn): Output | undefined {
  const step = steps.filter(({ outputs }) => outputs.some(isLeft)).pop();
  return step && step.outputs.filter(isLeft)[0];
}

/** Rule 19: why a stop may not switch off a step that it has yet to reach, or that has come on by itself. */
export function heldOn({ steps, floor, height }: Domain): Outcome | undefined {
  const drain = steps
    .slice(floor, height || steps.length)
    .map(heldOnFor)
    .filter((each) => each)[0];
  return drain && refusal('held-on', 'held on: ' + describeRail(drain));
}

/** The stop can go no further for now. */
function stall(domain: Domain, why: Outcome | undefined): number {
  const fault = findInForce(domain.control, (each) => each.stops & domain.restsOn);
  if (why && !domain.cause) domain.control.changed();
  if (why && fault && !fault.error) noteProblem(fault, why);
  if (why) refuse(domain, why);
  domain.cause = why;
  return poll(domain);
}

/** Goes on to the next step down, or to the end. */
export function stopping(domain: Domain): number {
  const isDown = ({ phase, height }: Domain): boolean =>
    phase === 'off' || (phase === 'stopping' && !height);
  // A domain above that is held on does not come down, and this one says so too.
  if (!domain.above.every(isDown))
    return stall(domain, domain.above.some((each) => each.cause) ? heldOn(domain) : undefined);
  while (domain.height > domain.floor) {
    const step = domain.steps[domain.height - 1];
    if (!switchOff(step)) return stall(domain, heldOn(domain));
    judgeStep(step, false);
    domain.height--;
    if (step.outputs.length) return enter(domain, 'falling');
    // Steps with no output are passed over until one has been switched off.
    if (domain.last) return enter(domain, 'off-delay');
  }
  const left = findLeftOn(domain.steps.slice(domain.floor));
  if (left) return stall(domain, problemOf(left));
  if (domain.height) domain.start = 'finished';
  return rest(domain);
}

/** After a cut, a step's rails may be down long before its turn comes. */
function noteDischarge(step: Step): void {
  const offUs = switchedUs(step.outputs);
  if ((step.dischargedUs || 0) > offUs || step.outputs.some(mayBeOn)) return;
  if (step.rails.every((rail) => isDischarged(rail, offUs))) step.dischargedUs = nowOf(step.domain);
}

/** A step's time to discharge runs from when its outputs went off, which after a cut is before its turn. */
export function falling(domain: Domain): number {
  const step = domain.steps[domain.height];
  const left = findLeftOn([step]);
  const below = domain.steps[domain.height - 1];
  if (below && !below.outputs.some(mayBeOn))
    domain.steps.slice(0, domain.height).forEach(noteDischarge);
  // A chip that is away may come back, and an output that has no problem is about to be written.
  const patient = nowOf(domain) < domain.sinceUs + 1000 * step.table.deadlineMs;
  if (left) return patient || !problemOf(left) ? NEXT_FRAME : enter(domain, 'off-delay');
  const offUs = switchedUs(step.outputs);
  const charged = step.rails.filter((rail) => !isDischarged(rail, offUs));
  if (!charged.every((rail) => isOverdue(rail, offUs))) return NEXT_FRAME;
  charged.forEach((rail) => {
    const name = rail.name;
    const stillOn = { name, error: 'still-on', message: name + ' is still up with its output off' };
    if (readingOf(rail) !== undefined)
      reportFailure(domain, isUp(rail) ? stillOn : stillCharged(rail), step);
    // It is no failure for someone who has asked for the step to be on again.
    if (isUp(rail) && askedSteps(domain) <= domain.height) refuse(domain, stillOn);
  });
  const earlyUs = charged.length ? 0 : step.dischargedUs || 0;
  endStep(step, 'down', offUs, earlyUs > offUs ? earlyUs : nowOf(domain));
  return enter(domain, 'off-delay');
}

export function offDelay(domain: Domain): number {
  const endUs = domain.sinceUs + 1000 * (domain.steps[domain.height].table.offDelayMs || 0);
  if (nowOf(domain) < endUs) return endUs;
  enter(domain, 'stopping');
  return stopping(domain);
}
