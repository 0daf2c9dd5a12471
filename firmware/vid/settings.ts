/**
 * The config task. It makes every write to a chip's configuration, one job at a time: the bits
 * that the board file names, wherever the chip differs, and the moves of the VID feature.
 */
import { drop } from '../asc/chip.js';
import { HIMON_CONFIG1, IMON1_CONFIG1 } from '../asc/registers.js';
import { hexAt } from '../bytes.js';
import type { Outcome } from '../console/lines.js';
import { PRIORITY_CONFIG, type Chip, type Core } from '../core.js';
import { SAVE_PATIENCE_US, recall, remember, report } from '../journal/journal.js';
import { round } from '../numbers.js';
import {
  AT_ONCE,
  FINISHED,
  WHEN_WOKEN,
  addTask,
  type Job,
  type Task,
} from '../scheduler/scheduler.js';
import { centreOf, inputOf } from '../supervisor/channels.js';
import { checkRanges, configChanged } from '../supervisor/drift.js';
import { guarded } from './guard.js';
import { differs, load, windowEdits, writeRun, type Edit } from './writes.js';

const EDIT_DIGITS = 6;
export const SAVE_POLL_US = 500;
/** A write that is ignored is tried for longer than the 15 ms of a fault record. */
export const WRITE_TRIES = 8;
export const WRITE_RETRY_US = 5000;
const FAILED_RETRY_US = 2_000_000;
/** Moves in quick succession share one note in the journal. */
const NOTE_KEPT_US = 5_000_000;

/** The edits that would bring a chip in line with the board file. */
export function outstandingEdits(core: Core, chip: Chip): Edit[] {
  const settings = chip.table.settings || '';
  let edits: Edit[] = [];
  for (let at = 0; at < settings.length; at += EDIT_DIGITS) {
    edits.push(hexAt(settings, at, EDIT_DIGITS));
  }
  for (let i = 0; i < chip.inputs.length; i++) {
    const index = chip.inputs[i];
    const table = core.tables.channels[index];
    if (!table.trim) continue;
    const setpoint = round(centreOf(core, index) / (table.scale || 2));
    edits = edits.concat(windowEdits(table.trim, inputOf(core, index), setpoint, setpoint));
  }
  return edits.filter((edit) => differs(chip, edit));
}

/**
 * Notes in the journal that a chip's master registers may get ahead of its live ones. A restart
 * between a write and its LOAD_CFG_REG could not be seen otherwise.
 */
export function noteWriting(core: Core, chip: Chip): void {
  chip.writing = true;
  chip.notedUs = core.nowUs;
  remember(core, 'writing ' + chip.table.name, 1);
  core.configTask!.abort = () => {
    chip.writing = false;
    chip.unloaded = true;
    drop(chip, 'starting');
  };
}

function noteUnloaded(core: Core, chip: Chip, gains: boolean): void {
  chip.unloaded = true;
  if (!gains) return;
  chip.gainUnloaded = true;
  configChanged(core, chip);
}

function applySettings(core: Core, chip: Chip, edits: Edit[]): Job {
  const epoch = chip.epoch;
  const count = edits.length;
  const patienceUs = core.nowUs + SAVE_PATIENCE_US;
  const gains = edits.some((edit) => edit >> 16 === IMON1_CONFIG1 || edit >> 16 === HIMON_CONFIG1);
  let tries = 0;

  function conclude(failure?: Outcome): number {
    const name = chip.table.name;
    chip.writing = false;
    configChanged(core, chip);
    if (failure) {
      chip.settleUs = core.nowUs + (chip.epoch === epoch ? FAILED_RETRY_US : 0);
      report(core, {
        kind: 'settings',
        name,
        state: 'failed',
        reason: failure.error,
        message: failure.message,
      });
    } else if (count) {
      report(core, { kind: 'settings', name, state: 'written', message: count + ' register(s)' });
      checkRanges(core, chip);
    }
    return FINISHED;
  }

  function writeNext(): Outcome | undefined {
    if (!edits.length) return load(chip);
    const failure = writeRun(chip, edits);
    if (!failure || failure.error !== 'write-protected') noteUnloaded(core, chip, gains);
    return failure;
  }

  noteWriting(core, chip);
  return function (): number {
    if (core.journal.dirty && core.nowUs < patienceUs) return core.nowUs + SAVE_POLL_US;
    if (chip.epoch !== epoch) return conclude({ error: chip.state });
    const failure = guarded(core, chip, writeNext);
    if (!failure) return chip.unloaded ? AT_ONCE : conclude();
    return ++tries < WRITE_TRIES ? core.nowUs + WRITE_RETRY_US : conclude(failure);
  };
}

/** Starts a job on the chip if it needs one, and says when to look at it again. */
function settle(core: Core, task: Task<Core>, chip: Chip): number {
  const key = 'writing ' + chip.table.name;
  if (chip.state !== 'ready' || !chip.usable) return WHEN_WOKEN;
  if (chip.settleUs !== undefined) {
    if (core.nowUs < chip.settleUs) return chip.settleUs;
    chip.settleUs = undefined;
    // A note that this life did not write is from one that was cut off.
    if (recall(core, key) && chip.notedUs === undefined)
      noteUnloaded(core, chip, !!chip.table.settings);
    const edits = outstandingEdits(core, chip);
    if (edits.length || chip.unloaded) task.job = applySettings(core, chip, edits);
    return AT_ONCE;
  }
  if (!recall(core, key)) return WHEN_WOKEN;
  if (core.nowUs < chip.notedUs! + NOTE_KEPT_US) return chip.notedUs! + NOTE_KEPT_US;
  remember(core, key);
  return WHEN_WOKEN;
}

function tendConfig(core: Core, task: Task<Core>): number {
  let nextUs = WHEN_WOKEN;
  for (let i = 0; i < core.chips.length && core.journal.mounted && nextUs > AT_ONCE; i++) {
    nextUs = Math.min(nextUs, settle(core, task, core.chips[i]));
  }
  return core.nextMove && nextUs > AT_ONCE ? Math.min(nextUs, core.nextMove(core, task)) : nextUs;
}

export function settingsFeature(core: Core): void {
  core.configTask = addTask(core, 'config', PRIORITY_CONFIG, 500, tendConfig);
}
