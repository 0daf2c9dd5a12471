/** Checked pieces of text in the board flash, and the tables that they make up. */
import { crc32, getText, putText, type Storage } from '../journal/storage.js';
import type { Outcome } from '../protocol/lines.js';
import { refusal } from '../protocol/outcome.js';
import { FILE_OPENING, RECORD_HEAD, addToDigest, inWords } from '../protocol/stored.js';
import type { Tables } from '../protocol/tables.js';
import { findUnknown } from './known.js';

/** One bad read must not cost the unit its file. */
const READ_TRIES = 3;
const LONGEST_KEY = 60;

/** Where a run of records has been read to, and the digest of those so far. */
export interface Cursor {
  readonly storage: Storage;
  at: number;
  readonly end: number;
  digest: number;
  /** This firmware has found before that it knows all their keys. */
  isKnown?: boolean;
}

/** A key of the tables, and its value. A list may come in several parts. */
export type Part = [string, unknown];

/** Calls `transfer` for each stretch of `bytes` that lies within one page. */
function byPage(
  { flash }: Storage,
  at: number,
  bytes: Uint8Array,
  transfer: (offset: number, stretch: Uint8Array) => void,
): void {
  for (let done = 0; done < bytes.length;) {
    const room = flash.pageBytes - ((at + done) % flash.pageBytes);
    const count = Math.min(room, bytes.length - done);
    transfer(at + done, new Uint8Array(bytes.buffer, done, count));
    done += count;
  }
}

export function readSpan(storage: Storage, at: number, length: number): Uint8Array {
  const bytes = new Uint8Array(length);
  byPage(storage, at, bytes, (offset, stretch) => storage.flash.read(offset, stretch));
  return bytes;
}

/** True if the text, which fills whole words, reads back. */
export function writeText(storage: Storage, at: number, text: string): boolean {
  const bytes = new Uint8Array(text.length);
  putText(storage, text, bytes, 0);
  byPage(storage, at, bytes, (offset, stretch) => storage.flash.write(offset, stretch));
  const crc = crc32(storage, bytes);
  for (let tries = 0; tries < READ_TRIES; tries++)
    if (crc32(storage, readSpan(storage, at, bytes.length)) === crc) return true;
  return false;
}

function tryRecord(cursor: Cursor): string | undefined {
  const { storage, at, end } = cursor;
  if (at + RECORD_HEAD > end) return undefined;
  const codes = readSpan(storage, at, RECORD_HEAD);
  const head = String.fromCharCode.apply(undefined, codes as unknown as number[]);
  const length = parseInt(head.substr(0, 4), 16);
  const next = at + RECORD_HEAD + inWords(length);
  if (!(length > 0 && next <= end)) return undefined;
  const bytes = readSpan(storage, at + RECORD_HEAD, inWords(length));
  const crc = crc32(storage, new Uint8Array(bytes.buffer, 0, length));
  if (crc !== (parseInt(head.substr(4), 16) | 0)) return undefined;
  cursor.at = next;
  cursor.digest = addToDigest(cursor.digest, crc);
  return getText(storage, bytes, 0, length);
}

/** The next record's text, or nothing if it is damaged. */
export function readRecord(cursor: Cursor): string | undefined {
  let text: string | undefined;
  for (let tries = 0; !text && tries < READ_TRIES; tries++) text = tryRecord(cursor);
  return text;
}

export function parseList(text: string | undefined): unknown[] | undefined {
  try {
    const value: unknown = JSON.parse(text || '');
    return Array.isArray(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

export function damaged(): Outcome {
  return refusal('damaged', 'the file fails its check');
}

export function newerTools(what: string): Outcome {
  const message = 'the file is from newer tools: this firmware does not know ';
  return refusal('newer', message + what.substr(0, LONGEST_KEY) + '; use flash');
}

/** The next part of the tables, nothing for a piece of the file's own text, or why it cannot be used. */
export function readPart(cursor: Cursor): Part | Outcome | undefined {
  const text = readRecord(cursor);
  if (text && text.substr(0, FILE_OPENING.length) === FILE_OPENING) return undefined;
  const part = parseList(text);
  if (!part || part.length !== 2 || typeof part[0] !== 'string') return damaged();
  const unknown = !cursor.isKnown && findUnknown(part[0], part[1]);
  return unknown ? newerTools(unknown) : (part as Part);
}

export function addPart(tables: Partial<Tables>, [key, value]: Part): void {
  const fields = tables as Record<string, unknown>;
  const list = fields[key];
  if (Array.isArray(list) && Array.isArray(value)) value.forEach((item) => list.push(item));
  else fields[key] = value;
}

export function isWhole(tables: Partial<Tables>): tables is Tables {
  const { fingerprint, features, buses, chips, channels } = tables;
  const lists = [features, buses, chips, channels];
  return typeof fingerprint === 'string' && fingerprint.length === 8 && lists.every(Array.isArray);
}

/** Reads all the tables at once. Without `withChannels` they take little memory. */
export function readTables(cursor: Cursor, withChannels: boolean): Tables | Outcome {
  const tables: Partial<Tables> = { channels: [] };
  for (let part; cursor.at < cursor.end && (part = readPart(cursor));) {
    if (!Array.isArray(part)) return part;
    if (withChannels || part[0] !== 'channels') addPart(tables, part);
  }
  return isWhole(tables) ? tables : damaged();
}

export function isRefusal(result: Tables | Outcome): result is Outcome {
  return !!(result as Outcome).error;
}
