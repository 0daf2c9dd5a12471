/**
 * How much of a chip's log is in the journal. Two faults can give the same bytes, so records are
 * told apart by position: the cursor is a count of rows, and a digest shows that the rows below
 * it are still the ones we stored. A record and its cursor are one entry in flash.
 */
import { fromHex, toHex } from '../bytes.js';
import type { Chip, Core } from '../core.js';
import { crc32 } from '../journal/entry.js';
import { STREAM_RECORDS, post, type Post } from '../journal/journal.js';
import type { RecordFields } from '../protocol/lines.js';

/**
 * The status bits that may move when a record is written: the second byte, and the top of the
 * first, where the readout example puts the count. A change is only a hint; the rows decide.
 */
export const LOG_STATUS_BITS = 0xffe8;

/** Rows stored, their digest, and a mark. */
export type Cursor = [number, number, number];
export const MARK_NONE = 0;
/** The log was about to be erased. */
export const MARK_ERASING = 1;
/** Marks from here up say that so many rows, less this, may be in the journal twice. */
export const MARK_DOUBTED = 2;

export function cursorOf(core: Core, chip: Chip): Cursor {
  return (core.journal.saved[STREAM_RECORDS][chip.logKey] as Cursor) || [0, 0, MARK_NONE];
}

export function digestWith(core: Core, digest: number, raw: string): number {
  return crc32(core.hal, fromHex(toHex(new Uint8Array(new Int32Array([digest]).buffer)) + raw));
}

/** The cursor moves once the post has succeeded. */
export function postCursor(core: Core, chip: Chip, cursor: Cursor, record?: RecordFields): Post {
  const item: Post = { record, cursors: {}, uptimeUs: core.nowUs };
  item.cursors![chip.logKey] = cursor;
  return post(core, item);
}
