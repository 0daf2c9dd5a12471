/**
 * One entry in flash, format version 1. Numbers are little-endian.
 *
 *   0  magic, 0xA5
 *   1  version << 4 | stream
 *   2  length of the text, 16 bits, a multiple of four
 *   4  serial, 32 bits: rises with every entry, and orders the pages
 *   8  seq, a 64-bit float: the last one given out (a snapshot has its alarm's)
 *  16  ASCII text: saved state as JSON, a line feed, a console line, spaces. Either may be empty
 *  ..  CRC-32 of all the above
 *
 * A page has no header, so each entry stands alone and damage costs only what it touches.
 */
import {
  BLANK_CHECK_BYTES,
  crc32,
  getText,
  isBlank,
  putText,
  readBytes,
  type Storage,
} from './storage.js';

const MAGIC = 0xa5;
const FORMAT_VERSION = 1;
const HEADER_BYTES = 16;
const CRC_BYTES = 4;
/** The end of each page, which holds no entry. */
export const PROOF_BYTES = 4;
/** The CRC-32 of any bytes that end in their own CRC-32. */
const CRC_RESIDUE = 0x2144df1c;
const FOUR_SPACES = 0x20202020;
const OPENING_BRACE = 0x7b;
/** How much is searched for the magic at a time. */
const SEARCH_BYTES = 128;

export interface Entry {
  stream: number;
  serial: number;
  lastSeq: number;
  bytes: Uint8Array;
}

/** A reading position. The page is finished when `within` reaches its size. */
export interface Place {
  page: number;
  within: number;
  /** Set on passing bytes that are neither an entry nor erased. */
  metJunk?: boolean;
  /** Is given each entry that was written to its end, and yet fails its CRC. */
  onDamaged?(entry: Entry): void;
}

/** The size in flash of an entry with so many characters. */
export function entryBytes(characters: number): number {
  return HEADER_BYTES + ((characters + 3) & ~3) + CRC_BYTES;
}

export function encodeEntry(
  hal: Storage,
  stream: number,
  serial: number,
  seq: number,
  text: string,
): Uint8Array {
  const bytes = new Uint8Array(entryBytes(text.length));
  const end = bytes.length - CRC_BYTES;
  const view = new DataView(bytes.buffer);
  view.setInt32(end - 4, FOUR_SPACES);
  putText(hal, text, bytes, HEADER_BYTES);
  bytes[0] = MAGIC;
  bytes[1] = (FORMAT_VERSION << 4) | stream;
  view.setUint16(2, end - HEADER_BYTES, true);
  view.setUint32(4, serial, true);
  view.setFloat64(8, seq, true);
  view.setInt32(end, crc32(hal, new Uint8Array(bytes.buffer, 0, end)), true);
  return bytes;
}

export function hasState(entry: Entry): boolean {
  return entry.bytes[HEADER_BYTES] === OPENING_BRACE;
}

/** The saved state and the line, as text. The line may end in spaces. */
export function entryParts(hal: Storage, entry: Entry): string[] {
  return getText(hal, entry.bytes, HEADER_BYTES, entry.bytes.length - CRC_BYTES).split('\n');
}

/** Moves past one stretch of erased flash, or else towards the next byte that could be a magic. */
function searchOn(hal: Storage, place: Place, start: number, seemsBlank: boolean): void {
  const left = hal.flash.pageBytes - PROOF_BYTES - place.within;
  const length = Math.min(BLANK_CHECK_BYTES, left);
  if (left <= 0 || (seemsBlank && isBlank(hal, start, length))) {
    place.within += length < left ? length : left + PROOF_BYTES;
    return;
  }
  const stretch = readBytes(hal, start, Math.min(SEARCH_BYTES, left));
  stretch[0] = 0;
  const found = stretch.indexOf(MAGIC);
  place.within += found < 0 ? stretch.length : (found + 3) & ~3;
  place.metJunk = true;
}

/** The entry at `place`, if an intact one starts there. Always moves on, by a bounded step. */
export function readEntry(hal: Storage, place: Place): Entry | undefined {
  const pageBytes = hal.flash.pageBytes;
  const start = place.page * pageBytes + place.within;
  const head = readBytes(hal, start, 4);
  const length = HEADER_BYTES + (head[2] | (head[3] << 8)) + CRC_BYTES;
  const fits = !(length & 3) && place.within + length <= pageBytes;
  if (head[0] === MAGIC && head[1] >> 1 === FORMAT_VERSION << 3 && fits) {
    const bytes = readBytes(hal, start, length);
    const view = new DataView(bytes.buffer);
    const serial = view.getUint32(4, true);
    const entry = { stream: head[1] & 1, serial, lastSeq: view.getFloat64(8, true), bytes };
    if (crc32(hal, bytes) === CRC_RESIDUE) {
      place.within += length;
      return entry;
    }
    if (place.onDamaged && view.getInt32(length - CRC_BYTES) !== -1) place.onDamaged(entry);
  }
  searchOn(hal, place, start, head[0] === 0xff);
  return undefined;
}
