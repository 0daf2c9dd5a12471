/** Leaves the board to another file: waits for rest, switches off what that file drops, and restarts. */
import { heldOnFor } from '../control/actions.js';
import { askDomain } from '../control/commands.js';
import { powerStateOf } from '../control/domain.js';
import type { Control, Output } from '../control/model.js';
import { hold, isOn, switchOutputs } from '../control/outputs.js';
import { isStarting } from '../monitor/monitor.js';
import type { Outcome } from '../protocol/lines.js';
import { PROGRESS_POLL_US, refusal, type Progress } from '../protocol/outcome.js';
import type { Tables } from '../protocol/tables.js';
import { AT_ONCE, WHEN_WOKEN, startJob, type Job, type Task } from '../scheduler/scheduler.js';
import type { Move } from '../vid/parts.js';
import { findUnfitted } from './objections.js';
import type { ApplyParts } from './parts.js';
import { matchLines, stopOrder } from './places.js';

/** The longest waits: for rest, for a rail that holds a step on, and for a chip to switch an output off. */
const REST_US = 5_000_000;
const HELD_US = 60_000_000;
const SWITCH_US = 100_000;
/** For the console to hand over its last line; and for that to leave a FIFO of 128 characters. */
const LAST_LINE_US = 100_000;
const FIFO_US = 12_000;

/** What a restart would cut short, or lose. */
function findUnrest({ control, monitor, journal }: ApplyParts): string | undefined {
  if (!journal.isMounted() || (monitor && isStarting(monitor))) return 'the firmware is starting';
  const states = control ? control.domains.map(powerStateOf) : [];
  const moving = states.filter((state) => state === 'starting' || state === 'stopping')[0];
  if (moving) return 'power is ' + moving;
  if (monitor && monitor.limits.moving() >= 0) return 'a rail is being moved';
  const isSaved = journal.isSaved() && (!control || control.saved === 'two-copies');
  return isSaved ? undefined : 'the journal has not stored the latest state';
}

/** A restart in these loses little, and they may never end. */
function hasChores({ journal, scheduler }: ApplyParts): boolean {
  const isAtWork = ({ name, job }: Task): boolean =>
    !!job && (name === 'config' || name === 'harvest');
  return journal.backlog() + journal.attachments() > 0 || scheduler.tasks.some(isAtWork);
}

/** Ends at rest, or after a while with a refusal that says what is under way. */
export function awaitRest(parts: ApplyParts): Progress {
  const clock = parts.scheduler;
  const endUs = clock.nowUs + REST_US;
  return function (): number | Outcome {
    const unrest = findUnrest(parts);
    if (clock.nowUs < endUs && (unrest || hasChores(parts))) return clock.nowUs + PROGRESS_POLL_US;
    return unrest ? refusal('busy', unrest + '; try again') : {};
  };
}

/** The outputs that may be on, and that `next` does not have or takes for an empty slot's, in the order of a stop. */
function droppedOutputs(control: Control | undefined, next: Tables | undefined): Output[] {
  if (!control) return [];
  const kept = matchLines('outputs', control.tables, next);
  const unfitted = next ? findUnfitted(control, next) : [];
  return stopOrder(control.tables)
    .filter((index) => kept[index] < 0 || unfitted[kept[index]])
    .map((index) => control.outputs[index])
    .filter((output) => isOn(output) !== false);
}

/** Rule 19: stops each domain in order that holds one of the outputs on. True while there is one. */
function stopHolders(control: Control, outputs: Output[]): boolean {
  const holders = control.domains.filter(({ steps }) =>
    steps.some((step) => heldOnFor(step) && step.outputs.some((own) => outputs.indexOf(own) >= 0)),
  );
  holders.forEach((domain) => domain.asked && askDomain(domain, 0));
  return holders.length > 0;
}

/** The next file may have no `trim` for the rail, and could then not take it back. */
function endMargins({ vid }: ApplyParts): Move[] {
  if (!vid) return [];
  const margined = vid.rails.filter(({ margin }) => margin);
  return margined.map(({ index }) => vid.move(index, vid.homeOf(index), 0));
}

function idle(): number {
  return WHEN_WOKEN;
}

export interface Change {
  /** The tables to come, which need no channels. A unit that goes back to being blank has none. */
  next?: Tables;
  /** Asked just before anything changes, with what keeps the board from rest. A refusal ends the change. */
  object(unrest: Outcome): Outcome | undefined;
  /** Makes the next start take the other file, or says why it could not. */
  commit(): Outcome;
  /** Hears how it has ended, once. */
  onEnd(outcome: Outcome): void;
  /** True while the console has yet to print that. */
  isAnswering(): boolean;
}

/** The job that carries out a change. After a refusal it returns `whenRefused`. */
export function handOver(parts: ApplyParts, task: Task, change: Change, whenRefused: number): Job {
  const { scheduler, control } = parts;
  let rest = awaitRest(parts);
  let untilUs = scheduler.nowUs + HELD_US;
  let isParked = false;
  let state: Job;
  let margins: Move[] = [];

  /** No other task acts from here on, so nothing happens that the journal would not have. */
  function park(withConsole: boolean): void {
    isParked = true;
    scheduler.tasks.forEach((each) => {
      if (each !== task && (withConsole || each.name !== 'console')) startJob(each, idle);
    });
  }

  function end(outcome: Outcome): number {
    change.onEnd(outcome);
    if (outcome.error && !isParked) return whenRefused;
    park(false);
    untilUs = scheduler.nowUs + LAST_LINE_US;
    state = sendLastLine;
    return AT_ONCE;
  }

  function waitForRest(): number {
    const unrest = rest();
    if (typeof unrest === 'number') return unrest;
    const objection = change.object(unrest);
    if (objection) return end(objection);
    margins = endMargins(parts);
    if (margins.length) rest = awaitRest(parts);
    state = prepare;
    return prepare();
  }

  /** Whatever has to be moved or stopped first. Where nothing has, the checks and the change are one step. */
  function prepare(): number {
    const isMoving = margins.some(({ outcome }) => !outcome) && scheduler.nowUs < untilUs;
    const unrest = isMoving ? scheduler.nowUs + PROGRESS_POLL_US : rest();
    if (typeof unrest === 'number') return unrest;
    const dropped = droppedOutputs(control, change.next);
    if (!control || !dropped.length) return end(change.commit());
    if (stopHolders(control, dropped)) {
      rest = awaitRest(parts);
      const message = 'an output that the file drops is held on, for a rail that requires it';
      if (scheduler.nowUs > untilUs) return end(refusal('held-on', message));
      return scheduler.nowUs + PROGRESS_POLL_US;
    }
    park(false);
    untilUs = scheduler.nowUs + SWITCH_US;
    state = switchOff;
    return AT_ONCE;
  }

  /** An output on a chip that is away cannot be switched, and does not keep the chip in the file. */
  function switchOff(): number {
    const dropped = droppedOutputs(control, change.next);
    dropped.forEach((output) => switchOutputs([output], false));
    if (control) hold(control, true);
    const left = dropped.filter(
      (output) => isOn(output) !== false && (!output.bank || output.bank.chip.inService),
    )[0];
    if (!left) return end(change.commit());
    if (scheduler.nowUs < untilUs) return scheduler.nowUs + PROGRESS_POLL_US;
    return end(refusal('still-on', left.table.name + ' did not go off, so the file is not used'));
  }

  function sendLastLine(): number {
    const isAnswering = change.isAnswering();
    if (!isAnswering) park(true);
    if ((isAnswering || parts.flush()) && scheduler.nowUs < untilUs)
      return scheduler.nowUs + PROGRESS_POLL_US / 4;
    state = restart;
    return scheduler.nowUs + FIFO_US;
  }

  function restart(): number {
    parts.store.restart();
    return WHEN_WOKEN;
  }

  state = waitForRest;
  return () => state();
}
