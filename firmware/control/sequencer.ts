/** A domain's machine: what interrupts every phase, and the two phases of rest. */
import { mayUse, uses } from '../protocol/features.js';
import { AT_ONCE } from '../scheduler/scheduler.js';
import { cut, enforce, heldOnFor, isDisabled, isImmediate, isResting } from './actions.js';
import { isStepUp, judgeStep, restRails } from './actions.js';
import { findLostGate, isGateLost, isMasked, type Obstacle } from './channels.js';
import { askedSteps, beginStop, enter, failStep, holdOn } from './domain.js';
import { isLooping, isPreparing, isStopping, refuse, reportFailure } from './domain.js';
import { stepFaultOf, uncount } from './domain.js';
import { latch } from './faults.js';
import { coolOffMs, coolingOff, countLoss, followProbation, recall } from './loads.js';
import { NEXT_FRAME, ON_CHANGE, nowOf, poll, save } from './model.js';
import type { Domain, Output, Step } from './model.js';
import { isOn } from './outputs.js';
import { freshlyAsked, survey } from './restart.js';
import { checking, confirming, delay, discharging, failOutput } from './start.js';
import { permitted, risen, rising, saving } from './start.js';
import { dropLeftOut, findPulled, followSlots } from './steps.js';
import { falling, offDelay, stopping } from './stop.js';

/** A start has finished after this long: a short may take a moment to reset the manager. */
const PROVEN_US = 50_000;

function off(domain: Domain, hold: Obstacle | undefined): number {
  domain.cause = undefined;
  // A stop that could not wait for the journal has ended the survey early.
  if (domain.asked === undefined) recall(domain, freshlyAsked(domain));
  // The wait of rule 14 runs from the supply's return.
  if (hold && hold.by === 'supply') domain.sinceUs = poll(domain);
  if (!domain.asked || (hold && hold.error === 'latched')) return ON_CHANGE;
  if (hold) return poll(domain);
  if (isLooping(domain)) {
    const message = domain.starts + ' starts in a row never finished';
    reportFailure(domain, { name: stepFaultOf(domain).name, error: 'unfinished', message });
    return latch(stepFaultOf(domain));
  }
  // `power on` does not wait.
  const waitMs = domain.request ? 0 : coolOffMs(domain, domain.table.retryDelayMs);
  if (!waitMs || nowOf(domain) >= domain.sinceUs + 1000 * waitMs) return enter(domain, 'checking');
  domain.cause = coolingOff(domain, waitMs);
  return domain.sinceUs + 1000 * waitMs;
}

function finish(domain: Domain): number {
  domain.start = 'finished';
  save(domain);
  return ON_CHANGE;
}

/** Both `on` and `paused`. */
function steady(domain: Domain): number {
  if (askedSteps(domain) > domain.height) return enter(domain, 'checking');
  domain.request = undefined;
  if (domain.start === 'finished') return ON_CHANGE;
  if (nowOf(domain) < domain.sinceUs + PROVEN_US) return domain.sinceUs + PROVEN_US;
  domain.starts = 0;
  return finish(domain);
}

/** A step that is meant to stay on has gone off, and no action accounts for that. */
function isUnexplained(domain: Domain, at: number): boolean {
  return at < (isStopping(domain) ? domain.floor : domain.height) && !holdOn(domain);
}

/** Rule 13: a step that has been on since before a restart is judged as soon as it is up. True until then. */
function awaitsRise(step: Step, at: number): boolean {
  const { enables, domain } = step;
  const isRunning = (output: Output): unknown => !isDisabled(output) && isOn(output);
  if (at >= domain.height || (at <= domain.floor && !isStopping(domain))) return false;
  if (!isResting(step) || !enables.length || !enables.every(isRunning)) return false;
  if (!isStepUp(step)) return true;
  judgeStep(step, true);
  return false;
}

/** If a chip reset drops an enable, its step has failed. */
function checkEnables(domain: Domain): void {
  for (let at = 0, step; at < domain.height && (step = domain.steps[at]); at++) {
    const lost = step.outputs.filter(({ wanted, level }) => !wanted && level !== undefined)[0];
    if (lost && isUnexplained(domain, at))
      failOutput(step, lost, 'output-lost', ' lost its output, ' + lost.table.name);
  }
}

/** Rules 19 and 22: cuts the step of a rail whose gate is lost, or of a part that is pulled, and all above it. */
function guardStep(step: Step, at: number): void {
  const domain = step.domain;
  const tables = domain.control.tables;
  // Until the journal has been read, an optional output that has not been seen may well be left out.
  const mayBeOn = ({ wanted, level, table }: Output): unknown =>
    wanted !== false &&
    (level === undefined ? !table.fitted || domain.control.saved !== 'unread' : level);
  const lost =
    (uses(tables, 'fitted') && at < domain.height && findPulled(step)) ||
    (uses(tables, 'requires') && step.outputs.some(mayBeOn) && findLostGate(step, isGateLost));
  if (!lost) return;
  for (let i = domain.above.length; i--;) cut(domain.above[i], 0);
  cut(domain, at);
  if (isUnexplained(domain, at)) failStep(step, lost);
}

/** Whatever its phase, a domain that may not run begins to stop. */
function interrupt(domain: Domain, hold: Obstacle | undefined): void {
  if (hold && hold.by === 'supply') countLoss(domain);
  if (hold && hold.by !== 'passing' && domain.asked) refuse(domain, hold);
  const floor = hold ? 0 : askedSteps(domain);
  if (domain.phase === 'off') return;
  if (isStopping(domain)) domain.floor = Math.min(domain.floor, floor);
  else if (floor < domain.height || !floor) beginStop(domain, floor, !hold || hold.by === 'user');
  else if (floor === domain.floor && isPreparing(domain)) {
    uncount(domain);
    enter(domain, 'steady');
    finish(domain);
  }
}

function runPhase(domain: Domain): number {
  const { control, restsOn } = domain;
  if (uses(control.tables, 'requires') || (mayUse('fitted') && domain.slots)) {
    domain.steps.forEach(guardStep);
    // What rule 19 has kept on goes off as soon as it may, in the order of the cut that it held up.
    control.inForce.forEach((each) => each.stops & restsOn && isImmediate(each) && enforce(each));
    if (domain.phase !== 'unknown') cut(domain, domain.height);
    control.domains.forEach(restRails);
  } else restRails(domain);
  checkEnables(domain);
  if (domain.phase === 'unknown') return survey(domain);
  const hold = holdOn(domain);
  interrupt(domain, hold);
  const phase = domain.phase;
  if (phase === 'stopping') return stopping(domain);
  if (phase === 'rising') return rising(domain);
  if (phase === 'falling') return falling(domain);
  if (phase === 'steady') return steady(domain);
  if (phase === 'off') return off(domain, hold);
  if (phase === 'delay') return delay(domain);
  if (phase === 'off-delay') return offDelay(domain);
  if (phase === 'checking') return checking(domain);
  if (phase === 'risen') return risen(domain);
  if (phase === 'permitted') return permitted(domain);
  if (phase === 'discharging') return discharging(domain);
  return phase === 'saving' ? saving(domain) : confirming(domain);
}

export function runDomain(domain: Domain): number {
  if (mayUse('fitted') && domain.slots && !isStopping(domain)) followSlots(domain);
  const isDropping = mayUse('fitted') && domain.empty && dropLeftOut(domain);
  let nextUs = Math.min(runPhase(domain), followProbation(domain));
  // No news tells of the fall of a supply that another domain has switched off, or of a drain that is left out.
  if (isDropping || (domain.height && domain.supplies.some(isMasked)))
    nextUs = Math.min(nextUs, poll(domain));
  // What rule 19 holds on goes off at the sample that allows it, whatever else the domain waits for.
  const kept = isStopping(domain) ? domain.floor : domain.height;
  const isHeld =
    uses(domain.control.tables, 'requires') && domain.steps.slice(kept).some(heldOnFor);
  const isUnsure = isStopping(domain) || domain.height > domain.floor + 1;
  const isRising = isUnsure && domain.steps.filter(awaitsRise).length > 0;
  return (isHeld || isRising) && nextUs !== AT_ONCE ? NEXT_FRAME : nextUs;
}
