/** Brings the journal up to date with one chip's fault log. Every window closes in the step that it opens in. */
import { LOG_POLL_US, askForLog, rearm } from '../asc/log.js';
import { ROW_BYTES, ROW_COUNT } from '../asc/registers.js';
import { readStatus } from '../asc/status.js';
import type { RecordFields } from '../protocol/lines.js';
import { createMachine, go, runMachine } from '../scheduler/machine.js';
import { FINISHED, WHEN_WOKEN, type Job } from '../scheduler/scheduler.js';
import { sameItems, toHex } from '../util/bytes.js';
import { digestWith, startsWithStored } from './cursor.js';
import { LOG_STATUS_BITS, rationedUntilUs, storeCursor } from './log.js';
import type { Log, LogParts, Receipt } from './log.js';
import { countWritten, isBlankRow, readLog, readRows, rowOf } from './rows.js';

/** The chip writes a record in 15 ms, and other chips may have one waiting meanwhile. */
const BUSY_RETRY_US = 4000;
const WHOLE_READ_TRIES = 6;
const UNSETTLED_RETRY_US = 50_000;
const FLASH_RETRY_US = 1_000_000;

export function harvest(parts: LogParts, log: Log): Job {
  const { journal, clock, storage } = parts;
  const chip = log.chip;
  const name = chip.table.name;
  const machine = createMachine();
  const epoch = chip.epoch;
  /** Rows that are confirmed but not yet stored, and the cursor before the first of them. */
  const fresh: Uint8Array[] = [];
  let cursor = log.cursor;
  let receipt: Receipt = { stored: true };
  /** How many of `fresh` are in the write that is under way. */
  let carried = 0;
  /** The last two reads of the whole log. */
  let seen: Uint8Array | undefined;
  let seenBefore: Uint8Array | undefined;
  let wholeReads = 0;

  function later(us: number): number {
    log.lookUs = clock.nowUs + us;
    log.matched = false;
    return FINISHED;
  }

  /** Opens the window. If it does not open, returns how the step ends. */
  function open(): number | undefined {
    log.status = readStatus(chip) & LOG_STATUS_BITS;
    log.changed = false;
    const access = askForLog(chip, clock.nowUs);
    if (access === 'open') return undefined;
    if (access === 'later') return clock.nowUs + LOG_POLL_US;
    log.changed = true;
    log.lookUs = clock.nowUs + BUSY_RETRY_US;
    return FINISHED;
  }

  function store(): number {
    if (receipt.stored === undefined) return WHEN_WOKEN;
    if (!receipt.stored) {
      const message =
        'the flash takes no writes; the chip keeps ' + (fresh.length ? toHex(fresh[0]) : 'its log');
      journal.report({ kind: 'log', name, state: 'not-stored', message });
      return later(FLASH_RETRY_US);
    }
    const rationed = clock.nowUs < rationedUntilUs(log);
    fresh.splice(0, carried);
    if (!fresh.length) {
      // A full log ignores triggers. This is stored ahead of the erase, so no power cut can hide it.
      if (cursor.rows === ROW_COUNT)
        journal.report({
          kind: 'log',
          name,
          state: 'full',
          reason: rationed ? 'ration' : undefined,
        });
      return FINISHED;
    }
    const row = fresh[0];
    const record: RecordFields = { chip: name, raw: toHex(row) };
    // A written row ends in binary 101 (Table 14).
    if ((row[ROW_BYTES - 1] & 7) !== 5) record.damaged = true;
    const maybeDuplicates =
      cursor.rows < (cursor.maybeDuplicates || 0) ? cursor.maybeDuplicates : undefined;
    if (maybeDuplicates) record.maybeDuplicate = true;
    if (cursor.rows < (log.oldRows || 0)) record.foundAtStart = true;
    // Rows share an entry only if they would have the same marks.
    const folds = rationed && !maybeDuplicates;
    cursor = { rows: cursor.rows, digest: cursor.digest, maybeDuplicates };
    carried = 0;
    do {
      cursor.digest = digestWith(storage, cursor.digest, row, 1);
      cursor.rows++;
      carried++;
    } while (
      folds &&
      cursor.rows !== log.oldRows &&
      fresh[carried] &&
      sameItems(row, fresh[carried])
    );
    if (carried > 1) record.count = carried;
    // A blank row between written ones moves the cursor, and is no record.
    receipt = storeCursor(parts, log, cursor, isBlankRow(row, 0) ? undefined : record);
    return WHEN_WOKEN;
  }

  /** Decides which of the log's rows are new. `same`: it begins with the rows that are stored. */
  function reconcile(bytes: Uint8Array, count: number, same: boolean): number {
    if (log.oldRows === undefined) log.oldRows = count;
    else if (!same || (cursor.erasing && !log.kept)) log.oldRows = 0;
    if (!same || cursor.erasing) {
      if (!same && !cursor.erasing) journal.report({ kind: 'log', name, state: 'replaced' });
      // The same rows after an erase that may have happened could be new ones: keep both.
      if (same && log.kept) cursor = { rows: cursor.rows, digest: cursor.digest };
      else cursor = { rows: 0, digest: 0, maybeDuplicates: same ? cursor.rows : undefined };
      receipt = storeCursor(parts, log, cursor);
    }
    for (let row = cursor.rows; row < count; row++) fresh.push(rowOf(bytes, row));
    log.matched = true;
    return go(machine, store);
  }

  /** Anything new in the whole log counts once a second window has shown the same. */
  function judgeWholeLog(): number {
    const count = countWritten(seen);
    if (seen && count >= 0) {
      const same = startsWithStored(storage, seen, count, cursor);
      const twice = seenBefore && seenBefore.length === seen.length && sameItems(seenBefore, seen);
      if (twice || (same && count === cursor.rows && count > 0))
        return reconcile(seen, count, same);
    }
    return ++wholeReads < WHOLE_READ_TRIES ? go(machine, readWholeLog) : later(UNSETTLED_RETRY_US);
  }

  function readWholeLog(): number {
    const shut = open();
    if (shut !== undefined) return shut;
    const bytes = readLog(chip, cursor.rows);
    rearm(chip, clock.nowUs);
    seenBefore = seen;
    seen = bytes;
    return go(machine, judgeWholeLog);
  }

  /** The usual case, one new record: its row, the blank one after it, and its row again. */
  function fetchOne(): number {
    const shut = open();
    if (shut !== undefined) return shut;
    const last = cursor.rows === ROW_COUNT - 1;
    const first = readRows(chip, cursor.rows, last ? 1 : 2);
    const lone = first && !isBlankRow(first, 0) && (last || isBlankRow(first, 1));
    const second = lone ? readRows(chip, cursor.rows, 1) : undefined;
    rearm(chip, clock.nowUs);
    if (!first || !second || countWritten(second) < 0 || !sameItems(second, first))
      return go(machine, readWholeLog);
    fresh.push(second);
    return go(machine, store);
  }

  /** What is already read is worth storing even if the chip has gone since. */
  function ifChipLost(): number | undefined {
    return machine.state === store || chip.epoch === epoch ? undefined : FINISHED;
  }

  const usual = log.matched && cursor.rows < ROW_COUNT && !cursor.erasing;
  return runMachine(machine, usual ? fetchOne : readWholeLog, ifChipLost);
}
