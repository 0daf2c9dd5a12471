/** The harvest task: picks the next piece of work on any chip's fault log or user tags. */
import { drop, instruct, setProgramming, type Chip } from '../asc/chip.js';
import { openLog, rearm } from '../asc/log.js';
import { READ_FAULT_RECORD_EEPROM, ROW_COUNT, UT_EN } from '../asc/registers.js';
import type { Outcome } from '../protocol/lines.js';
import { PRIORITY_HARVEST } from '../scheduler/priorities.js';
import { AT_ONCE, WHEN_WOKEN, startJob, type Job, type Scheduler } from '../scheduler/scheduler.js';
import { cursorKey, emptyCursor } from './cursor.js';
import { eraseLog } from './erase.js';
import { harvest } from './harvest.js';
import { LOG_STATUS_BITS, type Log, type LogParts } from './log.js';
import { recoverLog } from './recover.js';
import { isBlankRow } from './rows.js';
import { rewriteTags, tagImageKey } from './tags.js';

/** Leaves room for the faults of one poll, and erases seldom, as endurance is not given. */
const ERASE_AT_ROWS = 12;
/**
 * If the count means "last row written", the first record leaves the status as it was. So an
 * empty log is looked at this often, and any other seldom. A look also re-arms.
 */
const EMPTY_LOOK_US = 2_000_000;
const ROUTINE_LOOK_US = 8_000_000;

export interface Harvester {
  /** The part of a chip's bring-up that concerns its log. */
  recover(chip: Chip, postpone: () => void): Job;
  /** A chip has entered service, so its rows are matched with the journal afresh. */
  welcome(chip: Chip): void;
  noteStatus(chip: Chip, status: number): void;
  /** A job is between its steps, and may have a chip in a mode of its own. */
  isBusy(): boolean;
  /** Rows of the chip's log that are in the journal. */
  storedRows(chip: Chip): number;
  /** Logs erased in this life. */
  erases(): number;
  /** The tags that a rewrite has yet to put in the chip, in hex. */
  pendingTags(chip: Chip): string | undefined;
  /** Starts a rewrite. Returns the way to ask how it ended. */
  writeTags(chip: Chip, image: string): () => Outcome | undefined;
}

export interface HarvesterParts extends Pick<LogParts, 'storage' | 'journal'> {
  chips: Chip[];
  scheduler: Scheduler;
}

/** The routine look, which allocates nothing. True if the log ends where the cursor says. */
function lookAtEnd(chip: Chip, stored: number): boolean {
  const bytes = chip.buffers.in14;
  const first = Math.min(Math.max(stored - 1, 0), ROW_COUNT - 2);
  const read = openLog(chip) && instruct(chip, READ_FAULT_RECORD_EEPROM, first << 4, bytes);
  rearm(chip);
  return read && isBlankRow(bytes, 0) === !stored && isBlankRow(bytes, 1) === stored < ROW_COUNT;
}

/** Does a chip's small chores. Returns a job for anything more, or else when it next needs a look. */
function tend(parts: LogParts, log: Log): Job | number {
  const chip = log.chip;
  const nowUs = parts.clock.nowUs;
  if (chip.state !== 'ready' || !chip.usable) return WHEN_WOKEN;
  if (chip.mode & UT_EN) {
    if (nowUs < log.eraseUs) return log.eraseUs;
    const image = parts.journal.recall(tagImageKey(chip));
    return image ? rewriteTags(parts, log, image) : WHEN_WOKEN;
  }
  if (log.programmingUs && (log.matched || nowUs > log.programmingUs)) {
    log.programmingUs = 0;
    setProgramming(chip, false);
  }
  const stored = log.cursor.rows;
  if (nowUs >= log.lookUs) {
    log.lookUs = nowUs + (stored ? ROUTINE_LOOK_US : EMPTY_LOOK_US);
    const quiet = log.matched && !log.changed && lookAtEnd(chip, stored);
    return quiet ? AT_ONCE : harvest(parts, log);
  }
  if (stored < ERASE_AT_ROWS || !log.matched || log.changed) return log.lookUs;
  return nowUs >= log.eraseUs ? eraseLog(parts, log) : Math.min(log.eraseUs, log.lookUs);
}

export function createHarvester(given: HarvesterParts): Harvester {
  const { scheduler, journal } = given;
  const logs = given.chips.map((chip): Log => ({
    chip,
    cursor: emptyCursor(),
    status: 0,
    changed: false,
    lookUs: 0,
    matched: false,
    eraseUs: 0,
    erases: 0,
  }));
  const parts: LogParts = {
    storage: given.storage,
    journal,
    clock: scheduler,
    wake: () => scheduler.wake(task),
  };
  let restored = false;
  /** The chip that was looked at last. They take turns, since one trigger gives each a record. */
  let turn = 0;

  function restoreCursors(): void {
    logs.forEach(
      (log) => (log.cursor = journal.recallWithRecords(cursorKey(log.chip)) || log.cursor),
    );
    restored = true;
  }

  function begin(job: Job, chip: Chip): number {
    // The bring-up that follows a throw leaves programming mode and re-arms.
    return startJob(task, job, () => drop(chip, 'starting'));
  }

  function step(): number {
    if (!journal.isMounted()) return WHEN_WOKEN;
    if (!restored) restoreCursors();
    let nextUs = WHEN_WOKEN;
    for (let i = 0; i < logs.length && nextUs > AT_ONCE; i++) {
      turn = (turn + 1) % logs.length;
      const work = tend(parts, logs[turn]);
      nextUs = typeof work === 'number' ? Math.min(nextUs, work) : begin(work, logs[turn].chip);
    }
    return nextUs;
  }

  const task = scheduler.add({
    name: 'harvest',
    priority: PRIORITY_HARVEST,
    deadlineUs: 1000,
    step,
  });

  return {
    noteStatus(chip, status) {
      const log = logs[chip.index];
      if ((status & LOG_STATUS_BITS) === log.status) return;
      log.status = status & LOG_STATUS_BITS;
      log.changed = true;
      log.lookUs = 0;
      parts.wake();
    },
    recover: (chip, postpone) => recoverLog(scheduler, logs[chip.index], postpone),
    welcome(chip) {
      logs[chip.index].matched = false;
      logs[chip.index].lookUs = 0;
      parts.wake();
    },
    isBusy: () => !!task.job,
    storedRows: (chip) => logs[chip.index].cursor.rows,
    erases: () => logs.reduce((sum, log) => sum + log.erases, 0),
    pendingTags: (chip) => journal.recall(tagImageKey(chip)),
    writeTags(chip, image) {
      const log = logs[chip.index];
      log.tagsAsked = !journal.recall(tagImageKey(chip));
      log.eraseUs = 0;
      log.tagOutcome = undefined;
      journal.remember(tagImageKey(chip), image);
      parts.wake();
      return () => log.tagOutcome;
    },
  };
}
