/**
 * The config task. It makes every write to a chip's configuration, one job at a time: the bits
 * that the board file names, wherever the chip differs, and the moves of the VID feature.
 */
import { drop } from '../asc/chip.js';
import { setpointCode } from '../asc/conversions.js';
import { HIMON_CONFIG1, IMON1_CONFIG1 } from '../asc/registers.js';
import { hexAt } from '../bytes.js';
import type { Outcome } from '../protocol/lines.js';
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
import { chipOf, inputOf, setpointOf, toUnits } from '../supervisor/channels.js';
import { checkRanges, configChanged } from '../supervisor/drift.js';
import { guarded, obstacleTo, outOfService } from './guard.js';
import {
  WRITE_RETRY_US,
  differs,
  load,
  mayRetry,
  setpointEdits,
  windowEdits,
  writeRun,
  type Edit,
} from './writes.js';

// What the journal's note says was being written.
const NOTE_SETTINGS = 1;
export const NOTE_MOVE = 2;
const NOTE_GAIN = 4;

const EDIT_DIGITS = 6;
export const SAVE_POLL_US = 500;
const FAILED_RETRY_US = 2_000_000;
/** Past this many jobs, each within this time of the last, they share one note in the journal. */
const NOTES_IN_A_ROW = 16;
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

/**
 * The setpoint that a trimmed rail should have. A move that was cut off may have left nonsense:
 * swapped bytes, or a master copy whose low byte is new and whose high byte is not.
 */
function rightSetpoint(core: Core, index: number, note: number): number {
  const table = core.tables.channels[index];
  const scale = table.scale || 2;
  const found = setpointCode(chipOf(core, index).config, inputOf(core, index));
  const owed = (recall<number>(core, 'owed ' + table.name) || 0) / scale;
  const likely = (
    note & NOTE_MOVE ? [found, found + 256, found - 256, round(owed)] : [found]
  ).filter((count) => {
    const millivolts = toUnits(core, index, count);
    return millivolts >= table.trim!.minMillivolts && millivolts <= table.trim!.maxMillivolts;
  });
  return likely[0] || 0;
}

/** The edits that would bring a chip in line with the board file. */
function outstandingEdits(core: Core, chip: Chip, note: number): Edit[] {
  let edits = namedEdits(chip);
  for (let i = 0; i < chip.inputs.length; i++) {
    const index = chip.inputs[i];
    const table = core.tables.channels[index];
    const cell = inputOf(core, index);
    if (!table.trim) continue;
    const right = setpointOf(core, index) === undefined ? 0 : rightSetpoint(core, index, note);
    const centre = right || round(table.nominal! / (table.scale || 2));
    if (right) edits = setpointEdits(cell, right).concat(edits);
    edits = edits.concat(windowEdits(table.trim, cell, centre, centre));
  }
  return edits.filter((edit) => differs(chip, edit));
}

/**
 * Notes in the journal that a chip's master registers may get ahead of its live ones. A restart
 * between a write and its LOAD_CFG_REG could not be seen otherwise. Returns the job's `abort`.
 */
export function noteWriting(core: Core, chip: Chip, what: number): () => void {
  const key = 'writing ' + chip.table.name;
  chip.writing = true;
  chip.notes = core.nowUs < chip.notedUs! + NOTE_KEPT_US ? chip.notes! + 1 : 0;
  chip.notedUs = core.nowUs;
  remember(core, key, (recall<number>(core, key) || 0) | what);
  return function (): void {
    chip.writing = false;
    chip.unloaded = true;
    drop(chip, 'starting');
  };
}

/** The live registers equal the master ones again, so a restart has nothing to load. */
export function noteLoaded(core: Core, chip: Chip): void {
  if (chip.notes! < NOTES_IN_A_ROW) remember(core, 'writing ' + chip.table.name);
}

function noteFailure(core: Core, chip: Chip, failure: Outcome): void {
  const name = chip.table.name;
  const reason = failure.error;
  chip.settleUs = core.nowUs + FAILED_RETRY_US;
  if (reason === 'starting') return;
  if (reason !== chip.settleError) {
    report(core, { kind: 'settings', name, state: 'failed', reason, message: failure.message });
  }
  chip.settleError = reason;
}

function applySettings(core: Core, chip: Chip, edits: Edit[]): Job {
  const epoch = chip.epoch;
  const count = edits.length;
  const patienceUs = core.nowUs + SAVE_PATIENCE_US;
  let tries = 0;

  function conclude(failure?: Outcome): number {
    // A chip that takes no writes has none waiting to be loaded.
    if (failure && failure.error === 'write-protected' && edits.length === count)
      chip.unloaded = false;
    if (!chip.unloaded) chip.gainUnloaded = false;
    chip.writing = false;
    configChanged(core, chip);
    if (failure) noteFailure(core, chip, failure);
    else {
      chip.settleError = undefined;
      noteLoaded(core, chip);
    }
    if (chip.epoch !== epoch) chip.settleUs = 0;
    if (!failure && count) {
      const message = count + ' register(s)';
      report(core, { kind: 'settings', name: chip.table.name, state: 'written', message });
      checkRanges(core, chip);
    }
    return FINISHED;
  }

  function writeNext(): Outcome | undefined {
    if (!edits.length) return load(core, chip);
    chip.unloaded = true;
    if (!chip.gainUnloaded && hasGain(edits)) {
      chip.gainUnloaded = true;
      configChanged(core, chip);
    }
    return writeRun(chip, edits);
  }

  if (core.beforeSettings) core.beforeSettings(core, chip, edits);
  core.configTask!.abort = noteWriting(core, chip, hasGain(edits) ? NOTE_GAIN : NOTE_SETTINGS);
  return function (): number {
    if (core.journal.dirty && core.nowUs < patienceUs) return core.nowUs + SAVE_POLL_US;
    if (chip.epoch !== epoch) return conclude(outOfService(chip));
    let failure = guarded(core, chip, writeNext);
    // The load is not among the protected instructions, so it need not wait for the guard.
    if (failure && !edits.length) failure = load(core, chip);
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
    const note = recall<number>(core, key) || 0;
    // A note that this life did not write is from one that was cut off.
    if (note && chip.notedUs === undefined) chip.unloaded = true;
    if (!chip.unloaded || !(note & NOTE_GAIN)) chip.gainUnloaded = false;
    const edits = outstandingEdits(core, chip, note);
    const blocked = edits.length ? obstacleTo(core, chip) : undefined;
    if (blocked) noteFailure(core, chip, blocked);
    else if (edits.length || chip.unloaded) task.job = applySettings(core, chip, edits);
    else chip.settleError = undefined;
    return AT_ONCE;
  }
  if (!recall(core, key)) return WHEN_WOKEN;
  if (core.nowUs < chip.notedUs! + NOTE_KEPT_US) return chip.notedUs! + NOTE_KEPT_US;
  remember(core, key);
  return WHEN_WOKEN;
}

function tendConfig(core: Core, task: Task<Core>): number {
  let nextUs = WHEN_WOKEN;
  // The guard would stay shut for a chip that is only waiting for its turn to be brought up.
  if (core.chips.some((chip) => chip.state === 'starting' && !chip.link.backoffUs)) {
    return WHEN_WOKEN;
  }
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
