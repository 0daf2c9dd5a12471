/**
 * How much of a chip's log is in the journal. Two faults can give the same bytes, so records are
 * told apart by position. A record and its cursor are one entry in flash.
 */
import type { Chip } from '../asc/chip.js';
import { ROW_BYTES } from '../asc/registers.js';
import { crc32, type Storage } from '../journal/storage.js';
import { savedKey, type SavedKey, type Stored } from '../journal/saved.js';
import { rowOf } from './rows.js';

export interface Cursor {
  /** Rows stored, and a digest that shows whether the log still begins with those. */
  rows: number;
  digest: number;
  /** The log was about to be erased. */
  erasing?: boolean;
  /** So many of the first rows may be in the journal twice. */
  maybeDuplicates?: number;
  /** The seconds of uptime that it takes for the ration of erases to be whole again. */
  owedS?: number;
}

// In flash a cursor is [rows, digest, mark], and then `owedS` unless that is 0.
// Marks from MARK_DUPLICATES up count the rows that may be duplicates.
const MARK_ERASING = 1;
const MARK_DUPLICATES = 2;
const DIGEST_BYTES = 4;

function encodeCursor(cursor: Cursor): Stored {
  const mark = cursor.maybeDuplicates === undefined ? 0 : MARK_DUPLICATES + cursor.maybeDuplicates;
  const stored = [cursor.rows, cursor.digest, cursor.erasing ? MARK_ERASING : mark];
  if (cursor.owedS) stored.push(cursor.owedS);
  return stored;
}

function decodeCursor(stored: Stored): Cursor {
  const [rows, digest, mark, owedS] = stored as number[];
  const maybeDuplicates = mark >= MARK_DUPLICATES ? mark - MARK_DUPLICATES : undefined;
  return { rows, digest, erasing: mark === MARK_ERASING, maybeDuplicates, owedS };
}

/** In the records' stream. */
export function cursorKey(chip: Chip): SavedKey<Cursor> {
  return savedKey('log ' + chip.table.name, { encode: encodeCursor, decode: decodeCursor });
}

export function emptyCursor(): Cursor {
  return { rows: 0, digest: 0 };
}

/** Takes the first `count` rows of `bytes` into a digest. */
export function digestWith(
  storage: Storage,
  digest: number,
  bytes: Uint8Array,
  count: number,
): number {
  // Each row makes it the CRC of the digest so far, low byte first, and the row.
  const words = new Int32Array(3);
  const input = new Uint8Array(words.buffer, 0, DIGEST_BYTES + ROW_BYTES);
  words[0] = digest;
  for (let row = 0; row < count; row++) {
    input.set(rowOf(bytes, row), DIGEST_BYTES);
    words[0] = crc32(storage, input);
  }
  return words[0];
}

/** True if a log of `count` rows begins with those that the cursor stands for. */
export function startsWithStored(
  storage: Storage,
  bytes: Uint8Array,
  count: number,
  cursor: Cursor,
): boolean {
  return count >= cursor.rows && digestWith(storage, 0, bytes, cursor.rows) === cursor.digest;
}
