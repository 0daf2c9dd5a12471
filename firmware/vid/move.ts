/**
 * A move, as a state machine: note it in the journal, learn the byte order, widen the window,
 * step towards the target on the measured rail, narrow. A failure turns it round.
 */
import { readAgreed } from '../asc/chip.js';
import { setpointCode } from '../asc/conversions.js';
import { READ_CFG_REG, TRIM1_P0_LO } from '../asc/registers.js';
import { readStatus } from '../asc/status.js';
import { homeKey } from '../config/saved.js';
import { SAVE_PATIENCE_US, SAVE_POLL_US } from '../journal/journal.js';
import { LEVEL_UNDER } from '../monitor/limits.js';
import { scaleOf } from '../monitor/scale.js';
import { outOfService } from '../monitor/service.js';
import type { Outcome } from '../protocol/lines.js';
import { refusal } from '../protocol/outcome.js';
import { createMachine, go, runMachine } from '../scheduler/machine.js';
import { FINISHED, type Job } from '../scheduler/scheduler.js';
import { round } from '../util/numbers.js';
import { watchArrival } from './arrival.js';
import { createRailWriter, type Written } from './rail-writer.js';
import type { Move, VidParts } from './parts.js';
import { knownOrder } from './setpoint.js';

const WATCH_POLL_US = 1000;
/** A rail is late only if it has had this many samples for each setpoint. */
const FAIR_SAMPLES = 6;
/** How often a setpoint that another master has replaced is written again. */
const REWRITES = 3;
/** Between tries at a forced move that did not get there. */
export const FORCED_RETRY_US = 500_000;

/** The queue, as a move sees it. */
export interface MoveQueue {
  /** Protection wants this move out of the way, now that it heads for that voltage. */
  isPreempted(move: Move, millivolts: number): boolean;
  /** The rail is to be brought home after that long. */
  sendHome(move: Move, inUs: number): void;
}

/** Starts the move as the writer's job. */
export function startMove(parts: VidParts, move: Move, queue: MoveQueue): void {
  const { monitor, staging, memory, clock } = parts;
  const { index, table, trim, chip, cell } = move.rail;
  const machine = createMachine();
  const railWriter = createRailWriter(parts, move);
  const epoch = chip.epoch;
  /** The home that is saved already, as during a margin. */
  const savedHome = memory.recall(homeKey(table));
  const goingHome = move.forced && !move.protective;
  const from = round(monitor.limits.centreOf(index) / scaleOf(table));
  const fromMillivolts = monitor.channels.inUnits(index, from);
  /** Where the rail belongs if this move is cut off. */
  const home = move.forced ? move.toMillivolts : savedHome || fromMillivolts;
  const stepCounts = Math.max(1, Math.floor(trim.stepMillivolts / scaleOf(table)));
  const arrival = watchArrival(
    monitor.channels,
    clock,
    move.rail,
    stepCounts,
    Math.abs(move.toCount - from),
  );
  const endSpan = monitor.limits.span(index, fromMillivolts, move.toMillivolts);
  const endFastSampling = monitor.scan.sampleFast();
  let goal = move.toCount;
  /** The last setpoint written, and the last that the rail was seen to reach. */
  let written = from;
  let reached = from;
  let rewrites = 0;
  let released = false;
  let failure: Outcome | undefined;
  const notedByUs = clock.nowUs + SAVE_PATIENCE_US;
  let deadlineUs = notedByUs;

  /** A user's move that has turned back heads for where it came from, and a ceiling may be below that. */
  function isPreempted(): boolean {
    const turned = !!failure && !move.forced;
    return queue.isPreempted(move, turned ? fromMillivolts : move.toMillivolts);
  }

  /** Lets go of all that the move holds. `displaced`: the rail may not be where it belongs. */
  function release(displaced: boolean): void {
    released = true;
    railWriter.cancel();
    if (!failure && move.lastsUs) {
      memory.remember(homeKey(table), home);
      queue.sendHome(move, move.lastsUs);
    } else if (displaced) {
      memory.remember(homeKey(table), home);
      // A chip that was lost may hold either setpoint, so it is put right as soon as it is back.
      queue.sendHome(move, move.forced && chip.epoch === epoch ? FORCED_RETRY_US : 0);
    } else {
      // A move that failed leaves a margin as it was. One that worked, or a fall-back that is in place, ends it.
      const inPlace = !failure || (move.protective && written === move.toCount);
      memory.remember(homeKey(table), inPlace ? undefined : savedHome);
    }
    endFastSampling();
    endSpan();
    staging.update(chip, { writing: false });
  }

  function answerWhenSaved(): number {
    const waiting = !memory.isSaved() && clock.nowUs < deadlineUs && !isPreempted();
    if (waiting) return clock.nowUs + SAVE_POLL_US;
    const expiresMs = move.lastsUs && move.lastsUs / 1000;
    const measured = monitor.channels.readingOf(index);
    move.outcome = failure || { millivolts: move.toMillivolts, measured, expiresMs };
    return FINISHED;
  }

  /** `settled`: the chip holds `goal`, and a window to suit it. If not, the settings see to the window. */
  function conclude(settled: boolean): number {
    if (settled) staging.dropNote(chip);
    else parts.settings.recheck(chip);
    release(!settled && railWriter.mayHaveWritten());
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

  function giveUp(outcome: Outcome): number {
    failure = failure || outcome;
    return conclude(false);
  }

  function turnBack(outcome: Outcome, to: number): number {
    failure = outcome;
    goal = to;
    return go(machine, railWriter.mayHaveWritten() ? stepBack : narrow);
  }

  /** Goes on from a write. A failure ends a move that is on its way back already, or may not go back. */
  function after(result: Written, next: Job): number {
    if (result === undefined) return go(machine, next);
    if (typeof result === 'number') return result;
    return failure || move.forced || chip.epoch !== epoch ? giveUp(result) : turnBack(result, from);
  }

  function setTo(count: number, next: Job): number {
    const result = railWriter.setSetpoint(count);
    if (result === undefined) {
      arrival.expect((written = count));
      move.writtenUs = move.writtenUs || clock.uptimeUs();
    }
    return after(result, next);
  }

  function nextCount(): number {
    return written + Math.max(-stepCounts, Math.min(stepCounts, goal - written));
  }

  /** A reset along the way, or another master, may have left the chip with another setpoint. */
  function confirm(): number {
    readStatus(chip);
    const held = readAgreed(chip, READ_CFG_REG, TRIM1_P0_LO + 2 * cell, 2);
    if (!held || !monitor.presence.verify(chip)) return giveUp(outOfService(chip));
    if (!railWriter.mayHaveWritten() || (((held[1] & 15) << 8) | held[0]) === goal)
      return conclude(true);
    if (rewrites++ < REWRITES) return go(machine, repeatLast);
    return giveUp(
      refusal('overwritten', 'another master keeps writing the setpoint of ' + table.name),
    );
  }

  function narrow(): number {
    // A fall-back has not waited for its note, without which a restart would leave this window unloaded.
    const unnoted = move.protective && !railWriter.isStaged() && !memory.isSaved();
    if (unnoted && clock.nowUs < notedByUs) return clock.nowUs + SAVE_POLL_US;
    return after(railWriter.setWindow(goal, goal), confirm);
  }

  function goOn(): number {
    return go(machine, written === goal ? narrow : stepOn);
  }

  /**
   * Where a fall-back ends that stalls on its way down: at the rail, which does not raise it, and keeps
   * its limits and window round it. A rail that is at fault already has nothing to gain from that.
   */
  function stalledCount(): number {
    if (monitor.channels.levelOf(index) >= LEVEL_UNDER) return goal;
    return Math.max(goal, Math.min(from, monitor.channels.countOf(index)));
  }

  /** The rail has stopped short of the last setpoint, or cannot be watched. */
  function notFollowed(why: Outcome): number {
    const blind = why.error === 'rail-off' || why.error === 'unreadable';
    // The way back and the way home are finished whatever the rail does, and so is a blind fall-back.
    if (failure || goingHome || (move.protective && blind)) return goOn();
    if (move.protective && goal < from) return turnBack(why, stalledCount());
    // A fall-back that stalls on its way up stays at the last step that the rail reached.
    return turnBack(why, move.protective && why.error !== 'trim-disabled' ? reached : from);
  }

  function watch(): number {
    const verdict = arrival.follow(written === goal);
    if (verdict === true) reached = written;
    if (verdict) return verdict === true ? goOn() : notFollowed(verdict);
    const late = clock.nowUs >= deadlineUs && arrival.samplesEach() >= FAIR_SAMPLES;
    if (failure || move.forced || !late) return clock.nowUs + WATCH_POLL_US;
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
    return after(railWriter.setWindow(Math.min(from, goal), Math.max(from, goal)), stepOn);
  }

  /** Rewrites the present setpoint, so that a wrong guess at the order is undone to a known value. */
  function probe(): number {
    return after(railWriter.setSetpoint(from), widen);
  }

  function awaitJournal(): number {
    // A forced move has what it needs in the journal already, or cannot wait for it.
    if (!memory.isSaved() && !move.forced && clock.nowUs < deadlineUs)
      return clock.nowUs + SAVE_POLL_US;
    deadlineUs = clock.nowUs + 1000 * trim.timeoutMs;
    const sure = move.protective || knownOrder(memory, chip);
    return go(machine, sure && setpointCode(chip.config, cell) === from ? widen : probe);
  }

  function interruption(): number | undefined {
    const preempted = isPreempted();
    if (preempted || (move.protective && !move.writtenUs && !released)) parts.writer.makeUrgent();
    if (released) return undefined;
    if (chip.epoch !== epoch) return giveUp(outOfService(chip));
    // Protection starts from the setpoint as it is, and a rail that it does not take goes home afterwards.
    if (preempted && !railWriter.isStaged())
      return giveUp(refusal('interrupted', 'a protective move came first'));
    return undefined;
  }

  function abort(): void {
    if (released) return;
    move.outcome = failure = refusal('internal-error', 'the move threw; see events');
    release(true);
    staging.abandon(chip);
  }

  staging.begin(chip, { ofMove: true }, !monitor.channels.isMasked(index));
  // A power cut could leave a margin in place, or the swapped bytes of a first write.
  if (!move.forced && (move.lastsUs || !knownOrder(memory, chip)))
    memory.remember(homeKey(table), home);
  parts.writer.startJob(runMachine(machine, awaitJournal, interruption), abort);
}
