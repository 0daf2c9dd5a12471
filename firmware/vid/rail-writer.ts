/** The writes of one move: its rail's setpoint and trip window, each under the guard, with retries. */
import { setpointCode } from '../asc/conversions.js';
import { UT_EN } from '../asc/registers.js';
import { withoutConflicts } from '../config/conflicts.js';
import type { Work } from '../config/guard.js';
import {
  WRITE_RETRY_US,
  busy,
  createRetryBudget,
  differs,
  windowEdits,
  writeRun,
} from '../config/writes.js';
import { mayUse } from '../protocol/features.js';
import type { Outcome } from '../protocol/lines.js';
import { refusal } from '../protocol/outcome.js';
import { AT_ONCE } from '../scheduler/scheduler.js';
import type { Move, VidParts } from './parts.js';
import { hasWindow, millivoltsOf, noteTried } from './rail.js';
import { knownOrder, writeSetpoint } from './setpoint.js';

const PAUSE_POLL_US = 500;

/** Nothing when the write is done, a time at which to call again, or why it failed. */
export type Written = Outcome | number | undefined;

export interface RailWriter {
  /** Sets a window that suits every setpoint from `low` to `high`: a run of registers a call, and one load. */
  setWindow(low: number, high: number): Written;
  setSetpoint(count: number): Written;
  /** A setpoint write may have reached the chip. */
  mayHaveWritten(): boolean;
  /** Trip codes are written, and wait for their load. */
  isStaged(): boolean;
  /** The move is over, so a write that still waits for its moment is not made. */
  cancel(): void;
}

export function createRailWriter(parts: VidParts, move: Move): RailWriter {
  const { staging, memory, clock } = parts;
  const { trim, chip, cell } = move.rail;
  const epoch = chip.epoch;
  const found = setpointCode(chip.config, cell);
  const tryAgain = createRetryBudget();
  let mayHaveWritten = false;
  let staged = false;
  /** A fall-back does not wait for its note, so one that a restart cut off may have left a window unloaded. */
  let loadPending = !!move.protective && hasWindow(move.rail);
  let over = false;
  /** The setpoint write that waits for recording to be off, and how it went. */
  let pause: { readonly done?: boolean } | undefined;
  let pauseOutcome: Outcome | undefined;

  /** A write is tried again for as long as a fault record could explain its failure. */
  function withRetries(outcome: Outcome | undefined): Written {
    if (mayUse('actions') && move.protective && (outcome || mayHaveWritten)) noteTried(move.rail);
    return tryAgain(outcome) && chip.epoch === epoch ? clock.uptimeUs() + WRITE_RETRY_US : outcome;
  }

  function setWindow(low: number, high: number): Written {
    const wanted = withoutConflicts(
      windowEdits(trim, cell, low, high),
      staging.stageOf(chip).conflicts,
    );
    const edits = wanted.filter((edit) => differs(chip, edit));
    const loading = !edits.length;
    if (loading && !staged && !(loadPending && mayHaveWritten)) return undefined;
    const written = withRetries(
      parts.guard.run(chip, () => {
        const outcome = loading ? staging.load(chip) : writeRun(chip, edits);
        if (!outcome || outcome.error !== 'write-protected') {
          staged = !loading || !!outcome;
          staging.update(chip, { staged });
        }
        if (loading && !outcome) loadPending = false;
        return outcome;
      }),
    );
    return written === undefined && !loading ? AT_ONCE : written;
  }

  function setSetpoint(count: number): Written {
    const work: Work = function () {
      const present = millivoltsOf(move.rail, setpointCode(chip.config, cell));
      const refused = parts.checkSetpoint(move.rail.table, present, millivoltsOf(move.rail, count));
      if (refused) {
        parts.events.report(refused);
        return refusal('interlock', refused.message || '');
      }
      const before = mayHaveWritten;
      mayHaveWritten = true;
      const outcome = writeSetpoint(memory, chip, cell, count);
      const ignored = !!outcome && outcome.error === 'write-protected';
      if (ignored && setpointCode(chip.config, cell) === found) mayHaveWritten = before;
      return outcome;
    };
    // While the byte order is a guess, a fault record that began after a swapped write would shut
    // out its correction for 15 ms. So recording is off for that moment, unless protection cannot wait.
    if (!pause && (move.protective || chip.mode & UT_EN || knownOrder(memory, chip))) {
      return withRetries(parts.guard.run(chip, work));
    }
    pause =
      pause ||
      parts.pauseRecording(
        chip,
        () => (pauseOutcome = over ? undefined : parts.guard.run(chip, work)),
      );
    if (pause.done === undefined) return clock.nowUs + PAUSE_POLL_US;
    const outcome = pause.done ? pauseOutcome : busy(chip);
    pause = undefined;
    return withRetries(outcome);
  }

  return {
    setWindow,
    setSetpoint,
    mayHaveWritten: () => mayHaveWritten,
    isStaged: () => staged,
    cancel: () => (over = true),
  };
}
