/** What the actions in force do to steps, outputs and setpoints. The safest wish wins (rule 7). */
import type { Chip } from '../asc/chip.js';
import { LEVEL_OVER, LEVEL_UNDER } from '../monitor/limits.js';
import { unitOf } from '../monitor/scale.js';
import { mayUse, uses } from '../protocol/features.js';
import type { Outcome } from '../protocol/lines.js';
import { refusal } from '../protocol/outcome.js';
import { AT_ONCE } from '../scheduler/scheduler.js';
import { isDischarged, isMasked, isUp, readingOf, tableOf } from './channels.js';
import { nowOf } from './model.js';
import type { Channel, Control, Domain, Fault, Output, Step } from './model.js';
import { isFitted, isOn, switchOutputs, switchedUs } from './outputs.js';

/** The first fault in force that `picks`; a latched one before any other. */
export function findInForce(control: Control, picks: (fault: Fault) => unknown): Fault | undefined {
  const found = control.inForce.filter(picks);
  return found.filter((fault) => fault.state === 'latched')[0] || found[0];
}

/** The fault whose action decides an output's level: off beats on. */
export function findForcing(output: Output): Fault | undefined {
  const { saved, faults } = output.control;
  const cuts = (fault: Fault): boolean => fault.output === output && !fault.action.level;
  const cut = findInForce(output.control, cuts);
  // Until the journal has been read, a cut may be latched that nothing here knows of.
  const mayBeCut = saved === 'unread' && faults.some(cuts);
  return cut || mayBeCut ? cut : findInForce(output.control, (fault) => fault.output === output);
}

/** The refusal of anything that would undo an action. */
export function heldBy({ state, culprit, name }: Fault): Outcome {
  if (mayUse('warnings') && state === 'warning')
    return refusal(state, 'a warning on ' + name + ' is in force');
  const cause = 'a fault on ' + (culprit || name);
  if (state === 'latched') return refusal('latched', cause + ' is latched; use clear');
  return refusal('retrying', cause + ' is waiting for its retry; see clear');
}

/** Rule 2: an ordered stop would go on feeding an over-voltage, an over-current or an input's cause. */
export function isImmediate({ action, level, channel }: Fault): boolean {
  if (action.pace) return action.pace === 'immediate';
  return level === LEVEL_OVER && !(channel && unitOf(tableOf(channel)) === 'millicelsius');
}

/** Starts or stops judging a step's lower limits and power-goods. A domain's own supply is always judged. */
export function judgeStep(step: Step, judged: boolean): void {
  const { rails, inputs, domain } = step;
  for (let i = 0, rail; (rail = rails[i]); i++) {
    if (mayUse('enables') && !judged && rail.enables && rail.enables.every(({ wanted }) => wanted))
      continue;
    rail.monitor.judge.supervise(rail.index, judged || rail.index === domain.table.supply);
  }
  if (!mayUse('powerGoods')) return;
  for (let i = 0, input; (input = inputs[i]); i++) {
    if (!input.table.onLost || !!input.judged === judged) continue;
    input.judged = judged ? step : undefined;
    input.faults[0].dueUs = AT_ONCE;
    domain.control.changed();
  }
}

/** True if a step has lower limits or power-goods that rest. */
export function isResting({ rails, inputs }: Step): boolean {
  return (
    rails.some(isMasked) ||
    (mayUse('powerGoods') && inputs.some(({ table, judged }) => table.onLost && !judged))
  );
}

/** True if all that would be judged in a step is well. */
export function isStepUp({ rails, inputs }: Step): boolean {
  return (
    rails.every(isUp) &&
    (!mayUse('powerGoods') || inputs.every(({ table, level }) => level || !table.onLost))
  );
}

export function isDisabled({ wanted }: Output): boolean {
  return wanted === false;
}

/** Rule 13: lower limits rest from when their enables are switched off. */
export function restRails({ steps, phase, height }: Domain): void {
  for (let at = 0, step; (at < height || phase === 'unknown') && (step = steps[at]); at++)
    if (step.enables.some(isDisabled)) judgeStep(step, false);
}

function isSwitchedOff(outputs: Output[]): boolean {
  return outputs.length > 0 && outputs.every((output) => !output.wanted && output.level === false);
}

/** The outputs that switch a rail of a step, whether or not that leaves them out. */
export function enablesOf({ step, enables }: Channel): Output[] {
  return enables || (step ? step.table.outputs.map((at) => step.domain.control.outputs[at]) : []);
}

export function isDrained(drain: Channel): boolean {
  const step = drain.step;
  const enables = enablesOf(drain);
  if (!step || !isSwitchedOff(enables)) return false;
  if (readingOf(drain) !== undefined) return isDischarged(drain, switchedUs(enables));
  // The reading may have gone with a reset or safe state, which can turn an enable on. So the chip is looked at first.
  const isAway = (chip: Chip): boolean =>
    !chip.inService && chip.state !== 'safe-state' && drain.monitor.service.hasFailed(chip);
  const isUnread = (output: Output): unknown =>
    output.bank && isOn(output) === undefined && !isAway(output.bank.chip);
  if (enables.some(isUnread)) return false;
  return nowOf(step.domain) >= switchedUs(enables) + 1000 * step.table.offDeadlineMs;
}

/** Rule 19: the rail for which a step has to stay on, if there is one. */
export function heldOnFor(step: Step): Channel | undefined {
  const { tables, channels } = step.domain.control;
  if (!uses(tables, 'requires') || !step.table.drains || isSwitchedOff(step.outputs))
    return undefined;
  return step.table.drains.map((index) => channels[index]).filter((rail) => !isDrained(rail))[0];
}

/** Switches a step off, unless it is held on. True if it did. Its domain lets its lower limits rest. */
export function switchOff(step: Step): boolean {
  if (step.table.drains && heldOnFor(step)) return false;
  switchOutputs(step.outputs, false);
  return true;
}

/** Switches off a domain's steps from `lowest` up, at once, the last one first. */
export function cut({ steps }: Domain, lowest: number): void {
  for (let at = steps.length - 1; at >= lowest; at--) switchOff(steps[at]);
}

/** Makes the first write of an ordered stop, in a domain that is not stopping and carries no other. */
function cutTop({ steps, height, phase, above }: Domain): void {
  let at = height - 1;
  if (phase !== 'steady' && phase !== 'rising' && phase !== 'risen' && phase !== 'delay') return;
  while (at >= 0 && !steps[at].outputs.length) at--;
  if (at >= 0 && above.every((each) => each.phase === 'off')) switchOff(steps[at]);
}

/** Switches an output outside the sequence. The lower limits behind it rest before they can be passed. */
export function setSwitch(output: Output, on: boolean): void {
  if (mayUse('fitted') && on && !isFitted(output)) return;
  const opens = !on && output.wanted !== false;
  switchOutputs([output], on);
  for (let i = 0, fault; opens && (fault = output.control.faults[i]); i++) {
    const behind = fault.output === output && fault.level !== LEVEL_UNDER && fault.switched;
    if (behind) behind.monitor.judge.supervise(behind.index, false);
  }
}

/** A fall-back for a lower limit is a setpoint, and any other a ceiling. */
export function demandOf(faults: Fault[], rail: number): [ceiling: number, setpoint: number] {
  let ceiling = Infinity;
  let setpoint = Infinity;
  faults.forEach(({ action, level }) => {
    if (action.act !== 'vid' || action.target !== rail) return;
    if (level === LEVEL_UNDER) setpoint = Math.min(setpoint, action.level || 0);
    else ceiling = Math.min(ceiling, action.level || 0);
  });
  return [ceiling, setpoint < Infinity ? setpoint : 0];
}

/** Brings the target of a fault's action in line with its state, ahead of any sequencing. */
export function enforce(fault: Fault): void {
  const { control, action, output } = fault;
  const inForce = fault.state !== 'armed';
  if (uses(control.tables, 'power') && fault.stops && inForce) {
    const stop = isImmediate(fault) ? cut : cutTop;
    for (let at = control.domains.length - 1, domain; (domain = control.domains[at]); at--)
      if (fault.stops & domain.restsOn) stop(domain, 0);
  }
  // When an action ends, the output's own machine finds its next level.
  const forcing = inForce && output && findForcing(output);
  if (forcing && output) setSwitch(output, !!forcing.action.level);
  if (uses(control.tables, 'vid') && action.act === 'vid' && control.vid)
    control.vid.restrict(
      action.target || 0,
      demandOf(control.inForce, action.target || 0),
      inForce && fault.kind,
    );
}

/** Reports that an action cannot be carried out, once for each new reason. */
export function noteProblem(fault: Fault, { error, message }: Outcome = {}): void {
  const name = fault.culprit || fault.name;
  if (error && error !== fault.error)
    fault.control.report({ kind: 'action', name, state: 'failed', reason: error, message });
  fault.error = error;
}
