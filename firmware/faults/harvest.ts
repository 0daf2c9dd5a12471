/** Brings the journal up to date with one chip's fault log. Every window closes in its step. */
import { readStatus } from '../asc/chip.js';
import { openLog, rearm } from '../asc/log.js';
import { BLANK_ROW, ROW_COUNT } from '../asc/registers.js';
import type { RecordFields } from '../protocol/lines.js';
import type { Chip, Core } from '../core.js';
import { report, type Post } from '../journal/journal.js';
import { AT_ONCE, FINISHED, WHEN_WOKEN, type Job } from '../scheduler/scheduler.js';
import {
  LOG_STATUS_BITS,
  MARK_DOUBTED,
  MARK_ERASING,
  MARK_NONE,
  cursorOf,
  digestWith,
  postCursor,
  type Cursor,
} from './cursor.js';
import { isBlankRow, readLog, readRows, startsWithStored, writtenRows } from './rows.js';

/** The chip writes a record in 15 ms, and other chips may have one waiting meanwhile. */
const BUSY_RETRY_US = 4000;
const SURVEY_TRIES = 6;
const UNSETTLED_RETRY_US = 50_000;
const FLASH_RETRY_US = 1_000_000;

export function harvest(core: Core, chip: Chip): Job {
  const epoch = chip.epoch;
  let state: Job;
  /** Rows that are confirmed but not yet stored, and the cursor before the first of them. */
  let fresh: string[] = [];
  let cursor: Cursor = cursorOf(core, chip);
  let pending: Post | undefined;
  let seenBefore: string | undefined;
  let surveys = 0;

  function later(us: number): number {
    chip.lookUs = core.nowUs + us;
    chip.logMatched = false;
    return FINISHED;
  }

  /** Opens the window, or re-arms if the chip is busy. */
  function open(): boolean {
    chip.logStatus = readStatus(chip) & LOG_STATUS_BITS;
    chip.logChanged = false;
    if (openLog(chip)) return true;
    rearm(chip);
    chip.logChanged = true;
    chip.lookUs = core.nowUs + BUSY_RETRY_US;
    return false;
  }

  function store(): number {
    if (pending && pending.succeeded === undefined) return WHEN_WOKEN;
    if (pending && !pending.succeeded) {
      const message = 'the flash takes no writes; the chip keeps ' + (fresh[0] || 'its log');
      report(core, { kind: 'log', name: chip.table.name, state: 'not-stored', message });
      return later(FLASH_RETRY_US);
    }
    if (pending && pending.record) fresh.shift();
    if (!fresh.length) return FINISHED;
    const raw = fresh[0];
    const record: RecordFields = { chip: chip.table.name, raw };
    // A written row ends in binary 101 (Table 14).
    if ((parseInt(raw.substr(-1), 16) & 7) !== 5) record.damaged = true;
    const doubted = cursor[0] < cursor[2] - MARK_DOUBTED;
    if (doubted) record.maybeDuplicate = true;
    cursor = [cursor[0] + 1, digestWith(core, cursor[1], raw), doubted ? cursor[2] : MARK_NONE];
    if (raw === BLANK_ROW) fresh.shift();
    pending = postCursor(core, chip, cursor, raw === BLANK_ROW ? undefined : record);
    return WHEN_WOKEN;
  }

  /** Decides which of the log's rows are new. */
  function reconcile(rows: string[]): number {
    const erasing = cursor[2] === MARK_ERASING;
    const same = startsWithStored(core, rows, cursor);
    if (!same || erasing) {
      if (!same && !erasing)
        report(core, { kind: 'log', name: chip.table.name, state: 'replaced' });
      // The same rows after an erase that may have happened could be new ones: keep both.
      if (same && chip.logKept) cursor = [cursor[0], cursor[1], MARK_NONE];
      else cursor = [0, 0, same ? MARK_DOUBTED + cursor[0] : MARK_NONE];
      pending = postCursor(core, chip, cursor);
    }
    fresh = rows.slice(cursor[0]);
    chip.logMatched = true;
    state = store;
    return AT_ONCE;
  }

  /** Reads the whole log. Anything new in it counts once a second window has shown the same. */
  function survey(): number {
    if (!open()) return FINISHED;
    const bytes = readLog(chip, cursor[0]);
    rearm(chip);
    const rows = writtenRows(bytes);
    const seen = rows && rows.join();
    const known = rows && rows.length === cursor[0] && startsWithStored(core, rows, cursor);
    if (rows && ((known && cursor[0] > 0) || seen === seenBefore)) return reconcile(rows);
    seenBefore = seen;
    return ++surveys < SURVEY_TRIES ? AT_ONCE : later(UNSETTLED_RETRY_US);
  }

  /** The usual case, one new record: its row, the blank one after it, and its row again. */
  function fetchOne(): number {
    if (!open()) return FINISHED;
    const last = cursor[0] === ROW_COUNT - 1;
    const first = readRows(chip, cursor[0], last ? 1 : 2);
    const lone = first && !isBlankRow(first, 0) && (last || isBlankRow(first, 1));
    const second = lone ? readRows(chip, cursor[0], 1) : undefined;
    rearm(chip);
    const rows = writtenRows(second);
    const agreed = rows && rows.join() === (writtenRows(first) || []).join();
    if (agreed) fresh = rows;
    state = agreed ? store : survey;
    return AT_ONCE;
  }

  state =
    chip.logMatched && cursor[0] < ROW_COUNT && cursor[2] !== MARK_ERASING ? fetchOne : survey;
  // What is already read is worth storing even if the chip has gone since.
  return () => (state === store || chip.epoch === epoch ? state() : FINISHED);
}
