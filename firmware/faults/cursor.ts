/**
 * How much of a chip's log is in the journal. Two faults can give the same bytes, so records are
 * told apart by position. A record and its cursor are one entry in flash.
 */
import type { Chip } from '../asc/chip.js';
import { crc32, type Storage } from '../journal/entry.js';
import { savedKey, type SavedKey, type Stored } from '../journal/saved.js';
import { fromHex, toHex } from '../util/bytes.js';

export interface Cursor {
  /** Rows stored, and a digest that shows whether the log still begins with those. */
  rows: number;
  digest: number;
  /** The log was about to be erased. */
  erasing?: boolean;
  /** So many of the first rows may be in the journal twice. */
  maybeDuplicates?: number;
}

// In flash a cursor is [rows, digest, mark]. Marks from MARK_DUPLICATES up count the rows that may be duplicates.
const MARK_ERASING = 1;
const MARK_DUPLICATES = 2;

function encodeCursor(cursor: Cursor): Stored {
  const mark = cursor.maybeDuplicates === undefined ? 0 : MARK_DUPLICATES + cursor.maybeDuplicates;
  return [cursor.rows, cursor.digest, cursor.erasing ? MARK_ERASING : mark];
}

function decodeCursor(stored: Stored): Cursor {
  const [rows, digest, mark] = stored as number[];
  const maybeDuplicates = mark >= MARK_DUPLICATES ? mark - MARK_DUPLICATES : undefined;
  return { rows, digest, erasing: mark === MARK_ERASING, maybeDuplicates };
}

/** In the records' stream. */
export function cursorKey(chip: Chip): SavedKey<Cursor> {
  return savedKey('log ' + chip.table.name, { encode: encodeCursor, decode: decodeCursor });
}

export function emptyCursor(): Cursor {
  return { rows: 0, digest: 0 };
}

export function digestWith(storage: Storage, digest: number, raw: string): number {
  return crc32(storage, fromHex(toHex(new Uint8Array(new Int32Array([digest]).buffer)) + raw));
}

/** True if the log begins with the rows that the cursor stands for. */
export function startsWithStored(storage: Storage, rows: string[], cursor: Cursor): boolean {
  if (rows.length < cursor.rows) return false;
  let digest = 0;
  for (let row = 0; row < cursor.rows; row++) digest = digestWith(storage, digest, rows[row]);
  return digest === cursor.digest;
}
