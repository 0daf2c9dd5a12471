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
import type { Hal } from '../../hal/hal.js';

/** What the journal needs of the platform. */
export type Storage = Pick<Hal, 'flash' | 'crc32'>;

const MAGIC = 0xa5;
const FORMAT_VERSION = 1;
const HEADER_BYTES = 16;
const CRC_BYTES = 4;
/** 0xEDB88320, as the signed number that both engines keep as an integer. */
const POLYNOMIAL = -0x12477ce0;
/** How much is searched for the magic at a time. */
const SEARCH_BYTES = 256;
/** Espruino takes a limited number of arguments, on its C stack. */
const CHARS_PER_CALL = 32;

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
}

export function crc32(hal: Storage, bytes: Uint8Array): number {
  if (hal.crc32) return hal.crc32(bytes) | 0;
  let crc = -1;
  for (let i = 0; i < bytes.length; i++) {
    crc ^= bytes[i];
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (-(crc & 1) & POLYNOMIAL);
  }
  return ~crc;
}

export function encodeEntry(
  hal: Storage,
  stream: number,
  serial: number,
  seq: number,
  text: string,
): Uint8Array {
  const length = (text.length + 3) & ~3;
  const end = HEADER_BYTES + length;
  const bytes = new Uint8Array(end + CRC_BYTES);
  const view = new DataView(bytes.buffer);
  bytes[0] = MAGIC;
  bytes[1] = (FORMAT_VERSION << 4) | stream;
  view.setUint16(2, length, true);
  view.setUint32(4, serial, true);
  view.setFloat64(8, seq, true);
  for (let i = 0; i < length; i++) {
    const code = i < text.length ? text.charCodeAt(i) : 0x20;
    bytes[HEADER_BYTES + i] = code < 0x80 ? code : 0x3f;
  }
  view.setInt32(end, crc32(hal, new Uint8Array(bytes.buffer, 0, end)), true);
  return bytes;
}

/** The saved state and the line, as text. */
export function entryParts(entry: Entry): string[] {
  const end = entry.bytes.length - CRC_BYTES;
  let text = '';
  for (let at = HEADER_BYTES; at < end; at += CHARS_PER_CALL) {
    const piece = new Uint8Array(entry.bytes.buffer, at, Math.min(CHARS_PER_CALL, end - at));
    text += String.fromCharCode.apply(null, piece as unknown as number[]);
  }
  return text.split('\n').map((part) => part.trim());
}

/** Moves to the next magic byte that could start an entry, within one stretch of the page. */
function searchOn(hal: Storage, place: Place): void {
  const stretch = new Uint8Array(Math.min(SEARCH_BYTES, hal.flash.pageBytes - place.within));
  hal.flash.read(place.page * hal.flash.pageBytes + place.within, stretch);
  stretch[0] = 0;
  const found = stretch.indexOf(MAGIC);
  place.within += found < 0 ? stretch.length : (found + 3) & ~3;
}

/** The entry at `place`, if an intact one starts there. Always moves on, by a bounded step. */
export function readEntry(hal: Storage, place: Place): Entry | undefined {
  const flash = hal.flash;
  const start = place.page * flash.pageBytes + place.within;
  const head = new Uint8Array(4);
  flash.read(start, head);
  const end = HEADER_BYTES + (head[2] | (head[3] << 8));
  const fits = !(end & 3) && place.within + end + CRC_BYTES <= flash.pageBytes;
  if (head[0] === MAGIC && head[1] >> 1 === FORMAT_VERSION << 3 && fits) {
    const bytes = new Uint8Array(end + CRC_BYTES);
    const view = new DataView(bytes.buffer);
    flash.read(start, bytes);
    if (view.getInt32(end, true) === crc32(hal, new Uint8Array(bytes.buffer, 0, end))) {
      place.within += bytes.length;
      const serial = view.getUint32(4, true);
      return { stream: head[1] & 1, serial, lastSeq: view.getFloat64(8, true), bytes };
    }
  }
  searchOn(hal, place);
  return undefined;
}
