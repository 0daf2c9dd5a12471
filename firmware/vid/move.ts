/**
 * A move, as a state machine: note it in the journal, learn the byte order, widen the window,
 * step towards the target on the measured rail, narrow. A failure turns it round.
 */
import { setpointCode } from '../asc/conversions.js';
import { MUX_ATTEN, TRIM_CLT_RATE } from '../asc/registers.js';
import type { Outcome } from '../console/lines.js';
import { refusal } from '../console/parse.js';
import type { Core } from '../core.js';
import { SAVE_PATIENCE_US, recall, remember, report } from '../journal/journal.js';
import { round } from '../numbers.js';
import { AT_ONCE, FINISHED, wake, type Job } from '../scheduler/scheduler.js';
import {
  LEVEL_OFF,
  NO_COUNT,
  centreOf,
  chipOf,
  closeBand,
  inputOf,
  readingOf,
  toUnits,
} from '../supervisor/channels.js';
import { guarded, outOfService, type Work } from './guard.js';
import type { Move } from './request.js';
import { knownOrder, writeSetpoint } from './setpoint.js';
import { SAVE_POLL_US, noteWriting } from './settings.js';
import { WRITE_RETRY_US, differs, load, mayRetry, windowEdits, writeRun } from './writes.js';

const WATCH_POLL_US = 1000;
/** A rail has stalled when it comes no closer for this long, eight trim updates and four samples. */
const STALL_US = 60_000;
const STALL_UPDATES = 8;
const STALL_SAMPLES = 4;
/** The shortest update interval; the others are 2, 16 and 32 times as long (Table 26). */
const FASTEST_UPDATE_US = 863;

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
  const found = setpointCode(chip.config, cell);
  const from = round(centreOf(core, index) / scale);
  const stride = Math.max(1, Math.floor(trim.stepMillivolts / scale));
  const tolerance = trim.toleranceMillivolts / scale;
  const adcStep = table.mux & MUX_ATTEN ? 3 : 1;
  const updateUs = FASTEST_UPDATE_US * [1, 2, 16, 32][chip.config[TRIM_CLT_RATE] & 3];
  let state: Job;
  let goal = move.toCount;
  let written = from;
  /** A setpoint write may have reached the chip. */
  let touched = false;
  /** Trip codes are written that are not live yet. */
  let staged = false;
  let failure: Outcome | undefined;
  let tries = 0;
  let deadlineUs = core.nowUs + SAVE_PATIENCE_US;
  // The rail: where it began, and how the present wait is going.
  let origin = core.channels.counts[index];
  let seenUs = 0;
  let bestError = 0;
  let bestUs = 0;
  let samples = 0;
  let hits = 0;

  function release(): void {
    core.move = undefined;
    core.hurry--;
    chip.writing = false;
    closeBand(core.channels, index);
  }

  function answerWhenSaved(): number {
    if (core.journal.dirty && core.nowUs < deadlineUs) return core.nowUs + SAVE_POLL_US;
    const millivolts = toUnits(core, index, move.toCount);
    const expiresMs = move.lastsUs && move.lastsUs / 1000;
    move.outcome = failure || { millivolts, measured: readingOf(core, index), expiresMs };
    return FINISHED;
  }

  /** `settled`: the chip holds `goal`. If not, the journal is left owing the last good setpoint. */
  function conclude(settled: boolean): number {
    const margin = settled && !failure && move.lastsUs;
    const home = owed === undefined ? move.fromMillivolts : owed;
    if (margin) core.marginEndsUs![index] = core.nowUs + move.lastsUs!;
    if (margin || (!settled && touched)) remember(core, owedKey, home);
    else remember(core, owedKey, failure ? owed : undefined);
    if (!settled && touched) core.marginEndsUs![index] = 0;
    if (!settled) chip.settleUs = 0;
    release();
    core.configTask!.abort = undefined;
    report(core, {
      kind: 'vid',
      name: table.name,
      state: failure ? 'failed' : move.forced && owed === move.toMillivolts ? 'restored' : 'done',
      reason: failure && failure.error,
      millivolts: move.toMillivolts,
    });
    deadlineUs = core.nowUs + SAVE_PATIENCE_US;
    state = answerWhenSaved;
    return AT_ONCE;
  }

  /** Turns the move round. If it is on its way back already, or may not go back, ends it. */
  function fail(outcome: Outcome): number {
    const again = failure;
    failure = failure || outcome;
    if (again || move.forced || chip.epoch !== epoch) return conclude(false);
    goal = from;
    state = touched ? stepBack : narrow;
    return AT_ONCE;
  }

  /** One guarded write, tried again for as long as a fault record could explain its failure. */
  function attempt(work: Work, next: Job): number {
    const outcome = guarded(core, chip, work);
    if (!outcome) {
      tries = 0;
      state = next;
      return AT_ONCE;
    }
    if (chip.epoch === epoch && mayRetry(outcome, ++tries)) return core.nowUs + WRITE_RETRY_US;
    tries = 0;
    return fail(outcome);
  }

  function setWindow(low: number, high: number, next: Job): number {
    const edits = windowEdits(trim, cell, low, high).filter((edit) => differs(chip, edit));
    if (!edits.length && !staged) {
      state = next;
      return AT_ONCE;
    }
    // A run a step, and all of them take effect in the one load.
    return attempt(
      () => {
        const loading = !edits.length;
        const outcome = loading ? load(chip) : writeRun(chip, edits);
        if (!outcome || outcome.error !== 'write-protected') {
          chip.unloaded = staged = !loading || !!outcome;
        }
        return outcome;
      },
      edits.length ? state : next,
    );
  }

  function setTo(count: number, next: Job): number {
    return attempt(() => {
      const outcome = writeSetpoint(core, chip, cell, count);
      const held = setpointCode(chip.config, cell);
      if (!outcome || outcome.error !== 'write-protected' || held !== found) touched = true;
      if (move.forced) core.protectingUs = 0;
      if (outcome) return outcome;
      written = count;
      seenUs = bestUs = core.nowUs;
      bestError = -NO_COUNT;
      samples = hits = 0;
      return undefined;
    }, next);
  }

  function nextCount(): number {
    return written + Math.max(-stride, Math.min(stride, goal - written));
  }

  function narrow(): number {
    return setWindow(goal, goal, () => conclude(true));
  }

  function stalled(error: number): Outcome {
    const count = core.channels.counts[index];
    if (count === NO_COUNT) return refusal('unreadable', table.name + ' lost its reading');
    const at = table.name + ' stays at ' + toUnits(core, index, count) + ' mV: ';
    if (error > 2 * adcStep && Math.abs(count - origin) <= 2 * adcStep) {
      const why = 'the FPGA has not enabled the trim loop in profile 0, or its DAC is at its end';
      return refusal('trim-disabled', at + why);
    }
    return refusal('trim-saturated', at + 'the trim DAC has no more range');
  }

  /** Waits for the measured rail to reach the setpoint just written. */
  function watch(): number {
    const channels = core.channels;
    const count = channels.counts[index];
    const error = Math.abs(count - written);
    const last = written === goal;
    const lenient = failure || move.forced;
    if (channels.sampledUs[index] > seenUs && count !== NO_COUNT) {
      seenUs = channels.sampledUs[index];
      samples++;
      if (origin === NO_COUNT) origin = count;
      hits = error <= (last ? adcStep : Math.min(tolerance, stride)) ? hits + 1 : 0;
      if (error < bestError) {
        bestError = error;
        bestUs = core.nowUs;
        samples = 0;
      }
    }
    const quiet = core.nowUs - bestUs > STALL_US + STALL_UPDATES * updateUs;
    const dark = count === NO_COUNT || channels.levels[index] === LEVEL_OFF;
    const stall = (quiet && (samples >= STALL_SAMPLES || dark)) || (lenient && dark);
    const late = core.nowUs > deadlineUs;
    // A coarse DAC may never come closer than the tolerance, but the rail must have followed.
    const followed = 2 * bestError <= Math.abs(written - origin);
    const near = stall && error <= tolerance && (followed || !last);
    if (hits >= (last ? 2 : 1) || near || (lenient && (stall || late))) {
      state = last ? narrow : stepOn;
    } else if (stall) return fail(stalled(error));
    else if (late) return fail(refusal('timeout', table.name + ' did not arrive in time'));
    else if (!lenient && core.moves!.length && core.moves![0].forced) {
      return fail(refusal('interrupted', 'a protective move came first'));
    } else return core.nowUs + WATCH_POLL_US;
    return AT_ONCE;
  }

  function stepOn(): number {
    return setTo(nextCount(), watch);
  }

  /** On the way back only the end is waited for: the rail may never have left. */
  function stepBack(): number {
    deadlineUs = core.nowUs + 1000 * trim.timeoutMs;
    return setTo(nextCount(), nextCount() === goal ? watch : stepBack);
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
    if (core.journal.dirty && !move.forced && core.nowUs < deadlineUs)
      return core.nowUs + SAVE_POLL_US;
    deadlineUs = core.nowUs + 1000 * trim.timeoutMs;
    state = knownOrder(core, chip) && found === from ? widen : probe;
    return AT_ONCE;
  }

  move.fromMillivolts = toUnits(core, index, from);
  core.move = move;
  core.hurry++;
  closeBand(core.channels, index);
  wake(core, core.scanTask);
  noteWriting(core, chip);
  const abort = core.configTask!.abort!;
  core.configTask!.abort = () => {
    release();
    remember(core, owedKey, owed === undefined ? move.fromMillivolts : owed);
    core.marginEndsUs![index] = 0;
    move.outcome = refusal('internal-error', 'the move threw; see events');
    abort();
  };
  // A power cut could leave a margin in place, or the swapped bytes of a first write.
  if (owed === undefined && (move.lastsUs || !knownOrder(core, chip))) {
    remember(core, owedKey, move.fromMillivolts);
  }
  state = awaitJournal;
  return () =>
    chip.epoch === epoch || state === answerWhenSaved ? state() : fail(outOfService(chip));
}
