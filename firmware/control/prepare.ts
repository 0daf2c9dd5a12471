/** A domain's phases before a start: permission, discharge, and the saving of the start (rules 3, 4 and 8). */
import { SAVE_PATIENCE_US, SAVE_POLL_US } from '../journal/journal.js';
import { outOfService } from '../monitor/service.js';
import type { Outcome } from '../protocol/lines.js';
import { refusal } from '../protocol/outcome.js';
import { POLL_US } from '../protocol/timing.js';
import { AT_ONCE } from '../scheduler/scheduler.js';
import { NEXT_FRAME } from './agenda.js';
import { beginStop, enter, refuse, report, reportFailure } from './domain.js';
import { askedSteps, heldOff, powerStateOf } from './holds.js';
import { isSaved, save, type Control, type Domain } from './model.js';
import { channelObstacle, findObstacle, inputObstacle, type Obstacle } from './permission.js';
import { describeRail, isDischarged, wasSeenSince } from './rails.js';
import { READING_PATIENCE_US, findUnseen, isInPlace, switchOn } from './start.js';
import { ERASING_POLL_US } from './switches.js';

/** True when a start may go on, false while that is open, or what is certain to be in its way. */
type Verdict = boolean | Outcome;

/** Why one of a domain's chips cannot take part in a start. Settings may route an output or set a trip point. */
export function chipProblem({ settings }: Control, domain: Domain): Outcome | undefined {
  for (let i = 0, chip; (chip = domain.chips[i]); i++) {
    const error = settings && settings.errorOf(chip);
    if (chip.state !== 'ready') return outOfService(chip);
    if (error)
      return refusal('settings-failed', chip.table.name + ' does not take its settings: ' + error);
  }
  return undefined;
}

/** What the domain lacks for permission, with samples from after `sinceUs`. */
function findMissing(control: Control, domain: Domain, sinceUs: number): Obstacle | undefined {
  const table = domain.table;
  const below = table.needs.map((at) => control.domains[at]);
  const unsure = below.filter(
    (each) => each.phase !== 'steady' || findUnseen(control, each.table.steps),
  )[0];
  let found =
    table.control === undefined ? undefined : inputObstacle(control.inputs[table.control], false);
  if (unsure) found = found || { text: 'it needs ' + unsure.table.name, certain: false };
  found = found || findObstacle(control, domain.guards, sinceUs);
  below.concat([domain]).forEach(({ table: { supply } }) => {
    if (supply !== undefined) found = found || channelObstacle(control, supply, sinceUs);
  });
  return found;
}

function vetPermission(control: Control, domain: Domain, sinceUs: number): Verdict {
  const obstacle = findMissing(control, domain, sinceUs);
  const problem = chipProblem(control, domain);
  const overdue = control.clock.nowUs >= Math.max(domain.sinceUs, sinceUs) + READING_PATIENCE_US;
  // A board that may be running is not stopped for a chip that is late after the restart.
  if (!overdue && powerStateOf(domain) === 'starting' && (obstacle ? obstacle.away : problem))
    return false;
  if (problem && problem.error !== 'starting') return problem;
  if (obstacle) return obstacle.certain || overdue ? heldOff(obstacle.text) : false;
  return !problem && !(control.settings && domain.chips.some(control.settings.isPending));
}

/** The rails of the steps that are off must have their setpoints, and have had their time to discharge. */
function vetRails(control: Control, domain: Domain, sinceUs: number): Verdict {
  const late: number[][] = [];
  const charged = (rail: number): Outcome =>
    refusal('still-charged', describeRail(control, rail) + ', and has not discharged');
  const tell = ([at, rail]: number[]): Outcome =>
    reportFailure(control, domain, control.tables.channels[rail].name, charged(rail), at);
  let verdict: Verdict = true;
  domain.table.steps.forEach((step, at) => {
    const endUs = domain.sinceUs + 1000 * step.offDeadlineMs;
    (at < domain.height || !step.outputs.length ? [] : step.rails).forEach((rail) => {
      if (verdict === true && !isInPlace(control, rail))
        verdict = (control.vid && control.vid.problemOf(rail)) || false;
      if (isDischarged(control, rail, sinceUs)) return;
      if (control.clock.nowUs >= endUs && wasSeenSince(control, rail, Math.max(endUs, sinceUs)))
        late.push([at, rail]);
      else if (verdict === true) verdict = false;
    });
  });
  const refusing = late.filter(([, rail]) => control.tables.channels[rail].offBelow !== undefined);
  if (refusing.length)
    return domain.cause && domain.cause.error === 'still-charged'
      ? domain.cause
      : refusing.map(tell)[0];
  if (verdict === true && sinceUs) late.forEach(tell);
  return verdict;
}

function block(control: Control, domain: Domain, why: Outcome): number {
  refuse(control, domain, why);
  // Half a board is not left on, unless a user stopped it there.
  if (domain.height && askedSteps(domain) !== domain.floor)
    return beginStop(control, domain, 0, { by: 'fault', why });
  if (!domain.cause) control.changed();
  domain.phase = 'checking';
  domain.cause = why;
  return control.clock.nowUs + POLL_US;
}

export function checking(control: Control, domain: Domain): number {
  const nowUs = control.clock.nowUs;
  const cause = domain.cause;
  // The time for readings and discharge begins only after the journal's erases, and a restart's work on a domain below.
  if (
    control.memory.isErasingAhead() ||
    domain.table.needs.some((at) => powerStateOf(control.domains[at]) === 'starting')
  ) {
    domain.sinceUs = nowUs;
    return nowUs + ERASING_POLL_US;
  }
  let verdict = vetPermission(control, domain, 0);
  if (verdict === true && cause && cause.error !== 'still-charged')
    return enter(control, domain, 'checking');
  if (verdict === true) verdict = vetRails(control, domain, 0);
  if (!verdict) return cause ? nowUs + POLL_US : NEXT_FRAME;
  if (verdict !== true) return block(control, domain, verdict);
  if (!domain.start || domain.start === 'finished') domain.starts++;
  domain.start = 'counted';
  domain.probationUs = domain.probationUs || Infinity;
  domain.phase = 'saving';
  domain.markUs = nowUs;
  domain.cause = undefined;
  save(control);
  return nowUs + SAVE_POLL_US;
}

/** A dead flash delays a start, and no more. */
export function saving(control: Control, domain: Domain): number {
  const nowUs = control.clock.nowUs;
  if (!isSaved(control) && nowUs < (domain.markUs || 0) + SAVE_PATIENCE_US)
    return nowUs + SAVE_POLL_US;
  domain.phase = 'confirming';
  domain.markUs = nowUs;
  return NEXT_FRAME;
}

/** A page erase can make the saving long, so the samples that allow the start must be from after it. */
export function confirming(control: Control, domain: Domain): number {
  const sinceUs = domain.markUs || 0;
  let verdict = vetPermission(control, domain, sinceUs);
  if (verdict === true) verdict = vetRails(control, domain, sinceUs);
  if (verdict !== true) return verdict ? block(control, domain, verdict) : NEXT_FRAME;
  const announced = powerStateOf(domain) === 'starting';
  const nextUs = switchOn(control, domain);
  if (domain.phase !== 'rising') return nextUs;
  if (!announced) report(control, domain, { kind: 'power', state: 'starting' });
  domain.start = 'permitted';
  return AT_ONCE;
}
