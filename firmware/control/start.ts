/** A domain's phases on the way up: permission, discharge and the saving of the start; then each step. */
import { SAVE_POLL_US } from '../journal/journal.js';
import { outOfService } from '../monitor/service.js';
import { uses } from '../protocol/features.js';
import type { Outcome } from '../protocol/lines.js';
import { refusal } from '../protocol/outcome.js';
import { judgeStep, switchedUs } from './actions.js';
import { channelObstacle, findLostGate, findObstacle, heldOff, inputObstacle } from './channels.js';
import { describeRail, isDischarged, isUp, sampledUs, tableOf, wasSeenSince } from './channels.js';
import type { Obstacle } from './channels.js';
import { askedSteps, beginStop, endStep, enter, failStep } from './domain.js';
import { powerStateOf, refuse, report, reportFailure, rest } from './domain.js';
import { isActive, isLost } from './inputs.js';
import { beginProbation, isBeingSaved } from './loads.js';
import { NEXT_FRAME, isLate, nowOf, poll, save } from './model.js';
import type { Channel, Domain, Output, Step } from './model.js';
import { doubt, hold, isOn, problemOf, switchOutputs } from './outputs.js';

/** A reading that has not come by then is called missing. */
const READING_PATIENCE_US = 3_000_000;
/** Between looks at something that no news tells of, such as the journal's erases. */
const LOOK_US = 5000;

/** True when a start may go on, false while that is open, or what is certain to be in its way. */
type Verdict = boolean | Outcome;

/** The first output of some steps that is not seen to be on. */
export function findUnseen(steps: Step[]): Output | undefined {
  const step = steps.filter(({ outputs }) => !outputs.every(isOn))[0];
  return step && step.outputs.filter((output) => !isOn(output))[0];
}

/** Rule 16: a rail is not started, and is not up, without the setpoint that it is meant to have. */
function isInPlace({ step, index }: Channel): boolean {
  const control = step && step.domain.control;
  return !control || !uses(control.tables, 'vid') || !control.vid || control.vid.isInPlace(index);
}

/** Why its setpoint cannot be put in place, once that is certain. */
function setpointProblem(rail: Channel): Outcome | undefined {
  const vid = rail.step && !isInPlace(rail) && rail.step.domain.control.vid;
  return vid ? vid.problemOf(rail.index) : undefined;
}

/** Why one of its chips cannot take part in a start. Settings may route an output or set a trip point. */
export function chipProblem({ control: { settings }, chips }: Domain): Outcome | undefined {
  for (let i = 0, chip; (chip = chips[i]); i++) {
    const error = settings && settings.errorOf(chip);
    if (chip.state !== 'ready') return outOfService(chip);
    if (error)
      return refusal('settings-failed', chip.table.name + ' does not take its settings: ' + error);
  }
  return undefined;
}

/** Rule 3: what the domain lacks for permission, with samples from after `sinceUs`. */
function findMissing(domain: Domain, sinceUs: number): Obstacle | undefined {
  const { control, table, below } = domain;
  const unsure = below.filter((each) => each.phase !== 'steady' || findUnseen(each.steps))[0];
  let found =
    table.control === undefined ? undefined : inputObstacle(control.inputs[table.control]);
  if (unsure) found = found || heldOff('it needs ' + unsure.table.name, true);
  found = found || findObstacle(domain.guards, sinceUs);
  below.concat([domain]).forEach(({ table: { supply } }) => {
    if (supply !== undefined) found = found || channelObstacle(control.channels[supply], sinceUs);
  });
  return found;
}

function vetPermission(domain: Domain, sinceUs: number): Verdict {
  const settings = domain.control.settings;
  const obstacle = findMissing(domain, sinceUs);
  const problem = chipProblem(domain);
  const patient = nowOf(domain) < Math.max(domain.sinceUs, sinceUs) + READING_PATIENCE_US;
  // A board that may be running is not stopped for a chip that is late after the restart.
  const late = (obstacle ? obstacle.away : problem) && powerStateOf(domain) === 'starting';
  if (late && patient) return false;
  if (problem && problem.error !== 'starting') return problem;
  if (obstacle) return !(obstacle.open && patient) && obstacle;
  return !problem && !(settings && domain.chips.some(settings.isPending));
}

export function stillCharged(rail: Channel): Outcome {
  const message = describeRail(rail) + ', and has not discharged';
  return { name: rail.name, error: 'still-charged', message };
}

/** Rule 4: the rails of the steps that are off have their time to discharge, and need their setpoints. */
function vetRails(domain: Domain, sinceUs: number): Verdict {
  const cause = domain.cause;
  const tell = (rail: Channel): Outcome => reportFailure(domain, stillCharged(rail), rail.step);
  let rails: Channel[] = [];
  domain.steps
    .slice(domain.height)
    .forEach((step) => step.outputs.length && (rails = rails.concat(step.rails)));
  const charged = rails.filter((rail) => !isDischarged(rail, sinceUs));
  const late = charged.filter((rail) => {
    const endUs = domain.sinceUs + 1000 * (rail.step ? rail.step.table.offDeadlineMs : 0);
    return nowOf(domain) >= endUs && wasSeenSince(rail, Math.max(endUs, sinceUs));
  });
  const refusing = late.filter((rail) => tableOf(rail).offBelow);
  const moving = rails.filter((rail) => !isInPlace(rail))[0];
  if (refusing.length)
    return cause && cause.error === 'still-charged' ? cause : refusing.map(tell)[0];
  if (moving) return setpointProblem(moving) || false;
  if (late.length === charged.length && sinceUs) late.forEach(tell);
  return late.length === charged.length;
}

/** A slow engine vets the rails of a large board in a step of their own, straight after the permission. */
function vet(domain: Domain, sinceUs: number): Verdict {
  const { control, permitted } = domain;
  const verdict = permitted || vetPermission(domain, sinceUs);
  domain.permitted = verdict === true && !permitted && isLate(control);
  if (domain.permitted) control.changed(sinceUs > 0);
  if (verdict !== true || domain.permitted) return verdict !== true && verdict;
  // The time to discharge begins again when permission has come.
  if (domain.cause && domain.cause.error === 'held-off') enter(domain, 'checking');
  return vetRails(domain, sinceUs);
}

function block(domain: Domain, why: Outcome): number {
  refuse(domain, why);
  // Half a board is not left on, unless a user stopped it there.
  if (domain.height && askedSteps(domain) !== domain.floor) return beginStop(domain, 0);
  if (!domain.cause) domain.control.changed();
  domain.phase = 'checking';
  domain.cause = why;
  return poll(domain);
}

export function checking(domain: Domain): number {
  const control = domain.control;
  // Its time begins after the journal's erases, and after a restart's work on a domain below.
  if (
    control.memory.isErasingAhead() ||
    domain.below.some((each) => powerStateOf(each) === 'starting')
  )
    return (domain.sinceUs = nowOf(domain)) + LOOK_US;
  const verdict = vet(domain, 0);
  if (!verdict) return domain.cause ? poll(domain) : NEXT_FRAME;
  if (verdict !== true) return block(domain, verdict);
  if (!domain.start || domain.start === 'finished') domain.starts++;
  domain.start = 'counted';
  domain.phase = 'saving';
  domain.markUs = nowOf(domain);
  domain.cause = undefined;
  save(domain);
  return nowOf(domain) + SAVE_POLL_US;
}

/** Rule 8: a start is saved before it is made. */
export function saving(domain: Domain): number {
  if (isBeingSaved(domain.control, domain.markUs || 0)) return nowOf(domain) + SAVE_POLL_US;
  domain.phase = 'confirming';
  domain.markUs = nowOf(domain);
  return NEXT_FRAME;
}

/** Fails a step for one of its outputs, under the name of its first rail if it has one. */
export function failOutput(step: Step, output: Output, error: string, text: string): number {
  const name = (step.rails[0] || output.table).name;
  return failStep(step, name, error, name + text);
}

/** Waits for an output to be seen on, and fails the step if there is a reason why it is not. */
function awaitOutput(step: Step, output: Output): number {
  const { error, message } = problemOf(output) || {};
  return error ? failOutput(step, output, error, ' cannot be switched: ' + message) : NEXT_FRAME;
}

/** Switches the next step on, over steps that are on at a fresh look: a chip's reset may have dropped one. */
function switchOn(domain: Domain): number {
  const step = domain.steps[domain.floor];
  const under = domain.below.reduce(
    (steps, each) => steps.concat(each.steps),
    domain.steps.slice(0, domain.floor),
  );
  under.forEach(({ outputs }) => outputs.forEach(doubt));
  hold(domain.control, false);
  const unseen = findUnseen(under);
  if (unseen) return awaitOutput(step, unseen);
  const lost = uses(domain.control.tables, 'requires') && findLostGate(step);
  if (lost) return failStep(step, lost.name, 'required-lost', lost.why);
  if (powerStateOf(domain) !== 'starting') report(domain, { kind: 'power', state: 'starting' });
  domain.height = Math.max(domain.height, domain.floor + 1);
  domain.start = 'permitted';
  domain.request = undefined;
  beginProbation(domain);
  enter(domain, 'rising');
  switchOutputs(step.outputs, true);
  return NEXT_FRAME;
}

/** A page erase can make the saving long, so the samples that allow the start must be from after it. */
export function confirming(domain: Domain): number {
  const verdict = vet(domain, domain.markUs || 0);
  return verdict === true ? switchOn(domain) : verdict ? block(domain, verdict) : NEXT_FRAME;
}

/** Fails a step that is past its deadline, once a sample from after that shows what is late. */
function failLate(step: Step, endUs: number): number {
  const overdue = nowOf(step.domain) > endUs + READING_PATIENCE_US;
  const after = ' after ' + step.table.deadlineMs + ' ms';
  const rail = step.rails.filter((each) => !isUp(each))[0];
  const stuck = step.rails.filter((each) =>
    overdue ? !isInPlace(each) : setpointProblem(each),
  )[0];
  const input = step.inputs.filter((each) => !isActive(each))[0];
  if (rail && (overdue || wasSeenSince(rail, endUs)))
    return failStep(step, rail.name, 'step-failed', describeRail(rail) + after);
  if (stuck)
    return failStep(step, stuck.name, 'step-failed', stuck.name + ' lacks its setpoint' + after);
  const seen = input && (overdue || isLost(input) || (input.sampledUs >= endUs && !input.bounce));
  if (!seen) return NEXT_FRAME;
  const what = isActive(input) === undefined ? ' has no reading' : ' is inactive';
  return failStep(step, input.table.name, 'step-failed', input.table.name + what + after);
}

/** A step is up after two samples in a row within limits. Its time runs from the write. */
export function rising(domain: Domain): number {
  const step = domain.steps[domain.floor];
  const unseen = findUnseen([step]);
  if (unseen) return awaitOutput(step, unseen);
  const fromUs = Math.max(domain.sinceUs, switchedUs(step));
  const endUs = fromUs + 1000 * step.table.deadlineMs;
  const firstUs = domain.markUs;
  if (!step.inputs.every(isActive) || !step.rails.every(isUp) || !step.rails.every(isInPlace)) {
    domain.markUs = undefined;
    return nowOf(domain) < endUs ? NEXT_FRAME : failLate(step, endUs);
  }
  if (!step.rails.every((rail) => sampledUs(rail) > (firstUs || fromUs))) return NEXT_FRAME;
  domain.markUs = firstUs || nowOf(domain);
  if (!firstUs && step.rails.length) return NEXT_FRAME;
  judgeStep(step, true);
  endStep(step, 'up', fromUs, domain.markUs);
  domain.floor++;
  return enter(domain, 'delay');
}

export function delay(domain: Domain): number {
  const endUs = domain.sinceUs + 1000 * (domain.steps[domain.floor - 1].table.delayMs || 0);
  if (nowOf(domain) < endUs) return endUs;
  if (domain.floor >= askedSteps(domain)) return rest(domain);
  return domain.start === 'permitted' ? switchOn(domain) : enter(domain, 'checking');
}
