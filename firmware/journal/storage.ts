/**
 * Work on bytes. An interpreter takes some thousand instructions for each turn of a loop, so each
 * function uses the HAL's native code where there is some.
 */
import type { Hal } from '../../hal/hal.js';
import { sameItems } from '../util/bytes.js';

/** What the journal needs of the platform. */
export type Storage = Pick<Hal, 'flash' | 'crc32' | 'textToBytes' | 'bytesToText'>;

/** How much of a page is checked at a time, and the CRC-32 of that many erased bytes. */
export const BLANK_CHECK_BYTES = 1024;
const BLANK_CRC = -0x47c5000c;
/** 0xEDB88320, as the signed number that both engines keep as an integer. */
const POLYNOMIAL = -0x12477ce0;
/** Espruino takes a limited number of arguments, on its C stack. */
const CHARS_PER_CALL = 32;
const QUESTION_MARK = 0x3f;

export function crc32(hal: Storage, bytes: Uint8Array): number {
  if (hal.crc32) return hal.crc32(bytes) | 0;
  let crc = -1;
  for (let i = 0; i < bytes.length; i++) {
    crc ^= bytes[i];
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (-(crc & 1) & POLYNOMIAL);
  }
  return ~crc;
}

/** Into a new buffer, so that a read which fails gives zeros and not what an earlier one gave. */
export function readBytes(hal: Storage, start: number, length: number): Uint8Array {
  const bytes = new Uint8Array(length);
  hal.flash.read(start, bytes);
  return bytes;
}

export function isBlank(hal: Storage, start: number, length: number): boolean {
  const bytes = readBytes(hal, start, length);
  const crc = hal.crc32 && crc32(hal, bytes);
  if (crc !== undefined && length === BLANK_CHECK_BYTES) return crc === BLANK_CRC;
  const words = new Int32Array(bytes.buffer);
  if (crc !== undefined) {
    words.fill(-1);
    return crc === crc32(hal, bytes);
  }
  let i = words.length;
  while (i-- && words[i] === -1);
  return i < 0;
}

/** True if the flash has these bytes, which fill their buffer. */
export function readsBack(hal: Storage, start: number, bytes: Uint8Array): boolean {
  const back = readBytes(hal, start, bytes.length);
  if (hal.crc32) return hal.crc32(back) === hal.crc32(bytes);
  return sameItems(new Int32Array(back.buffer), new Int32Array(bytes.buffer));
}

/** A character that is not ASCII becomes a question mark. */
export function putText(hal: Storage, text: string, into: Uint8Array, at: number): void {
  const ascii = hal.textToBytes && hal.textToBytes(text);
  if (ascii) return into.set(ascii, at);
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    into[at + i] = code < 0x80 ? code : QUESTION_MARK;
  }
}

export function getText(hal: Storage, bytes: Uint8Array, start: number, end: number): string {
  if (hal.bytesToText && end > start)
    return hal.bytesToText(new Uint8Array(bytes.buffer, start, end - start));
  let text = '';
  for (let at = start; at < end; at += CHARS_PER_CALL) {
    const piece = new Uint8Array(bytes.buffer, at, Math.min(CHARS_PER_CALL, end - at));
    text += String.fromCharCode.apply(null, piece as unknown as number[]);
  }
  return text;
}
