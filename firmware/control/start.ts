/** A domain's phases on the way up, once it may start: each step in turn. */
import { uses } from '../protocol/features.js';
import { refusal } from '../protocol/outcome.js';
import type { StepTable } from '../protocol/tables.js';
import { NEXT_FRAME } from './agenda.js';
import { PROBATION_US, endStep, enter, failStep, rest } from './domain.js';
import { judgeStep } from './enables.js';
import { askedSteps } from './holds.js';
import { isActive, isLost } from './inputs.js';
import type { Control, Domain, Output } from './model.js';
import { hold, isOn, problemOf, switchOutputs } from './outputs.js';
import { describeRail, isUp, switchedUs, wasSeenSince } from './rails.js';

/** A reading that has not come by then is called missing. */
export const READING_PATIENCE_US = 3_000_000;

/** The first output of some steps that is not seen to be on. */
export function findUnseen(control: Control, steps: StepTable[]): Output | undefined {
  for (let at = 0, step; (step = steps[at]); at++) {
    for (let i = 0; i < step.outputs.length; i++) {
      if (!isOn(control.outputs[step.outputs[i]])) return control.outputs[step.outputs[i]];
    }
  }
  return undefined;
}

/** Fails a step for one of its outputs, under the name of its first rail if it has one. */
export function failOutput(
  control: Control,
  domain: Domain,
  at: number,
  output: Output,
  error: string,
  text: string,
): number {
  const rails = domain.table.steps[at].rails;
  const name = rails.length ? control.tables.channels[rails[0]].name : output.table.name;
  return failStep(control, domain, at, name, refusal(error, name + text));
}

/** Waits for an output to be seen on, and fails the step in hand if there is a reason why it is not. */
function awaitOutput(control: Control, domain: Domain, output: Output): number {
  const problem = problemOf(control, output);
  if (!problem) return NEXT_FRAME;
  return failOutput(
    control,
    domain,
    domain.floor,
    output,
    problem.error || '',
    ' cannot be switched: ' + problem.message,
  );
}

/** Switches the next step on, but only over steps that are on at a fresh look: a chip's reset may have dropped one. */
export function switchOn(control: Control, domain: Domain): number {
  const table = domain.table;
  let under = table.steps.slice(0, domain.floor);
  table.needs.forEach((needed) => (under = under.concat(control.domains[needed].table.steps)));
  if (under.length) hold(control, true);
  const unseen = findUnseen(control, under);
  if (unseen) return unseen.wanted ? awaitOutput(control, domain, unseen) : NEXT_FRAME;
  domain.height = Math.max(domain.height, domain.floor + 1);
  domain.request = undefined;
  domain.probationUs = control.clock.nowUs + PROBATION_US;
  enter(control, domain, 'rising');
  switchOutputs(control, table.steps[domain.floor].outputs, true);
  return NEXT_FRAME;
}

/** Rule 16: a rail is not up until it has the setpoint that it is meant to have. */
export function isInPlace(control: Control, rail: number): boolean {
  return !uses(control.tables, 'vid') || !control.vid || control.vid.isInPlace(rail);
}

/** Fails a step that is past its deadline, once a sample from after that shows what is late. */
function failLate(control: Control, domain: Domain, step: StepTable, endUs: number): number {
  const overdue = control.clock.nowUs > endUs + READING_PATIENCE_US;
  const fail = (name: string, text: string): number =>
    failStep(
      control,
      domain,
      domain.floor,
      name,
      refusal('step-failed', text + ' after ' + step.deadlineMs + ' ms'),
    );
  const rail = step.rails.filter(
    (each) => !isUp(control, each) || (overdue && !isInPlace(control, each)),
  )[0];
  const input = step.inputs
    .map((each) => control.inputs[each])
    .filter((each) => !isActive(each))[0];
  if (rail !== undefined && (overdue || wasSeenSince(control, rail, endUs)))
    return fail(control.tables.channels[rail].name, describeRail(control, rail));
  if (!input || !(overdue || isLost(input) || (input.sampledUs >= endUs && !input.bounce)))
    return NEXT_FRAME;
  return fail(
    input.table.name,
    input.table.name + (isActive(input) === undefined ? ' has no reading' : ' is inactive'),
  );
}

/** A step is up after two samples in a row within limits. Its time runs from the write, which another master may put off. */
export function rising(control: Control, domain: Domain): number {
  const step = domain.table.steps[domain.floor];
  const unseen = findUnseen(control, [step]);
  if (unseen) return awaitOutput(control, domain, unseen);
  const fromUs = Math.max(domain.sinceUs, switchedUs(control, step));
  const endUs = fromUs + 1000 * step.deadlineMs;
  const nowUs = control.clock.nowUs;
  const good =
    step.inputs.every((input) => isActive(control.inputs[input])) &&
    step.rails.every((rail) => isUp(control, rail) && isInPlace(control, rail));
  if (!good) {
    domain.markUs = undefined;
    return nowUs < endUs ? NEXT_FRAME : failLate(control, domain, step, endUs);
  }
  const seenUs = domain.markUs || fromUs;
  if (!step.rails.every((rail) => control.monitor.channels.sampledUsOf(rail) > seenUs))
    return NEXT_FRAME;
  if (!domain.markUs && step.rails.length) {
    domain.markUs = nowUs;
    return NEXT_FRAME;
  }
  judgeStep(control, domain, step, true);
  endStep(control, domain, domain.floor++, 'up', Math.max((domain.markUs || nowUs) - fromUs, 0));
  return enter(control, domain, 'delay');
}

export function delay(control: Control, domain: Domain): number {
  const endUs = domain.sinceUs + 1000 * (domain.table.steps[domain.floor - 1].delayMs || 0);
  if (control.clock.nowUs < endUs) return endUs;
  if (domain.floor >= askedSteps(domain)) return rest(control, domain);
  return domain.start === 'permitted'
    ? switchOn(control, domain)
    : enter(control, domain, 'checking');
}
