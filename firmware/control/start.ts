/** A domain's phases on the way up: permission, discharge and the saving of the start; then each step. */
import { SAVE_POLL_US } from '../journal/journal.js';
import { outOfService } from '../monitor/service.js';
import { uses } from '../protocol/features.js';
import type { Outcome } from '../protocol/lines.js';
import { refusal } from '../protocol/outcome.js';
import { AT_ONCE } from '../scheduler/scheduler.js';
import { judgeStep } from './actions.js';
import { describeRail, findLostGate, findObstacle, heldOff, isDischarged } from './channels.js';
import {
  isGateInDoubt,
  isOverdue,
  isUp,
  sampledUs,
  tableOf,
  wasSeenSince,
  type Obstacle,
} from './channels.js';
import { askedSteps, beginStop, endStep, enter, failStep } from './domain.js';
import { powerStateOf, refuse, report, reportFailure, rest } from './domain.js';
import { isActive, isFresh, isLost } from './inputs.js';
import { beginProbation, isBeingSaved } from './loads.js';
import { NEXT_FRAME, isLate, nowOf, poll, save } from './model.js';
import type { Channel, Control, Domain, Output, Phase, Step } from './model.js';
import { doubt, hold, isOn, problemOf, switchOutputs, switchedUs } from './outputs.js';

/** A reading that has not come by then is called missing. */
const READING_PATIENCE_US = 3_000_000;
/** Between looks at something that no news tells of, such as the journal's erases. */
const LOOK_US = 5000;

/** The first output of some steps that is not seen to be on. */
export function findUnseen(steps: Step[]): Output | undefined {
  const step = steps.filter(({ outputs }) => !outputs.every(isOn))[0];
  return step && step.outputs.filter((output) => !isOn(output))[0];
}

function railsOf(steps: Step[]): Channel[] {
  return steps.reduce((all, step) => all.concat(step.rails), [] as Channel[]);
}

/** Rule 16: a rail is not started, and is not up, without the setpoint that it is meant to have. */
function findMisplaced({ tables, vid }: Control, rails: Channel[]): Obstacle | undefined {
  if (!uses(tables, 'vid') || !vid) return undefined;
  const rail = rails.filter(({ index }) => !vid.isInPlace(index))[0];
  return rail && Object.assign({ name: rail.name }, vid.problemOf(rail.index) || { open: true });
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
  const { control, below, guards, chips } = domain;
  const unsure = below.filter((each) => each.phase !== 'steady' || findUnseen(each.steps))[0];
  const needs = unsure && heldOff('it needs ' + unsure.table.name, { open: true });
  const obstacle = needs || findObstacle(guards, sinceUs);
  const problem = chipProblem(domain);
  const patient = nowOf(domain) < Math.max(domain.sinceUs, sinceUs) + READING_PATIENCE_US;
  // A board that may be running is not stopped for a chip that is late after the restart.
  const late = (obstacle ? obstacle.away : problem) && powerStateOf(domain) === 'starting';
  if (late && patient) return { open: true };
  if (problem && problem.error !== 'starting') return problem;
  if (obstacle) return Object.assign(obstacle, { open: obstacle.open && patient });
  return problem || (control.settings && chips.some(control.settings.isPending))
    ? { open: true }
    : undefined;
}

export function stillCharged(rail: Channel): Outcome {
  const message = describeRail(rail) + ', and has not discharged';
  return { name: rail.name, error: 'still-charged', message };
}

/** Goes on to the next phase. A slow engine does that in a step of its own, which is urgent for a start that is saved. */
function goOn(domain: Domain, phase: Phase, work: (domain: Domain) => number): number {
  domain.phase = phase;
  if (!isLate(domain.control)) return work(domain);
  domain.control.changed(phase === 'confirming' || phase === 'permitted');
  return AT_ONCE;
}

/** Waits for an obstacle that is open, and gives up a request for one that is certain. */
function block(domain: Domain, why: Obstacle): number {
  if (why.open) return domain.cause ? poll(domain) : NEXT_FRAME;
  refuse(domain, why);
  // Half a board is not left on, unless a user stopped it there.
  if (domain.height && askedSteps(domain) !== domain.floor) return beginStop(domain, 0);
  if (!domain.cause) domain.control.changed();
  domain.phase = 'checking';
  domain.markUs = undefined;
  domain.cause = why;
  return poll(domain);
}

/** Fails a step for one of its outputs, under the name of its first rail if it has one. */
export function failOutput(step: Step, output: Output, error: string, text: string): number {
  const name = (step.rails[0] || output.table).name;
  return failStep(step, { name, error, message: name + text });
}

/** Waits for an output to be seen on, and fails the step if there is a reason why it is not. */
function awaitOutput(step: Step, output: Output): number {
  const { error, message } = problemOf(output) || {};
  return error ? failOutput(step, output, error, ' cannot be switched: ' + message) : NEXT_FRAME;
}

/** Switches the next step on, over steps that are on at a fresh look: a chip's reset may have dropped one. */
function switchOn(domain: Domain): number {
  const control = domain.control;
  const step = domain.steps[domain.floor];
  const under = domain.below.reduce(
    (steps, each) => steps.concat(each.steps),
    domain.steps.slice(0, domain.floor),
  );
  const gate = uses(control.tables, 'requires') && findLostGate(step, isGateInDoubt);
  // A rail whose enable has outlasted its chip's reset is on its way back to its setpoint.
  const moving = uses(control.tables, 'vid') && findMisplaced(control, railsOf(under).filter(isUp));
  if ((gate && gate.open) || (moving && moving.open)) return NEXT_FRAME;
  under.forEach(({ outputs }) => outputs.forEach(doubt));
  hold(control, false);
  const unseen = findUnseen(under);
  if (unseen) return awaitOutput(step, unseen);
  if (gate) return failStep(step, gate);
  if (powerStateOf(domain) !== 'starting') report(domain, { kind: 'power', state: 'starting' });
  domain.height = Math.max(domain.height, domain.floor + 1);
  domain.start = 'permitted';
  domain.request = undefined;
  beginProbation(domain);
  enter(domain, 'rising');
  switchOutputs(step.outputs, true);
  return NEXT_FRAME;
}

/** If the step has to wait for its outputs, permission is confirmed again. */
export function permitted(domain: Domain): number {
  domain.phase = 'confirming';
  return switchOn(domain);
}

/** A page erase can make the saving long, so the samples that allow the start must be from after it. */
export function confirming(domain: Domain): number {
  const obstacle = findMissing(domain, domain.markUs || 0);
  return obstacle ? block(domain, obstacle) : goOn(domain, 'permitted', permitted);
}

/**
 * Rule 4: the rails of the steps that are off have their time to discharge, and need their setpoints.
 * That is asked before a start is saved, and again of samples from after that, which `markUs` tells.
 */
export function discharging(domain: Domain): number {
  const { control, cause, sinceUs, markUs = 0 } = domain;
  const tell = (rail: Channel): Outcome => reportFailure(domain, stillCharged(rail), rail.step);
  const steps = domain.steps.slice(domain.height).filter(({ outputs }) => outputs.length);
  const rails = railsOf(steps);
  const charged = rails.filter((rail) => !isDischarged(rail, markUs));
  const late = charged.filter((rail) => isOverdue(rail, sinceUs) && wasSeenSince(rail, markUs));
  const refusing = late.filter((rail) => tableOf(rail).offBelow);
  const obstacle =
    findMisplaced(control, rails) || (late.length < charged.length && { open: true });
  // Before the start is saved, permission is asked again ahead of each look.
  if (!markUs) domain.phase = 'checking';
  if (refusing.length)
    return block(domain, cause && cause.error === 'still-charged' ? cause : refusing.map(tell)[0]);
  if (obstacle) return block(domain, obstacle);
  if (markUs) late.forEach(tell);
  if (markUs) return goOn(domain, 'confirming', confirming);
  if (!domain.start || domain.start === 'finished') domain.starts++;
  domain.start = 'counted';
  domain.phase = 'saving';
  domain.markUs = nowOf(domain);
  domain.cause = undefined;
  save(domain);
  return nowOf(domain) + SAVE_POLL_US;
}

export function checking(domain: Domain): number {
  // Its time begins after the journal's reading and erases, and after a restart's work on a domain below.
  const { saved, memory } = domain.control;
  const isBusy = domain.below.some((each) => powerStateOf(each) === 'starting');
  if (saved === 'unread' || memory.isErasingAhead() || isBusy)
    return (domain.sinceUs = nowOf(domain)) + LOOK_US;
  const obstacle = findMissing(domain, 0);
  if (obstacle) return block(domain, obstacle);
  // The time to discharge begins again when permission has come.
  if (domain.cause && domain.cause.error === 'held-off') enter(domain, 'checking');
  return goOn(domain, 'discharging', discharging);
}

/** Rule 8: a start is saved before it is made. */
export function saving(domain: Domain): number {
  if (isBeingSaved(domain.control, domain.markUs || 0)) return nowOf(domain) + SAVE_POLL_US;
  domain.phase = 'discharging';
  domain.markUs = nowOf(domain);
  return NEXT_FRAME;
}

/** What a step still waits for. That is `open` until a sample from after `endUs` has shown it. */
function findLate(
  { domain, rails, inputs }: Step,
  fromUs: number,
  endUs: number,
): Obstacle | undefined {
  const rail = rails.filter((each) => !isUp(each))[0];
  if (rail)
    return { name: rail.name, message: describeRail(rail), open: !wasSeenSince(rail, endUs) };
  const stuck = findMisplaced(domain.control, rails);
  if (stuck) return Object.assign(stuck, { message: stuck.name + ' lacks its setpoint' });
  // A power-good may still look active from before the step was last off.
  const input = inputs.filter((each) => !isActive(each) || !isFresh(each, fromUs))[0];
  if (!input) return undefined;
  const name = input.table.name;
  const message = name + (isActive(input) === undefined ? ' has no reading' : ' is inactive');
  return { name, message, open: !isLost(input) && !isFresh(input, endUs) };
}

/** The step is up, as of its first good sample, and is judged from now on. */
export function risen(domain: Domain): number {
  const step = domain.steps[domain.floor++];
  judgeStep(step, true);
  endStep(step, 'up', Math.max(domain.sinceUs, switchedUs(step.outputs)), domain.markUs || 0);
  return enter(domain, 'delay');
}

/** A step is up after two samples in a row within limits. Its time runs from the write. */
export function rising(domain: Domain): number {
  const step = domain.steps[domain.floor];
  const unseen = findUnseen([step]);
  if (unseen) return awaitOutput(step, unseen);
  const fromUs = Math.max(domain.sinceUs, switchedUs(step.outputs));
  const endUs = fromUs + 1000 * step.table.deadlineMs;
  const firstUs = domain.markUs;
  const late = findLate(step, fromUs, endUs);
  if (late) {
    domain.markUs = undefined;
    if (nowOf(domain) < endUs + (late.open ? READING_PATIENCE_US : 0)) return NEXT_FRAME;
    const message = late.message + ' after ' + step.table.deadlineMs + ' ms';
    return failStep(step, { name: late.name, error: 'step-failed', message });
  }
  if (!step.rails.every((rail) => sampledUs(rail) > (firstUs || fromUs))) return NEXT_FRAME;
  domain.markUs = firstUs || nowOf(domain);
  return !firstUs && step.rails.length ? NEXT_FRAME : goOn(domain, 'risen', risen);
}

export function delay(domain: Domain): number {
  const endUs = domain.sinceUs + 1000 * (domain.steps[domain.floor - 1].table.delayMs || 0);
  if (nowOf(domain) < endUs) return endUs;
  if (domain.floor >= askedSteps(domain)) return rest(domain);
  return domain.start === 'permitted' ? switchOn(domain) : enter(domain, 'checking');
}
