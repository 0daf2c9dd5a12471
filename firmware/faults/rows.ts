/** Reads rows of the fault log, inside a window that the caller has opened. */
import { instruct, type Chip } from '../asc/chip.js';
import {
  NO_ADDRESS,
  READ_ALL_FAULT_EEPROM,
  READ_FAULT_RECORD_EEPROM,
  ROW_BYTES,
  ROW_COUNT,
} from '../asc/registers.js';

export function readRows(chip: Chip, first: number, count: number): Uint8Array | undefined {
  const bytes = new Uint8Array(count * ROW_BYTES);
  const read = first
    ? instruct(chip, READ_FAULT_RECORD_EEPROM, first << 4, bytes)
    : instruct(chip, READ_ALL_FAULT_EEPROM, NO_ADDRESS, bytes);
  return read ? bytes : undefined;
}

function isRowOf(value: number, bytes: Uint8Array, row: number): boolean {
  const first = row * ROW_BYTES;
  let at = first + ROW_BYTES;
  while (at-- > first && bytes[at] === value);
  return at < first;
}

export function isBlankRow(bytes: Uint8Array, row: number): boolean {
  return isRowOf(0, bytes, row);
}

export function rowOf(bytes: Uint8Array, row: number): Uint8Array {
  return new Uint8Array(bytes.buffer, bytes.byteOffset + row * ROW_BYTES, ROW_BYTES);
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

/** The rows up to the last written one. -1 if the read failed or a row is all ones, which is no chip's answer. */
export function countWritten(bytes?: Uint8Array): number {
  if (!bytes) return -1;
  let count = 0;
  for (let row = bytes.length / ROW_BYTES - 1; row >= 0; row--) {
    if (!count && !isBlankRow(bytes, row)) count = row + 1;
    if (bytes[row * ROW_BYTES] === 0xff && isRowOf(0xff, bytes, row)) return -1;
  }
  return count;
}
