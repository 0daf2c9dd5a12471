/** A domain's state machine: what interrupts every phase, and the two phases of rest. */
import { LEVEL_OVER, LEVEL_UNDER } from '../monitor/limits.js';
import { uses } from '../protocol/features.js';
import { refusal } from '../protocol/outcome.js';
import { POLL_US } from '../protocol/timing.js';
import { AT_ONCE } from '../scheduler/scheduler.js';
import { findInForce, isImmediate } from './actions.js';
import { ON_CHANGE } from './agenda.js';
import { beginStop, enter, failStep, refuse, uncount } from './domain.js';
import { cutDomains, cutSteps, judgeStep, stepOfRail } from './enables.js';
import { askedSteps, heldOff, holdOn, isPreparing, isStopping, type Hold } from './holds.js';
import { coolOffMs, countLoss, endProbation, isLooping, latchLoop, mustCoolOff } from './loops.js';
import { save, type Control, type Domain } from './model.js';
import { stepFaultOf } from './plan.js';
import { checking, confirming, saving } from './prepare.js';
import { describeRail, isUp } from './rails.js';
import { recallAsked, survey } from './restart.js';
import { delay, failOutput, rising } from './start.js';
import { falling, offDelay, stopping } from './stop.js';

/** A start has finished once the domain has been up for this long: a short may take a moment to reset the manager. */
const PROVEN_US = 50_000;

function off(control: Control, domain: Domain, hold: Hold | undefined): number {
  const nowUs = control.clock.nowUs;
  domain.cause = undefined;
  // A stop that could not wait for the journal has ended the survey early.
  if (domain.asked === undefined) recallAsked(control, domain, false);
  if (hold && hold.by === 'supply') domain.sinceUs = nowUs + POLL_US;
  if (!domain.asked || (hold && hold.why.error === 'latched')) return ON_CHANGE;
  if (hold) return nowUs + POLL_US;
  if (isLooping(control, domain)) {
    latchLoop(control, domain);
    return AT_ONCE;
  }
  const endUs = mustCoolOff(domain) ? domain.sinceUs + 1000 * coolOffMs(domain) : 0;
  if (nowUs >= endUs) return enter(control, domain, 'checking');
  domain.cause = heldOff(
    'it lost its supply after ' +
      domain.losses +
      ' starts in a row, and waits ' +
      coolOffMs(domain) +
      ' ms',
  );
  return endUs;
}

/** Both `on` and `paused`. */
function steady(control: Control, domain: Domain): number {
  if (askedSteps(domain) > domain.height) return enter(control, domain, 'checking');
  domain.request = undefined;
  if (domain.start === 'finished') return ON_CHANGE;
  if (control.clock.nowUs < domain.sinceUs + PROVEN_US) return domain.sinceUs + PROVEN_US;
  domain.start = 'finished';
  domain.starts = 0;
  save(control);
  return ON_CHANGE;
}

/** An enable that a chip reset has dropped stays off. Its rails rest, and the steps above it must not stay on. */
function noteDropped(control: Control, domain: Domain): void {
  for (let at = 0; at < domain.height; at++) {
    const step = domain.table.steps[at];
    for (let i = 0; i < step.outputs.length; i++) {
      const output = control.outputs[step.outputs[i]];
      if (output.wanted !== false) continue;
      judgeStep(control, domain, step, false);
      if ((!isStopping(domain) || at < domain.floor) && !holdOn(control, domain))
        failOutput(
          control,
          domain,
          at,
          output,
          'output-lost',
          ' lost its output, ' + output.table.name,
        );
    }
  }
}

/** Whatever its phase, a domain that may not run begins to stop. */
function interrupt(control: Control, domain: Domain, hold: Hold | undefined): void {
  if (hold && hold.by !== 'passing' && domain.asked) refuse(control, domain, hold.why);
  const floor = hold ? 0 : askedSteps(domain);
  if (domain.phase === 'off') return;
  if (isStopping(domain)) domain.floor = Math.min(domain.floor, floor);
  else if (floor < domain.height || !floor) beginStop(control, domain, floor, hold);
  else if (floor === domain.floor && isPreparing(domain)) {
    uncount(domain);
    domain.start = 'finished';
    enter(control, domain, 'steady');
    save(control);
  }
}

function runPhase(control: Control, domain: Domain): number {
  if (domain.phase === 'unknown') return survey(control, domain);
  noteDropped(control, domain);
  const hold = holdOn(control, domain);
  if (hold && hold.by === 'supply') countLoss(control, domain);
  interrupt(control, domain, hold);
  // What rule 19 has kept from a cut goes off as soon as it may.
  if (
    uses(control.tables, 'requires') &&
    domain.height &&
    findInForce(
      control,
      (fault) => fault.bringsDown & (1 << domain.index) && isImmediate(control, fault),
    )
  )
    cutSteps(control, domain, 0);
  const phase = domain.phase;
  if (phase === 'stopping') return stopping(control, domain);
  if (phase === 'rising') return rising(control, domain);
  if (phase === 'falling') return falling(control, domain);
  if (phase === 'steady') return steady(control, domain);
  if (phase === 'off') return off(control, domain, hold);
  if (phase === 'delay') return delay(control, domain);
  if (phase === 'off-delay') return offDelay(control, domain);
  if (phase === 'checking') return checking(control, domain);
  return phase === 'saving' ? saving(control, domain) : confirming(control, domain);
}

export function runDomain(control: Control, domain: Domain): number {
  const nextUs = runPhase(control, domain);
  return Math.min(nextUs, endProbation(control, domain));
}

/** A rail that another `requires` has left its limits, or lost its enable. */
function isGateLost(control: Control, gate: number): boolean {
  const channels = control.monitor.channels;
  const level = channels.levelOf(gate);
  if (stepOfRail(control, gate).outputs.some((index) => control.outputs[index].level === false))
    return true;
  return channels.isMasked(gate)
    ? !channels.reasonOf(gate) && !isUp(control, gate)
    : level === LEVEL_UNDER || level === LEVEL_OVER;
}

/** Rule 19: cuts the step of a rail whose gate is lost, with all that is above it. Without an action that stops it, the step fails. */
export function guardDrains(control: Control, domain: Domain): void {
  domain.table.steps.forEach((step, at) =>
    step.rails.forEach((drain) => {
      const gate = (control.tables.channels[drain].requires || []).filter((each) =>
        isGateLost(control, each),
      )[0];
      const enabled = step.outputs.some(
        (index) =>
          control.outputs[index].wanted !== false && control.outputs[index].level !== false,
      );
      if (gate === undefined || !enabled) return;
      const steps = stepFaultOf(control, domain.index);
      cutDomains(control, steps.bringsDown & ~steps.stops);
      cutSteps(control, domain, at);
      if (
        domain.phase === 'unknown' ||
        holdOn(control, domain) ||
        (isStopping(domain) && at >= domain.floor)
      )
        return;
      const why =
        describeRail(control, gate) +
        ', and ' +
        control.tables.channels[drain].name +
        ' requires it';
      failStep(
        control,
        domain,
        at,
        control.tables.channels[gate].name,
        refusal('required-lost', why),
      );
    }),
  );
}
