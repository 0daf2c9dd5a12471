/**
 * READ_STATUS, and programming mode. One status byte has the mode bits and the other the fault
 * count, and the data sheet gives both orders. Here the mode byte is always the low half.
 */
import { AGREEMENT_TRIES, instruct, readAgreed, transfer, type Chip } from './chip.js';
import {
  ENABLE_PROG,
  ENABLE_USER,
  NO_ADDRESS,
  READ_STATUS,
  STATUS_CFGARRAY_DONE,
  STATUS_CFG_SHADOW_REG_REFRESH,
  STATUS_DUALBOOT_CRC_ERROR,
  STATUS_I2CSA_DONE,
  STATUS_PROG_MODE,
  STATUS_RESERVED,
} from './registers.js';

/** The `likeness` of a healthy chip's mode byte. */
const FULL_LIKENESS = 4;

/** How much a byte looks like the mode byte of a programmed chip. */
function likeness(byte: number): number {
  if (byte & STATUS_RESERVED || !(byte & STATUS_I2CSA_DONE)) return 0;
  return 1 + (byte & STATUS_CFGARRAY_DONE ? 2 : 0) + (byte & STATUS_DUALBOOT_CRC_ERROR ? 0 : 1);
}

/** Which of the two bytes has the mode bits. Until that is known, the one that looks more like it. */
export function modeByteOf(chip: Chip, bytes: Uint8Array): number {
  if (chip.modeByte !== undefined) return chip.modeByte;
  return bytes[1] & STATUS_I2CSA_DONE && likeness(bytes[1]) > likeness(bytes[0]) ? 1 : 0;
}

/** The same where there is no doubt: it is known, or just one byte is as a healthy chip's mode byte is. */
export function evidentModeByte(chip: Chip): number | undefined {
  if (chip.modeByte !== undefined) return chip.modeByte;
  const bytes = readAgreed(chip, READ_STATUS, NO_ADDRESS, 2);
  if (!bytes) return undefined;
  const second = likeness(bytes[1]) === FULL_LIKENESS;
  return (likeness(bytes[0]) === FULL_LIKENESS) === second ? undefined : +second;
}

function inOrder(chip: Chip, bytes: Uint8Array): number {
  return modeByteOf(chip, bytes) ? (bytes[0] << 8) | bytes[1] : (bytes[1] << 8) | bytes[0];
}

/** One unchecked read, or -1. */
export function readStatus(chip: Chip): number {
  if (!instruct(chip, READ_STATUS, NO_ADDRESS, chip.buffers.in2)) return -1;
  const status = inOrder(chip, chip.buffers.in2);
  if (status & STATUS_CFG_SHADOW_REG_REFRESH) chip.refreshed = true;
  return status;
}

/** Read until it agrees with itself; 0 if the chip has gone. */
export function agreedStatus(chip: Chip): number {
  const bytes = readAgreed(chip, READ_STATUS, NO_ADDRESS, 2);
  return bytes ? inOrder(chip, bytes) : 0;
}

/** PROG_MODE has come on in one byte and nothing else has changed, so that is the mode byte. */
function learnOrder(chip: Chip, before: Uint8Array, after: Uint8Array): void {
  for (let byte = 0; byte < 2; byte++) {
    const rose = after[byte] - before[byte] === STATUS_PROG_MODE && after[byte] & STATUS_PROG_MODE;
    if (rose && after[1 - byte] === before[1 - byte]) chip.modeByte = byte;
  }
}

/** Enters or leaves programming mode. True once the status shows that. */
export function setProgramming(chip: Chip, programming: boolean): boolean {
  // The key is 0xE53D, low byte first (Figure 41).
  const bytes = new Uint8Array(programming ? [ENABLE_PROG, 0x3d, 0xe5] : [ENABLE_USER]);
  const learning = programming && chip.modeByte === undefined;
  const before = learning ? readAgreed(chip, READ_STATUS, NO_ADDRESS, 2) : undefined;
  let shown = false;
  for (let tries = 0; !shown && tries < AGREEMENT_TRIES && transfer(chip, bytes); tries++) {
    const after = readAgreed(chip, READ_STATUS, NO_ADDRESS, 2);
    if (before && after) learnOrder(chip, before, after);
    shown = !!after && !(inOrder(chip, after) & STATUS_PROG_MODE) !== programming;
  }
  // Until the order of the status bytes is known, a count of records can pass for the mode.
  if (!programming)
    chip.mustLeaveProgramming = !shown && chip.online && chip.modeByte !== undefined;
  return shown;
}

/** Enters programming mode for a moment, and notes if the chip is to go back to user mode. */
export function borrowProgramming(chip: Chip): void {
  const before = readAgreed(chip, READ_STATUS, NO_ADDRESS, 2);
  if (!before) return;
  // A count of seven looks like the mode byte in programming mode. Entering it tells the two apart.
  if (chip.modeByte === undefined && likeness(before[0]) && likeness(before[1])) {
    setProgramming(chip, true);
  }
  if (inOrder(chip, before) & STATUS_PROG_MODE) return;
  chip.mustLeaveProgramming = true;
  setProgramming(chip, true);
}
