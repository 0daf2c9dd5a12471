/**
 * A move, as a state machine: note it in the journal, learn the byte order, widen the window,
 * step towards the target on the measured rail, narrow. A failure turns a user's move round.
 * On a rail that is off nothing can be measured, so the window and the limits stay wide, until
 * another move confirms the setpoint on the running rail.
 */
import { readAgreed } from '../asc/chip.js';
import { READ_CFG_REG, TRIM1_P0_LO } from '../asc/registers.js';
import { readStatus } from '../asc/status.js';
import { SAVE_PATIENCE_US, SAVE_POLL_US } from '../journal/journal.js';
import { LEVEL_UNDER } from '../monitor/limits.js';
import { scaleOf } from '../monitor/scale.js';
import { outOfService } from '../monitor/service.js';
import { mayUse } from '../protocol/features.js';
import type { Outcome } from '../protocol/lines.js';
import { refusal } from '../protocol/outcome.js';
import { createMachine, go, runMachine } from '../scheduler/machine.js';
import { FINISHED, type Job } from '../scheduler/scheduler.js';
import { watchArrival } from './arrival.js';
import { describeMove, firstCount } from './outset.js';
import { createRailWriter, type Written } from './rail-writer.js';
import type { Move, MoveOwner, VidParts } from './parts.js';
import { foundCount, inside, millivoltsOf } from './rail.js';
import { saveRail, setSpan, spanOf } from './record.js';
import { knownOrder } from './setpoint.js';

const WATCH_POLL_US = 1000;
/** A rail is late only if it has had this many samples for each setpoint. */
const FAIR_SAMPLES = 6;
/** How often a setpoint that another master has replaced is written again. */
const REWRITES = 3;

/** Starts the move as the writer's job. */
export function startMove(parts: VidParts, move: Move, owner: MoveOwner): void {
  const { monitor, staging, memory, clock } = parts;
  const { channels } = monitor;
  const rail = move.rail;
  const { index, table, trim, chip, cell } = rail;
  const machine = createMachine();
  const railWriter = createRailWriter(parts, move);
  const wasOff = channels.isMasked(index);
  const report = describeMove(move);
  const from = firstCount(channels, move);
  const found = foundCount(rail);
  const span = spanOf([inside(rail, found), move.toCount], rail.span);
  /** The span that is left if the rail cannot be measured: as it was, until the chip takes another setpoint. */
  let spanLeft = rail.span;
  const stepCounts = Math.max(1, Math.floor(trim.stepMillivolts / scaleOf(table)));
  const arrival = watchArrival(channels, clock, rail, stepCounts, span[1] - span[0]);
  const endFastSampling = monitor.scan.sampleFast();
  let goal = move.toCount;
  /** The last setpoint written, and the last that the rail was seen to reach. */
  let written = from;
  let reached = from;
  let rewrites = 0;
  let released = false;
  let failure: Outcome | undefined;
  /** The rail was not watched at its last setpoint, so it may be anywhere in the span. */
  let unmeasured = wasOff;
  const notedByUs = clock.nowUs + SAVE_PATIENCE_US;
  let deadlineUs = notedByUs;

  /** Lets go of all that the move holds. */
  function release(settled: boolean): void {
    const cutOff = chip.epoch !== move.epoch;
    released = true;
    railWriter.cancel();
    if (railWriter.mayHaveWritten()) rail.unverified = !settled;
    monitor.limits.setMoving(-1);
    setSpan(parts, rail, unmeasured || cutOff || channels.isMasked(index) ? spanLeft : undefined);
    owner.onEnd(move, failure);
    endFastSampling();
    staging.update(chip, { writing: false });
  }

  function answerWhenSaved(): number {
    const waiting = !move.forced && !memory.isSaved() && clock.nowUs < deadlineUs;
    if (waiting && !(mayUse('actions') && owner.isPreempted(move, goal)))
      return clock.nowUs + SAVE_POLL_US;
    move.outcome = failure || {
      millivolts: millivoltsOf(rail, move.toCount),
      measured: unmeasured ? null : channels.readingOf(index),
      expiresMs: move.lastsUs ? move.lastsUs / 1000 : undefined,
      stored: memory.isSaved() ? undefined : false,
    };
    return FINISHED;
  }

  /** `settled`: the chip holds `goal`, and a window to suit it. If not, the settings see to the window. */
  function conclude(settled: boolean): number {
    if (settled) staging.dropNote(chip);
    release(settled);
    if (!settled || rail.span) parts.settings.recheck(chip);
    if (failure) Object.assign(report, { state: 'failed', reason: failure.error });
    parts.events.report(report);
    deadlineUs = clock.nowUs + SAVE_PATIENCE_US;
    return go(machine, answerWhenSaved);
  }

  function giveUp(outcome: Outcome): number {
    failure = failure || outcome;
    return conclude(false);
  }

  function turnBack(outcome: Outcome, to: number): number {
    failure = outcome;
    goal = inside(rail, to);
    return go(machine, railWriter.mayHaveWritten() ? stepBack : narrow);
  }

  /** Goes on from a write. A failure ends a move that is on its way back already, or may not go back. */
  function after(result: Written, next: Job): number {
    if (result === undefined) return go(machine, next);
    if (typeof result === 'number') return result;
    return failure || move.forced || chip.epoch !== move.epoch
      ? giveUp(result)
      : turnBack(result, from);
  }

  function setTo(count: number, next: Job): number {
    const result = railWriter.setSetpoint(count);
    if (result === undefined) {
      arrival.expect((written = count));
      if (count !== found) spanLeft = span;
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
    if (mayUse('actions') && unnoted && clock.nowUs < notedByUs) {
      if (!owner.findRival(move)) return clock.nowUs + SAVE_POLL_US;
      unmeasured = true;
    }
    const window = (unmeasured && spanLeft) || [goal, goal];
    return after(railWriter.setWindow(window[0], window[1]), confirm);
  }

  function goOn(): number {
    return go(machine, written === goal ? narrow : stepOn);
  }

  /**
   * Where a fall-back ends that stalls on its way down: at the rail, which does not raise it, and keeps
   * its limits and window round it. A rail that is at fault already has nothing to gain from that.
   */
  function stalledCount(): number {
    if (channels.levelOf(index) >= LEVEL_UNDER) return goal;
    return Math.max(goal, Math.min(from, channels.countOf(index)));
  }

  /** The rail has stopped short of the last setpoint, or cannot be watched. */
  function notFollowed(why: Outcome): number {
    const blind = why.error === 'rail-off' || why.error === 'unreadable';
    unmeasured = blind;
    // The way back is finished whatever the rail does, and so is a move that needs no measuring.
    if (failure || (blind && (move.forced || wasOff))) return goOn();
    if (move.forced && !move.protective) {
      if (written === goal) failure = why;
      return goOn();
    }
    if (mayUse('actions') && move.protective && goal < from) return turnBack(why, stalledCount());
    // A fall-back that stalls on its way up stays at the last step that the rail reached.
    return turnBack(why, move.protective && why.error !== 'trim-disabled' ? reached : from);
  }

  function watch(): number {
    if (mayUse('actions') && move.protective && owner.findRival(move)) {
      unmeasured = true;
      return goOn();
    }
    const verdict = arrival.follow(goal);
    if (verdict === true) {
      reached = written;
      unmeasured = false;
    }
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

  /** A span is saved only once the chip has taken its window, which a start would wait for. */
  function saveSpan(): number {
    saveRail(parts, rail);
    return awaitsJournal() ? clock.nowUs + SAVE_POLL_US : go(machine, stepOn);
  }

  function widen(): number {
    return after(railWriter.setWindow(span[0], span[1]), wasOff ? saveSpan : stepOn);
  }

  /** Rewrites the present setpoint, so that a wrong guess at the order is undone to a known value. */
  function probe(): number {
    return after(railWriter.setSetpoint(from), widen);
  }

  function awaitsJournal(): boolean {
    return !memory.isSaved() && !move.protective && clock.nowUs < notedByUs;
  }

  function begin(): number {
    if (awaitsJournal()) return clock.nowUs + SAVE_POLL_US;
    deadlineUs = clock.nowUs + 1000 * trim.timeoutMs;
    const sure = move.protective || knownOrder(memory, chip);
    return go(machine, sure && foundCount(rail) === from ? widen : probe);
  }

  function giveWay(): number | undefined {
    const preempted = owner.isPreempted(move, goal);
    if (preempted || (move.protective && !move.writtenUs && !released)) parts.writer.makeUrgent();
    if (released || !preempted) return undefined;
    // Staged trip codes are loaded first, unless the fall-back is on another chip and does not need that.
    if (railWriter.isStaged() && (owner.findRival(move) || rail).chip === chip) return undefined;
    // Protection starts from the setpoint as it is, and any other rail is put back afterwards.
    unmeasured = true;
    return giveUp(refusal('interrupted', 'a protective move came first'));
  }

  function interruption(): number | undefined {
    const instead = mayUse('actions') ? giveWay() : undefined;
    return released || chip.epoch === move.epoch ? instead : giveUp(outOfService(chip));
  }

  function abort(): void {
    if (released) return;
    move.outcome = failure = refusal('internal-error', 'the move threw; see events');
    unmeasured = true;
    release(false);
    staging.abandon(chip);
  }

  monitor.limits.setMoving(index);
  // A rail that is watched stays within a step of its chip's setpoint, so only an earlier span is saved.
  saveRail(parts, rail);
  setSpan(parts, rail, span);
  staging.begin(chip, { ofMove: true }, !wasOff);
  parts.writer.startJob(runMachine(machine, begin, interruption), abort);
}
