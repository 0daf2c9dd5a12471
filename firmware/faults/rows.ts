/** Reads rows of the fault log, as hex, inside a window that the caller has opened. */
import { instruct, type Chip } from '../asc/chip.js';
import {
  BLANK_ROW,
  NO_ADDRESS,
  READ_ALL_FAULT_EEPROM,
  READ_FAULT_RECORD_EEPROM,
  ROW_BYTES,
  ROW_COUNT,
} from '../asc/registers.js';
import { toHex } from '../util/bytes.js';

/** Left as bytes, since recording is off until the caller has re-armed. */
export function readRows(chip: Chip, first: number, count: number): Uint8Array | undefined {
  const bytes = new Uint8Array(count * ROW_BYTES);
  const read = first
    ? instruct(chip, READ_FAULT_RECORD_EEPROM, first << 4, bytes)
    : instruct(chip, READ_ALL_FAULT_EEPROM, NO_ADDRESS, bytes);
  return read ? bytes : undefined;
}

export function isBlankRow(bytes: Uint8Array, row: number): boolean {
  let i = ROW_BYTES;
  while (i-- && !bytes[row * ROW_BYTES + i]);
  return i < 0;
}

/** The rows that are expected and one more; if that one is written, the rest as well. */
export function readLog(chip: Chip, expected: number): Uint8Array | undefined {
  const count = Math.min(expected + 1, ROW_COUNT);
  const head = readRows(chip, 0, count);
  if (!head || count === ROW_COUNT || isBlankRow(head, expected)) return head;
  const tail = readRows(chip, count, ROW_COUNT - count);
  if (!tail) return undefined;
  const whole = new Uint8Array(ROW_COUNT * ROW_BYTES);
  whole.set(head);
  whole.set(tail, head.length);
  return whole;
}

/** Up to the last written row. Nothing if a row is all ones, which is no chip's answer. */
export function writtenRows(bytes?: Uint8Array): string[] | undefined {
  if (!bytes) return undefined;
  const rows: string[] = [];
  for (let at = 0; at < bytes.length; at += ROW_BYTES) {
    rows.push(toHex(new Uint8Array(bytes.buffer, at, ROW_BYTES)));
  }
  while (rows[rows.length - 1] === BLANK_ROW) rows.pop();
  return rows.indexOf('ffffffffffffff') < 0 ? rows : undefined;
}
