/**
 * Erases a log whose every row is in flash. The order makes a power cut at any point safe:
 *
 *   1. enter programming mode     4. see the log blank
 *   2. journal "about to erase"   5. journal "erased"
 *   3. last read, and erase       6. leave programming mode, and only then re-arm
 *
 * Recording is off from 3 to 6, so no new row can appear that the journal would take for an old.
 */
import { drop, startEepromWork } from '../asc/chip.js';
import { LOG_POLL_US, askForLog, openLog, rearm } from '../asc/log.js';
import {
  ERASE_DEADLINE_US,
  ERASE_FAULT_EEPROM,
  ROW_COUNT,
  STATUS_ERASE,
} from '../asc/registers.js';
import { agreedStatus, setProgramming } from '../asc/status.js';
import { createMachine, go, runMachine } from '../scheduler/machine.js';
import { FINISHED, WHEN_WOKEN, type Clock, type Job } from '../scheduler/scheduler.js';
import { cursorKey, emptyCursor, startsWithStored } from './cursor.js';
import { ERASE_COST_US, storeCursor, type Log, type LogParts, type Receipt } from './log.js';
import { countWritten, isBlankRow, readLog, readRows } from './rows.js';

const ERASE_POLL_US = 2000;
/** Polls that find the chip idle and the log written before the erase has failed, and not just begun late. */
const IDLE_LOOKS = 10;
/**
 * How long recording stays off for the journal's sake: a page erase and a little. It counts from the
 * last poll that found the erase unfinished, since on a full bus the next can be as late as this.
 */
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
export function leaveErase(clock: Clock, log: Log): void {
  const chip = log.chip;
  log.programmingUs = log.kept ? clock.nowUs + PROOF_KEPT_US : 0;
  if (!log.kept) setProgramming(chip, false);
  rearm(chip, clock.nowUs);
}

export function eraseLog(parts: LogParts, log: Log): Job {
  const { journal, clock } = parts;
  const chip = log.chip;
  const epoch = chip.epoch;
  const cursor = log.cursor;
  const machine = createMachine();
  let receipt: Receipt = {};
  let deadlineUs = 0;
  let polledUs = 0;
  let idleLooks = 0;
  let lateLooks = 0;

  function leave(retryUs: number): number {
    leaveErase(clock, log);
    log.eraseUs = clock.nowUs + retryUs;
    log.matched = false;
    log.lookUs = 0;
    return FINISHED;
  }

  function awaitJournal(): number {
    if (receipt.stored === undefined && clock.nowUs < deadlineUs) {
      // The chip records nothing until the next step.
      parts.makeUrgent();
      return deadlineUs;
    }
    leave(0);
    journal.report({ kind: 'log', name: chip.table.name, state: 'erased' });
    return FINISHED;
  }

  function failed(): number {
    log.eraseGapUs = Math.min(2 * (log.eraseGapUs || 0) || FIRST_RETRY_US, LONGEST_RETRY_US);
    journal.report({ kind: 'log', name: chip.table.name, state: 'not-erased' });
    return leave(log.eraseGapUs);
  }

  function nextPoll(): number {
    polledUs = clock.nowUs;
    return polledUs + ERASE_POLL_US;
  }

  /** Without a sound look nothing is known of the log, and programming mode must stay as its proof. */
  function later(): number {
    if (clock.nowUs < deadlineUs || ++lateLooks < IDLE_LOOKS) return nextPoll();
    drop(chip, 'bad-data');
    return FINISHED;
  }

  function seeBlank(): number {
    const rows = countWritten(readRows(chip, 0, ROW_COUNT));
    if (rows < 0) return later();
    // An erase that left some rows is a failure, but those are not the rows that the cursor has.
    if (rows) return ++idleLooks < IDLE_LOOKS ? nextPoll() : failed();
    log.erases++;
    log.eraseGapUs = log.oldRows = 0;
    // The log is empty whether or not the flash takes the news.
    log.cursor = emptyCursor();
    receipt = storeCursor(parts, log, log.cursor);
    journal.assume(cursorKey(chip), log.cursor);
    deadlineUs = polledUs + JOURNAL_WAIT_US;
    parts.makeUrgent();
    return go(machine, awaitJournal, deadlineUs);
  }

  function awaitIdle(): number {
    if (agreedStatus(chip) & STATUS_ERASE || !openLog(chip)) return later();
    // The first row says that the erase is over, and all of them that it worked.
    const first = readRows(chip, 0, 1);
    if (first && isBlankRow(first, 0)) return seeBlank();
    if (!first) return later();
    if (++idleLooks < IDLE_LOOKS) return nextPoll();
    log.kept = true;
    return failed();
  }

  function lastRead(): number {
    if (receipt.stored === undefined) return WHEN_WOKEN;
    if (!receipt.stored) return leave(FLASH_RETRY_US);
    const access = askForLog(chip, clock.nowUs);
    if (access === 'later') return clock.nowUs + LOG_POLL_US;
    const bytes = access === 'open' ? readLog(chip, cursor.rows) : undefined;
    const safe =
      bytes &&
      countWritten(bytes) === cursor.rows &&
      startsWithStored(parts.storage, bytes, cursor.rows, cursor) &&
      // Junk that looks like a blank row would cost a record, so that row is read again.
      (cursor.rows === ROW_COUNT || !countWritten(readRows(chip, cursor.rows, 1)));
    if (!safe) return leave(INTERRUPTED_RETRY_US);
    // An erase that fails wears the EEPROM too.
    log.repaidUs = Math.max(log.repaidUs, clock.nowUs) + ERASE_COST_US;
    startEepromWork(chip, [ERASE_FAULT_EEPROM]);
    log.kept = false;
    deadlineUs = clock.nowUs + ERASE_DEADLINE_US;
    return go(machine, awaitIdle, nextPoll());
  }

  function begin(): number {
    log.kept = true;
    // A read that another master put off may still mean to leave the mode, which is now the erase's.
    chip.mustLeaveProgramming = false;
    if (!setProgramming(chip, true)) return chip.online ? failed() : FINISHED;
    receipt = storeCursor(parts, log, { rows: cursor.rows, digest: cursor.digest, erasing: true });
    return go(machine, lastRead);
  }

  // A chip that was dropped is put right by its bring-up.
  return runMachine(machine, begin, () => (chip.epoch === epoch ? undefined : FINISHED));
}
