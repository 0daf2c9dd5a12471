/** What the harvester knows of one chip's sixteen rows, and what its jobs work with. */
import type { Chip } from '../asc/chip.js';
import type { Storage } from '../journal/storage.js';
import type { EventLog, Memory, RecordLog } from '../journal/journal.js';
import type { Outcome, RecordFields } from '../protocol/lines.js';
import type { Clock } from '../scheduler/scheduler.js';
import { cursorKey, type Cursor } from './cursor.js';

/**
 * The status bits that may move when a record is written, even if the two bytes were taken for each
 * other. A change is only a hint; the rows decide.
 */
export const LOG_STATUS_BITS = 0xfff8;

/**
 * The ration of erases: 24 at once, and then one an hour, which makes 88,000 in ten years. The data
 * sheet gives no endurance, so we assume a flash's 100,000.
 */
export const ERASE_COST_US = 3_600_000_000;
const MOST_OWED_US = 23 * ERASE_COST_US;

/** Work that another part has to do while the log is open and the chip records nothing. */
export interface Pause {
  work(): void;
  /** Set at the end: whether the work was done. */
  done?: boolean;
}

export interface Log {
  chip: Chip;
  cursor: Cursor;
  /** LOG_STATUS_BITS as last seen, and whether they have changed since the rows were read. */
  status: number;
  changed: boolean;
  /** When to look at the rows next. */
  lookUs: number;
  /** The rows have been matched with the cursor since the chip came up. */
  matched: boolean;
  /** The erase that the cursor says was about to happen is known not to have. */
  kept?: boolean;
  /** Programming mode stays on until the rows are matched, or at the latest until then. */
  programmingUs?: number;
  /** How many of its first rows were there at the first read in this life. Nothing before that read. */
  oldRows?: number;
  /** When the ration of erases is whole again. */
  repaidUs: number;
  /** When an erase that failed may be tried again, and the gap before that. */
  eraseUs: number;
  eraseGapUs?: number;
  /** How often the log has been erased in this life. */
  erases: number;
  /** Work of another part that waits for recording to pause. */
  pause?: Pause;
  /** User tags: a rewrite has been asked for and has not touched the chip yet; and how the last one ended. */
  tagsAsked?: boolean;
  tagOutcome?: Outcome;
  /** The journal is known to hold no tags that are still to be written. */
  tagsSettled?: boolean;
}

export interface LogParts {
  storage: Storage;
  journal: EventLog & Memory & RecordLog;
  clock: Clock;
  /** Wakes the harvester's task. */
  wake(): void;
  /** Makes the next step of that task urgent. */
  makeUrgent(): void;
}

/** A write to the journal. `stored` is there once it has been tried. */
export interface Receipt {
  stored?: boolean;
}

/** When the ration next allows an erase. */
export function rationedUntilUs(log: Log): number {
  return log.repaidUs - MOST_OWED_US;
}

/** Stores a cursor, with the ration and the record that it passes. The log takes it once it is in flash. */
export function storeCursor(
  parts: LogParts,
  log: Log,
  cursor: Cursor,
  record?: RecordFields,
): Receipt {
  const receipt: Receipt = {};
  cursor.owedS = Math.max(Math.ceil((log.repaidUs - parts.clock.nowUs) / 1_000_000), 0);
  parts.journal.store(cursorKey(log.chip), cursor, record, (stored) => {
    receipt.stored = stored;
    if (stored) log.cursor = cursor;
    parts.wake();
  });
  return receipt;
}
