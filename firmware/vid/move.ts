/**
 * A move, as a state machine: note it in the journal, learn the byte order, widen the window,
 * step towards the target on the measured rail, narrow. A failure turns it round.
 */
import { readStatus } from '../asc/chip.js';
import { setpointCode } from '../asc/conversions.js';
import type { Work } from '../config/guard.js';
import { homeKey } from '../config/saved.js';
import { WRITE_RETRY_US, differs, mayRetry, windowEdits, writeRun } from '../config/writes.js';
import { SAVE_PATIENCE_US, SAVE_POLL_US } from '../journal/journal.js';
import { scaleOf } from '../monitor/scale.js';
import { outOfService } from '../monitor/service.js';
import type { Outcome } from '../protocol/lines.js';
import { refusal } from '../protocol/outcome.js';
import { createMachine, go, runMachine } from '../scheduler/machine.js';
import { FINISHED, type Job } from '../scheduler/scheduler.js';
import { round } from '../util/numbers.js';
import { watchArrival } from './arrival.js';
import type { Move, VidParts } from './parts.js';
import { knownOrder, writeSetpoint } from './setpoint.js';

const WATCH_POLL_US = 1000;
/** A rail is late only if it has had this many samples for each setpoint. */
const FAIR_SAMPLES = 6;
/** Between tries at a forced move that did not get there. */
export const FORCED_RETRY_US = 500_000;

/** The queue, as a move sees it. */
export interface MoveQueue {
  /** A protective move is waiting. */
  isPressed(): boolean;
  /** The move is over. With `homeInUs`, the rail is to be brought home after that long. */
  onEnd(homeInUs?: number): void;
}

/** Starts the move as the writer's job. */
export function startMove(parts: VidParts, move: Move, queue: MoveQueue): void {
  const { monitor, staging, memory, clock } = parts;
  const { index, table, trim, chip, cell } = move.rail;
  const machine = createMachine();
  const epoch = chip.epoch;
  /** The home that is saved already, as during a margin. */
  const savedHome = memory.recall(homeKey(table));
  const goingHome = move.forced && savedHome === move.toMillivolts;
  const found = setpointCode(chip.config, cell);
  const from = round(monitor.limits.centreOf(index) / scaleOf(table));
  const fromMillivolts = monitor.channels.inUnits(index, from);
  /** Where the rail belongs if this move is cut off. */
  const home = move.forced ? move.toMillivolts : savedHome || fromMillivolts;
  const stride = Math.max(1, Math.floor(trim.stepMillivolts / scaleOf(table)));
  const arrival = watchArrival(
    monitor.channels,
    clock,
    move.rail,
    stride,
    Math.abs(move.toCount - from),
  );
  const endSpan = monitor.limits.span(index, fromMillivolts, move.toMillivolts);
  const endHurry = monitor.scan.hurry();
  let goal = move.toCount;
  /** The last setpoint written, and the last that the rail was seen to reach. */
  let written = from;
  let reached = from;
  /** A setpoint write may have reached the chip. */
  let touched = false;
  /** Trip codes are written that are not live yet. */
  let staged = false;
  let interrupted = false;
  let released = false;
  let failure: Outcome | undefined;
  let tries = 0;
  let deadlineUs = clock.nowUs + SAVE_PATIENCE_US;

  /** Lets go of all that the move holds. `astray`: the rail may not be where it belongs. */
  function release(astray: boolean): void {
    released = true;
    if (!failure && move.lastsUs) {
      memory.remember(homeKey(table), home);
      queue.onEnd(move.lastsUs);
    } else if (astray) {
      memory.remember(homeKey(table), home);
      // A chip that was lost may hold either setpoint, so it is put right as soon as it is back.
      queue.onEnd(move.forced && chip.epoch === epoch ? FORCED_RETRY_US : 0);
    } else {
      // A move that failed leaves a margin as it was, and one that worked ends it.
      memory.remember(homeKey(table), failure ? savedHome : undefined);
      queue.onEnd();
    }
    endHurry();
    endSpan();
    staging.update(chip, { writing: false });
  }

  function answerWhenSaved(): number {
    if (!memory.isSaved() && clock.nowUs < deadlineUs) return clock.nowUs + SAVE_POLL_US;
    const expiresMs = move.lastsUs && move.lastsUs / 1000;
    const measured = monitor.channels.readingOf(index);
    move.outcome = failure || { millivolts: move.toMillivolts, measured, expiresMs };
    return FINISHED;
  }

  /** `settled`: the chip holds `goal`, and a window to suit it. */
  function conclude(settled: boolean): number {
    if (settled) staging.dropNote(chip);
    else parts.settings.recheck(chip);
    release(interrupted || (!settled && touched));
    parts.events.report({
      kind: 'vid',
      name: table.name,
      state: failure ? 'failed' : goingHome ? 'restored' : 'done',
      reason: failure && failure.error,
      millivolts: move.toMillivolts,
    });
    deadlineUs = clock.nowUs + SAVE_PATIENCE_US;
    return go(machine, answerWhenSaved);
  }

  function turnBack(outcome: Outcome, to: number): number {
    failure = outcome;
    goal = to;
    return go(machine, touched ? stepBack : narrow);
  }

  /** A write failed. A move that is on its way back already, or may not go back, ends there. */
  function writeFailed(outcome: Outcome): number {
    if (!failure && !move.forced && chip.epoch === epoch) return turnBack(outcome, from);
    failure = failure || outcome;
    return conclude(false);
  }

  /** One guarded write, tried again for as long as a fault record could explain its failure. */
  function attempt(work: Work, next: Job): number {
    const outcome = parts.guard.run(chip, work);
    if (outcome && chip.epoch === epoch && mayRetry(outcome, ++tries))
      return clock.nowUs + WRITE_RETRY_US;
    tries = 0;
    return outcome ? writeFailed(outcome) : go(machine, next);
  }

  /** A run of registers a step, and all of them take effect in the one load. */
  function setWindow(low: number, high: number, next: Job): number {
    const edits = windowEdits(trim, cell, low, high).filter((edit) => differs(chip, edit));
    const loading = !edits.length;

    function work(): Outcome | undefined {
      const outcome = loading ? staging.load(chip) : writeRun(chip, edits);
      if (!outcome || outcome.error !== 'write-protected') {
        staged = !loading || !!outcome;
        staging.update(chip, { staged });
      }
      return outcome;
    }

    return loading && !staged ? go(machine, next) : attempt(work, loading ? next : machine.state);
  }

  function setTo(count: number, next: Job): number {
    return attempt(() => {
      const outcome = writeSetpoint(parts, chip, cell, count);
      const held = setpointCode(chip.config, cell);
      if (!outcome || outcome.error !== 'write-protected' || held !== found) touched = true;
      if (move.forced) parts.onProtected();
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
    return monitor.presence.verify(chip) ? conclude(true) : writeFailed(outOfService(chip));
  }

  function narrow(): number {
    return setWindow(goal, goal, confirm);
  }

  function goOn(): number {
    return go(machine, written === goal ? narrow : stepOn);
  }

  /** The rail has stopped short of the last setpoint, or cannot be watched. */
  function notFollowed(why: Outcome): number {
    const blind = why.error === 'rail-off' || why.error === 'unreadable';
    // The way back and the way home are finished whatever the rail does, and so is a blind fall-back.
    if (failure || goingHome || (move.forced && blind)) return goOn();
    // A fall-back that stalls stays at the last step that the rail reached.
    return turnBack(why, move.forced && why.error !== 'trim-disabled' ? reached : from);
  }

  function watch(): number {
    const verdict = arrival.follow(written === goal);
    if (verdict === true) reached = written;
    if (verdict) return verdict === true ? goOn() : notFollowed(verdict);
    if (failure || move.forced) return clock.nowUs + WATCH_POLL_US;
    if (queue.isPressed()) {
      // Protection starts from here, and a rail that it does not take is brought home afterwards.
      interrupted = true;
      failure = refusal('interrupted', 'a protective move came first');
      goal = written;
      return goOn();
    }
    if (clock.nowUs < deadlineUs || arrival.samplesEach() < FAIR_SAMPLES)
      return clock.nowUs + WATCH_POLL_US;
    return turnBack(refusal('timeout', table.name + ' did not arrive in time'), from);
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
    if (!memory.isSaved() && !move.forced && clock.nowUs < deadlineUs)
      return clock.nowUs + SAVE_POLL_US;
    deadlineUs = clock.nowUs + 1000 * trim.timeoutMs;
    return go(machine, knownOrder(memory, chip) && found === from ? widen : probe);
  }

  function ifChipLost(): number | undefined {
    return released || chip.epoch === epoch ? undefined : writeFailed(outOfService(chip));
  }

  function abort(): void {
    if (released) return;
    move.outcome = failure = refusal('internal-error', 'the move threw; see events');
    release(true);
    staging.abandon(chip);
  }

  staging.begin(chip, { ofMove: true });
  // A power cut could leave a margin in place, or the swapped bytes of a first write.
  if (!move.forced && (move.lastsUs || !knownOrder(memory, chip)))
    memory.remember(homeKey(table), home);
  parts.writer.startJob(runMachine(machine, awaitJournal, ifChipLost), abort);
}
