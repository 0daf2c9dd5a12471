/** The CRC-32 that lets either end of the serial line tell a damaged line from a whole one. */
import type { Hal } from '../../hal/hal.js';
import { crc32, putText, type Storage } from '../journal/storage.js';

export type Checker = Storage & Pick<Hal, 'textCrc32'>;

/** Keeps the leading zeros of four hex digits. */
const FIFTH_DIGIT = 0x10000;

function bytesOf(hal: Checker, text: string): Uint8Array {
  let bytes = hal.textToBytes && hal.textToBytes(text);
  if (!bytes) putText(hal, text, (bytes = new Uint8Array(text.length)), 0);
  return bytes;
}

/** Eight hex digits, made in two halves so that no engine needs a floating-point number. */
export function crcOf(hal: Checker, text: string): string {
  const crc = hal.textCrc32 ? hal.textCrc32(text) | 0 : crc32(hal, bytesOf(hal, text));
  return (
    (FIFTH_DIGIT | ((crc >> 16) & 0xffff)).toString(16).substr(1) +
    (FIFTH_DIGIT | (crc & 0xffff)).toString(16).substr(1)
  );
}

/** A JSON object with `more` properties, and last a `crc` of all the text before it. */
export function sealed(hal: Checker, json: string, more: string): string {
  const body = json.substr(0, json.length - 1) + more;
  return body + ',"crc":"' + crcOf(hal, body) + '"}';
}
