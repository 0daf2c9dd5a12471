/** The harvest task: picks the next piece of work on any chip's log or tags. */
import { drop, instruct, setProgramming } from '../asc/chip.js';
import { openLog, rearm } from '../asc/log.js';
import { READ_FAULT_RECORD_EEPROM, ROW_COUNT, UT_EN } from '../asc/registers.js';
import type { Chip, Core } from '../core.js';
import { STREAM_RECORDS } from '../journal/journal.js';
import { AT_ONCE, WHEN_WOKEN, type Job, type Task } from '../scheduler/scheduler.js';
import { eraseLog } from './erase.js';
import { harvest } from './harvest.js';
import { isBlankRow } from './rows.js';
import { resumeTags } from './tags.js';

/** Leaves room for the faults of one poll, and erases seldom, as endurance is not given. */
const ERASE_AT_ROWS = 12;
/**
 * If the count means "last row written", the first record leaves the status as it was. So an
 * empty log is looked at this often, and any other seldom. A look also re-arms.
 */
const EMPTY_LOOK_US = 2_000_000;
const ROUTINE_LOOK_US = 8_000_000;

/** The routine look, which allocates nothing. True if the log ends where the cursor says. */
function endsAsKnown(chip: Chip, stored: number): boolean {
  const bytes = chip.buffers.in14;
  const first = Math.min(Math.max(stored - 1, 0), ROW_COUNT - 2);
  const read = openLog(chip) && instruct(chip, READ_FAULT_RECORD_EEPROM, first << 4, bytes);
  rearm(chip);
  return read && isBlankRow(bytes, 0) === !stored && isBlankRow(bytes, 1) === stored < ROW_COUNT;
}

/** A job for the chip, or else when it next needs one. */
function workFor(core: Core, chip: Chip): Job | number {
  if (chip.state !== 'ready' || !chip.usable) return WHEN_WOKEN;
  const eraseUs = chip.eraseUs || 0;
  if (chip.mode & UT_EN) {
    return core.nowUs < eraseUs ? eraseUs : resumeTags(core, chip) || WHEN_WOKEN;
  }
  if (chip.programmingUs && (chip.logMatched || core.nowUs > chip.programmingUs)) {
    chip.programmingUs = 0;
    setProgramming(chip, false);
  }
  const cursor = core.journal.saved[STREAM_RECORDS][chip.logKey] as number[] | undefined;
  const stored = cursor ? cursor[0] : 0;
  if (core.nowUs >= chip.lookUs) {
    chip.lookUs = core.nowUs + (stored ? ROUTINE_LOOK_US : EMPTY_LOOK_US);
    const quiet = chip.logMatched && !chip.logChanged && endsAsKnown(chip, stored);
    return quiet ? AT_ONCE : harvest(core, chip);
  }
  if (stored < ERASE_AT_ROWS || !chip.logMatched || chip.logChanged) return chip.lookUs;
  return core.nowUs >= eraseUs ? eraseLog(core, chip) : Math.min(eraseUs, chip.lookUs);
}

function startJob(task: Task<Core>, chip: Chip, job: Job): void {
  task.job = job;
  // The bring-up that follows leaves programming mode and re-arms.
  task.abort = () => drop(chip, 'starting');
}

export function tendLogs(core: Core, task: Task<Core>): number {
  if (!core.journal.mounted) return WHEN_WOKEN;
  let nextUs = WHEN_WOKEN;
  for (let i = 0; i < core.chips.length && nextUs > AT_ONCE; i++) {
    // Taking turns, since one trigger gives every chip a record.
    const chip = core.chips[(core.harvested = (core.harvested + 1) % core.chips.length)];
    const work = workFor(core, chip);
    if (typeof work !== 'number') startJob(task, chip, work);
    nextUs = typeof work === 'number' ? Math.min(nextUs, work) : AT_ONCE;
  }
  return nextUs;
}
