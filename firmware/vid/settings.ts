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
import { guarded, outOfService } from './guard.js';
import {
  WRITE_RETRY_US,
  differs,
  load,
  mayRetry,
  windowEdits,
  writeRun,
  type Edit,
} from './writes.js';

const EDIT_DIGITS = 6;
export const SAVE_POLL_US = 500;
const FAILED_RETRY_US = 2_000_000;
/** Moves in quick succession share one note in the journal. */
const NOTE_KEPT_US = 5_000_000;

function namedEdits(chip: Chip): Edit[] {
  const settings = chip.table.settings || '';
  const edits: Edit[] = [];
  for (let at = 0; at < settings.length; at += EDIT_DIGITS) {
    edits.push(hexAt(settings, at, EDIT_DIGITS));
  }
  return edits;
}

function hasGain(edits: Edit[]): boolean {
  return edits.some((edit) => edit >> 16 === IMON1_CONFIG1 || edit >> 16 === HIMON_CONFIG1);
}

/** The edits that would bring a chip in line with the board file. */
function outstandingEdits(core: Core, chip: Chip): Edit[] {
  let edits = namedEdits(chip);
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

function applySettings(core: Core, chip: Chip, edits: Edit[]): Job {
  const epoch = chip.epoch;
  const count = edits.length;
  const name = chip.table.name;
  const patienceUs = core.nowUs + SAVE_PATIENCE_US;
  let tries = 0;

  function conclude(failure?: Outcome): number {
    const reason = failure && failure.error;
    // A chip that takes no writes has none waiting to be loaded.
    if (reason === 'write-protected' && edits.length === count) chip.unloaded = false;
    if (!chip.unloaded) chip.gainUnloaded = false;
    chip.writing = false;
    configChanged(core, chip);
    if (failure) chip.settleUs = core.nowUs + (chip.epoch === epoch ? FAILED_RETRY_US : 0);
    if (failure && reason !== chip.settleError) {
      report(core, { kind: 'settings', name, state: 'failed', reason, message: failure.message });
    } else if (!failure && count) {
      report(core, { kind: 'settings', name, state: 'written', message: count + ' register(s)' });
      checkRanges(core, chip);
    }
    chip.settleError = reason;
    return FINISHED;
  }

  function writeNext(): Outcome | undefined {
    if (!edits.length) return load(chip);
    chip.unloaded = true;
    if (!chip.gainUnloaded && hasGain(edits)) {
      chip.gainUnloaded = true;
      configChanged(core, chip);
    }
    return writeRun(chip, edits);
  }

  noteWriting(core, chip);
  return function (): number {
    if (core.journal.dirty && core.nowUs < patienceUs) return core.nowUs + SAVE_POLL_US;
    if (chip.epoch !== epoch) return conclude(outOfService(chip));
    let failure = guarded(core, chip, writeNext);
    // The load is not among the protected instructions, so it need not wait for the guard.
    if (failure && !edits.length) failure = load(chip);
    if (!failure) return chip.unloaded ? AT_ONCE : conclude();
    return mayRetry(failure, ++tries) ? core.nowUs + WRITE_RETRY_US : conclude(failure);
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
    if (recall(core, key) && chip.notedUs === undefined) chip.unloaded = true;
    const edits = outstandingEdits(core, chip);
    if (edits.length || chip.unloaded) task.job = applySettings(core, chip, edits);
    else chip.gainUnloaded = false;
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
  // Until the journal says whether a load was cut off, a gain that we write may not be live.
  core.chips.forEach((chip) => (chip.gainUnloaded = hasGain(namedEdits(chip))));
  core.configTask = addTask(core, 'config', PRIORITY_CONFIG, 500, tendConfig);
}
