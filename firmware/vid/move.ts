/**
 * A move, as a state machine: note it in the journal, learn the byte order, widen the window,
 * step towards the target on the measured rail, narrow. A failure turns it round.
 */
import { readStatus } from '../asc/chip.js';
import { setpointCode } from '../asc/conversions.js';
import type { Outcome } from '../protocol/lines.js';
import { refusal } from '../console/parse.js';
import type { Core } from '../core.js';
import { SAVE_PATIENCE_US, recall, remember, report } from '../journal/journal.js';
import { round } from '../numbers.js';
import { AT_ONCE, FINISHED, wake, type Job } from '../scheduler/scheduler.js';
import {
  centreOf,
  chipOf,
  closeBand,
  inputOf,
  readingOf,
  toUnits,
} from '../supervisor/channels.js';
import { checkPresence } from '../supervisor/presence.js';
import { watchArrival } from './arrival.js';
import { guarded, outOfService, type Work } from './guard.js';
import { RESTORE_RETRY_US, type Move } from './request.js';
import { knownOrder, writeSetpoint } from './setpoint.js';
import { NOTE_MOVE, SAVE_POLL_US, noteLoaded, noteWriting } from './settings.js';
import { WRITE_RETRY_US, differs, load, mayRetry, windowEdits, writeRun } from './writes.js';

const WATCH_POLL_US = 1000;
/** A rail is late only if it has had this many samples for each setpoint. */
const FAIR_SAMPLES = 6;

export function runMove(core: Core, move: Move): Job {
  const index = move.index;
  const table = core.tables.channels[index];
  const trim = table.trim!;
  const scale = table.scale || 2;
  const chip = chipOf(core, index);
  const cell = inputOf(core, index);
  const epoch = chip.epoch;
  const owedKey = 'owed ' + table.name;
  /** The setpoint that the journal already says to go back to, as after a margin. */
  const owed = recall<number>(core, owedKey);
  const restoring = move.forced && owed === move.toMillivolts;
  const found = setpointCode(chip.config, cell);
  const from = round(centreOf(core, index) / scale);
  /** Where the rail belongs if this move is cut off. */
  const home = move.forced ? move.toMillivolts : owed || toUnits(core, index, from);
  const stride = Math.max(1, Math.floor(trim.stepMillivolts / scale));
  const arrival = watchArrival(core, index, stride, Math.abs(move.toCount - from));
  let state: Job;
  let goal = move.toCount;
  /** The last setpoint written, and the last that the rail was seen to reach. */
  let written = from;
  let reached = from;
  /** A setpoint write may have reached the chip. */
  let touched = false;
  /** Trip codes are written that are not live yet. */
  let staged = false;
  let interrupted = false;
  let failure: Outcome | undefined;
  let tries = 0;
  let deadlineUs = core.nowUs + SAVE_PATIENCE_US;

  function go(next: Job): number {
    state = next;
    return AT_ONCE;
  }

  /** With `owing`, the journal is left to bring the rail home as soon as it can. */
  function release(owing: boolean): void {
    const margin = !failure && move.lastsUs;
    // A chip that was lost may hold either setpoint, so it is put right as soon as it is back.
    const paced = move.forced && chip.epoch === epoch;
    remember(core, owedKey, owing || margin ? home : failure ? owed : undefined);
    if (owing || margin)
      core.marginEndsUs![index] = core.nowUs + (margin || (paced ? RESTORE_RETRY_US : 0));
    core.move = core.configTask!.abort = undefined;
    core.hurry--;
    chip.writing = false;
    closeBand(core.channels, index);
  }

  function answerWhenSaved(): number {
    if (core.journal.dirty && core.nowUs < deadlineUs) return core.nowUs + SAVE_POLL_US;
    const expiresMs = move.lastsUs && move.lastsUs / 1000;
    const measured = readingOf(core, index);
    move.outcome = failure || { millivolts: move.toMillivolts, measured, expiresMs };
    return FINISHED;
  }

  /** `settled`: the chip holds `goal`, and a window to suit it. */
  function conclude(settled: boolean): number {
    if (settled) noteLoaded(core, chip);
    else chip.settleUs = 0;
    release(interrupted || (!settled && touched));
    report(core, {
      kind: 'vid',
      name: table.name,
      state: failure ? 'failed' : restoring ? 'restored' : 'done',
      reason: failure && failure.error,
      millivolts: move.toMillivolts,
    });
    deadlineUs = core.nowUs + SAVE_PATIENCE_US;
    return go(answerWhenSaved);
  }

  function turnBack(outcome: Outcome, to: number): number {
    failure = outcome;
    goal = to;
    return go(touched ? stepBack : narrow);
  }

  /** A write failed. A move that is on its way back already, or may not go back, ends there. */
  function writeFailed(outcome: Outcome): number {
    if (!failure && !move.forced && chip.epoch === epoch) return turnBack(outcome, from);
    failure = failure || outcome;
    return conclude(false);
  }

  /** One guarded write, tried again for as long as a fault record could explain its failure. */
  function attempt(work: Work, next: Job): number {
    const outcome = guarded(core, chip, work);
    if (outcome && chip.epoch === epoch && mayRetry(outcome, ++tries)) {
      return core.nowUs + WRITE_RETRY_US;
    }
    tries = 0;
    return outcome ? writeFailed(outcome) : go(next);
  }

  /** A run of registers a step, and all of them take effect in the one load. */
  function setWindow(low: number, high: number, next: Job): number {
    const edits = windowEdits(trim, cell, low, high).filter((edit) => differs(chip, edit));
    const loading = !edits.length;

    function work(): Outcome | undefined {
      const outcome = loading ? load(core, chip) : writeRun(chip, edits);
      if (!outcome || outcome.error !== 'write-protected') {
        chip.unloaded = staged = !loading || !!outcome;
      }
      return outcome;
    }

    return loading && !staged ? go(next) : attempt(work, loading ? next : state);
  }

  function setTo(count: number, next: Job): number {
    return attempt(() => {
      const outcome = writeSetpoint(core, chip, cell, count);
      const held = setpointCode(chip.config, cell);
      if (!outcome || outcome.error !== 'write-protected' || held !== found) touched = true;
      if (move.forced) core.protectingUs = 0;
      if (!outcome) arrival.expect((written = count));
      return outcome;
    }, next);
  }

  function nextCount(): number {
    return written + Math.max(-stride, Math.min(stride, goal - written));
  }

  /** A chip that was reset along the way has its old setpoint again. */
  function confirm(): number {
    readStatus(chip);
    return checkPresence(core, chip) ? conclude(true) : writeFailed(outOfService(chip));
  }

  function narrow(): number {
    return setWindow(goal, goal, confirm);
  }

  function watch(): number {
    const verdict = arrival.check(written === goal);
    if (verdict === true) reached = written;
    else if (verdict) {
      const blind = verdict.error === 'rail-off' || verdict.error === 'unreadable';
      // A setpoint that is owed, or one gone back to, stands whatever the rail does. So does a
      // fall-back that cannot be watched; one that stalls keeps the ground that it has gained.
      if (!failure && !restoring && !(move.forced && blind)) {
        return turnBack(verdict, move.forced && verdict.error !== 'trim-disabled' ? reached : from);
      }
    } else if (!move.forced && !failure && core.moves!.length && core.moves![0].forced) {
      // Protection starts from here, and a rail that it does not take is brought home afterwards.
      interrupted = true;
      failure = refusal('interrupted', 'a protective move came first');
      goal = written;
    } else if (
      failure ||
      move.forced ||
      core.nowUs < deadlineUs ||
      arrival.samplesEach() < FAIR_SAMPLES
    ) {
      return core.nowUs + WATCH_POLL_US;
    } else return turnBack(refusal('timeout', table.name + ' did not arrive in time'), from);
    return go(written === goal ? narrow : stepOn);
  }

  /** Another master's load can undo a setpoint in the moment before its master copy is written. */
  function repeatLast(): number {
    return setTo(goal, watch);
  }

  function stepOn(): number {
    return setTo(nextCount(), nextCount() === goal ? repeatLast : watch);
  }

  /** On the way back only the end is waited for: the rail may never have left. */
  function stepBack(): number {
    return setTo(nextCount(), nextCount() === goal ? repeatLast : stepBack);
  }

  function widen(): number {
    return setWindow(Math.min(from, goal), Math.max(from, goal), stepOn);
  }

  /** Rewrites the present setpoint, so that a wrong guess at the order is undone to a known value. */
  function probe(): number {
    return setTo(from, widen);
  }

  function awaitJournal(): number {
    // A forced move has what it needs in the journal already, or cannot wait for it.
    if (core.journal.dirty && !move.forced && core.nowUs < deadlineUs) {
      return core.nowUs + SAVE_POLL_US;
    }
    deadlineUs = core.nowUs + 1000 * trim.timeoutMs;
    return go(knownOrder(core, chip) && found === from ? widen : probe);
  }

  move.fromMillivolts = toUnits(core, index, from);
  core.move = move;
  core.hurry++;
  closeBand(core.channels, index);
  wake(core, core.scanTask);
  const abort = noteWriting(core, chip, NOTE_MOVE);
  core.configTask!.abort = () => {
    move.outcome = failure = refusal('internal-error', 'the move threw; see events');
    release(true);
    abort();
  };
  // A power cut could leave a margin in place, or the swapped bytes of a first write.
  if (!move.forced && (move.lastsUs || !knownOrder(core, chip))) remember(core, owedKey, home);
  state = awaitJournal;
  return () =>
    chip.epoch === epoch || state === answerWhenSaved ? state() : writeFailed(outOfService(chip));
}
