/**
 * Erases a log whose every row is in flash. The order makes a power cut at any point safe:
 *
 *   1. enter programming mode     4. see the log blank
 *   2. journal "about to erase"   5. journal "erased"
 *   3. last read, and erase       6. leave programming mode, and only then re-arm
 *
 * Recording is off from 3 to 6, so no new row can appear that the journal would take for an old.
 */
import { agreedStatus, setProgramming, startEepromWork } from '../asc/chip.js';
import { openLog, rearm } from '../asc/log.js';
import {
  ERASE_DEADLINE_US,
  ERASE_FAULT_EEPROM,
  ROW_COUNT,
  STATUS_ERASE,
} from '../asc/registers.js';
import type { Chip, Core } from '../core.js';
import { STREAM_RECORDS, report, type Post } from '../journal/journal.js';
import { AT_ONCE, FINISHED, WHEN_WOKEN, type Job } from '../scheduler/scheduler.js';
import { MARK_ERASING, MARK_NONE, cursorOf, postCursor, type Cursor } from './cursor.js';
import { isBlankRow, readLog, readRows, startsWithStored, writtenRows } from './rows.js';

const ERASE_POLL_US = 2000;
/** Polls that find the chip idle and the log written before the erase has failed, and not just begun late. */
const IDLE_LOOKS = 10;
/** How long recording stays off for the journal's sake: a page erase and a little. */
const JOURNAL_WAIT_US = 100_000;
const INTERRUPTED_RETRY_US = 20_000;
const FLASH_RETRY_US = 1_000_000;
/** After a failed erase; it doubles each time, since each try keeps recording off. */
const FIRST_RETRY_US = 100_000;
const LONGEST_RETRY_US = 10_000_000;
/** The most that programming mode waits for the journal. */
const PROOF_KEPT_US = 5_000_000;

/**
 * Re-arms after an erase, whole or not. If the log was kept, programming mode is the only proof
 * of that which outlasts a restart, so it stays on until the journal knows too.
 */
export function leaveErase(core: Core, chip: Chip): void {
  chip.programmingUs = chip.logKept ? core.nowUs + PROOF_KEPT_US : 0;
  if (!chip.logKept) setProgramming(chip, false);
  rearm(chip);
}

export function eraseLog(core: Core, chip: Chip): Job {
  const epoch = chip.epoch;
  const cursor = cursorOf(core, chip);
  let state: Job;
  let pending: Post;
  let deadlineUs = 0;
  let idleLooks = 0;

  function leave(retryUs: number): number {
    leaveErase(core, chip);
    chip.eraseUs = core.nowUs + retryUs;
    chip.logMatched = false;
    chip.lookUs = 0;
    return FINISHED;
  }

  function awaitJournal(): number {
    if (pending.succeeded === undefined && core.nowUs < deadlineUs) return deadlineUs;
    report(core, { kind: 'log', name: chip.table.name, state: 'erased' });
    return leave(0);
  }

  function failed(): number {
    chip.eraseGapUs = Math.min(2 * chip.eraseGapUs! || FIRST_RETRY_US, LONGEST_RETRY_US);
    report(core, { kind: 'log', name: chip.table.name, state: 'not-erased' });
    return leave(chip.eraseGapUs);
  }

  function later(): number {
    return core.nowUs < deadlineUs ? core.nowUs + ERASE_POLL_US : failed();
  }

  function seeBlank(): number {
    const rows = writtenRows(readRows(chip, 0, ROW_COUNT));
    if (!rows || rows.length) return later();
    const empty: Cursor = [0, 0, MARK_NONE];
    core.logErases++;
    chip.eraseGapUs = 0;
    // The log is empty whether or not the flash takes the news.
    core.journal.saved[STREAM_RECORDS][chip.logKey] = empty;
    pending = postCursor(core, chip, empty);
    deadlineUs = core.nowUs + JOURNAL_WAIT_US;
    state = awaitJournal;
    return deadlineUs;
  }

  function awaitIdle(): number {
    if (agreedStatus(chip) & STATUS_ERASE || !openLog(chip)) return later();
    // The first row says that the erase is over, and all of them that it worked.
    const first = readRows(chip, 0, 1);
    if (first && isBlankRow(first, 0)) return seeBlank();
    if (!first || ++idleLooks < IDLE_LOOKS) return later();
    chip.logKept = true;
    return failed();
  }

  function lastRead(): number {
    if (pending.succeeded === undefined) return WHEN_WOKEN;
    if (!pending.succeeded) return leave(FLASH_RETRY_US);
    const rows = writtenRows(openLog(chip) ? readLog(chip, cursor[0]) : undefined);
    let safe = rows && rows.length === cursor[0] && startsWithStored(core, rows, cursor);
    // Junk that looks like a blank row would cost a record, so that row is read again.
    if (safe && cursor[0] < ROW_COUNT) {
      const beyond = writtenRows(readRows(chip, cursor[0], 1));
      safe = beyond && !beyond.length;
    }
    if (!safe) return leave(INTERRUPTED_RETRY_US);
    chip.logKept = false;
    startEepromWork(chip, [ERASE_FAULT_EEPROM]);
    deadlineUs = core.nowUs + ERASE_DEADLINE_US;
    state = awaitIdle;
    return core.nowUs + ERASE_POLL_US;
  }

  function begin(): number {
    chip.logKept = true;
    if (!setProgramming(chip, true)) return FINISHED;
    pending = postCursor(core, chip, [cursor[0], cursor[1], MARK_ERASING]);
    state = lastRead;
    return AT_ONCE;
  }

  state = begin;
  // A chip that was dropped is put right by its bring-up.
  return () => (chip.epoch === epoch ? state() : FINISHED);
}
