/** Switching a step off, alone or in a cut, and what `requires` does not let go off (rule 19). */
import { uses } from '../protocol/features.js';
import type { StepTable } from '../protocol/tables.js';
import type { Control, Domain } from './model.js';
import { switchOutputs } from './outputs.js';
import { domainOfRail } from './plan.js';
import { isDischarged, switchedUs } from './rails.js';

/** Starts or stops judging the lower limits of a step's rails. A domain's own supply is always judged. */
export function judgeStep(
  control: Control,
  domain: Domain,
  step: StepTable,
  judged: boolean,
): void {
  for (let i = 0; i < step.rails.length; i++)
    control.monitor.judge.supervise(step.rails[i], judged || step.rails[i] === domain.table.supply);
}

export function stepOfRail(control: Control, rail: number): StepTable {
  const steps = control.domains[domainOfRail(control, rail)].table.steps;
  return steps.filter((step) => step.rails.indexOf(rail) >= 0)[0];
}

/** Every output of the step is wanted off, and was when it was last seen. */
export function isSwitchedOff(control: Control, step: StepTable): boolean {
  return step.outputs.every(
    (index) => !control.outputs[index].wanted && control.outputs[index].level === false,
  );
}

function isDrained(control: Control, rail: number): boolean {
  const step = stepOfRail(control, rail);
  const offUs = switchedUs(control, step);
  if (!isSwitchedOff(control, step)) return false;
  return control.monitor.channels.reasonOf(rail)
    ? control.clock.nowUs >= offUs + 1000 * step.offDeadlineMs
    : isDischarged(control, rail, offUs);
}

/** The rail for which a step has to stay on, if there is one. */
export function heldOnFor(control: Control, step: StepTable): number | undefined {
  if (!step.drains || (step.outputs.length && isSwitchedOff(control, step))) return undefined;
  return step.drains.filter((rail) => !isDrained(control, rail))[0];
}

/** Switches a step off and lets its lower limits rest, unless it is held on. True if it did. */
export function switchOff(control: Control, domain: Domain, step: StepTable): boolean {
  if (uses(control.tables, 'requires') && heldOnFor(control, step) !== undefined) return false;
  switchOutputs(control, step.outputs, false);
  judgeStep(control, domain, step, false);
  return true;
}

/** Switches off a domain's steps from `lowest` up, at once, the last one first. */
export function cutSteps(control: Control, domain: Domain, lowest: number): void {
  const steps = domain.table.steps;
  for (let at = steps.length - 1; at >= lowest; at--) switchOff(control, domain, steps[at]);
}

/** The same for all the steps of some domains, each of which has a bit. */
export function cutDomains(control: Control, domains: number): void {
  for (let at = control.domains.length - 1; at >= 0; at--)
    if (domains & (1 << at)) cutSteps(control, control.domains[at], 0);
}
