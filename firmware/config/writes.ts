/** Writes to the configuration registers. The chip acknowledges what it ignores, so each is read back. */
import { instruct, noteConfig, readAgreed, transfer, type Chip } from '../asc/chip.js';
import { mayBeRecording } from '../asc/monitor.js';
import {
  IMON1_CONFIG0,
  IMON_AVG_SELECT,
  LOAD_CFG_REG,
  NO_ADDRESS,
  READ_CFG_REG,
  READ_MEAS_CTRL,
  TRIM1_P0_LO,
  VMON1_CONFIG0,
  WRITE_CFG_REG,
  WRITE_CFG_REG_WMASK,
} from '../asc/registers.js';
import { outOfService } from '../monitor/service.js';
import type { Outcome } from '../protocol/lines.js';
import { refusal } from '../protocol/outcome.js';
import type { TrimTable } from '../protocol/tables.js';
import { hexAt } from '../util/bytes.js';

/** `address << 16 | bits we own << 8 | their value`: one register's part of a change. */
export type Edit = number;

/** Registers in one transfer, so that a step stays short. */
const RUN_LIMIT = 4;
export const WRITE_RETRY_US = 5000;
/** Longer than the 15 ms of a fault record; and for a chip seen busy, than sixteen in a row. */
const WRITE_TRIES = 8;
const BUSY_TRIES = 60;
const RUNG_DIGITS = 6;

export function busy(chip: Chip): Outcome {
  const message = chip.table.name + ' is recording faults, and takes no writes meanwhile';
  return chip.online ? refusal('chip-busy', message) : outOfService(chip);
}

/** Why a write did not take. */
export function ignored(chip: Chip): Outcome {
  const message = chip.table.name + ' ignores writes; check writeProtectPin and GPIO1';
  if (mayBeRecording(chip)) return busy(chip);
  // A reset undoes a write too, and the look for a record has just written over one sign of that.
  const marker = chip.buffers.in1;
  if (instruct(chip, READ_MEAS_CTRL, IMON_AVG_SELECT, marker) && !marker[0]) chip.refreshed = true;
  return refusal('write-protected', message);
}

/** Takes each try's failure, or nothing for one that worked. True if the write is worth another try. */
export type RetryBudget = (failure?: Outcome) => boolean;

/** A record that ends just after it has shut out a write looks like write protection, once. */
export function createRetryBudget(): RetryBudget {
  let busyTries = 0;
  let otherTries = 0;
  return function (failure): boolean {
    const recording = !!failure && failure.error === 'chip-busy';
    busyTries = failure ? busyTries + (recording ? 1 : 0) : 0;
    otherTries = failure && !recording ? otherTries + 1 : 0;
    const again = !!failure && busyTries < BUSY_TRIES && otherTries < WRITE_TRIES;
    if (!again) busyTries = otherTries = 0;
    return again;
  };
}

export function differs(chip: Chip, edit: Edit): boolean {
  return ((chip.config[edit >> 16] ^ edit) & (edit >> 8) & 0xff) !== 0;
}

/** Where a run from this address ends. A monitor's three registers go together, and alone. */
function runEnd(address: number): number {
  if (address < VMON1_CONFIG0) return Math.min(address + RUN_LIMIT, VMON1_CONFIG0);
  return address < IMON1_CONFIG0
    ? address + 3 - ((address - VMON1_CONFIG0) % 3)
    : address + RUN_LIMIT;
}

/**
 * Writes the leading edits in one transfer, and takes them off the list. Half of a trip code never
 * stands in the master registers, where another master's load would make it live.
 */
export function writeRun(chip: Chip, edits: Edit[]): Outcome | undefined {
  const address = edits[0] >> 16;
  const masked = [WRITE_CFG_REG_WMASK, address];
  const plain = [WRITE_CFG_REG, address];
  let length = 0;
  let taken = 0;
  let whole = 0xff;
  for (; taken < edits.length && address + length < runEnd(address); length++) {
    const gap = (edits[taken] >> 16) - address - length;
    if (gap && !(gap === 1 && length === 1 && runEnd(address) === address + 3)) break;
    const edit = gap ? 0 : edits[taken++];
    whole &= edit >> 8;
    // A mask bit of 1 keeps the chip's bit.
    masked.push(~(edit >> 8) & 0xff, edit & 0xff);
    plain.push(edit & 0xff);
  }
  transfer(chip, new Uint8Array(whole === 0xff ? plain : masked));
  const back = readAgreed(chip, READ_CFG_REG, address, length);
  if (!back) return outOfService(chip);
  noteConfig(chip, address, back);
  for (let i = 0; i < taken; i++) if (differs(chip, edits[i])) return ignored(chip);
  edits.splice(0, taken);
  return undefined;
}

/**
 * Makes the master registers live. That cannot be read back, but it follows a write that took,
 * and a record lasts 15 ms: if none is being written just before or just after, none was between.
 */
export function load(chip: Chip): Outcome | undefined {
  const errors = chip.busErrors;
  if (mayBeRecording(chip)) return busy(chip);
  instruct(chip, LOAD_CFG_REG, NO_ADDRESS);
  // Where a write may have vanished unreported, it is repeated, which changes nothing more.
  if (chip.busErrors || chip.software) {
    instruct(chip, LOAD_CFG_REG, NO_ADDRESS);
  }
  // A transfer that timed out can have outlasted a whole record.
  return mayBeRecording(chip) || chip.busErrors !== errors ? busy(chip) : undefined;
}

/** The edits for the master copy of a profile-0 setpoint (Table 22). */
export function setpointEdits(cell: number, count: number): Edit[] {
  const at = (TRIM1_P0_LO + 2 * cell) << 16;
  return [at | 0xff00 | (count & 0xff), (at + 0x10000) | 0x0f00 | (count >> 8)];
}

/** The trip code for a setpoint, from a `ladder`: the list of the codes, by the setpoint at which each begins. */
export function tripCodeFor(ladder: string, setpoint: number): number {
  let low = 0;
  let high = ladder.length / RUNG_DIGITS - 1;
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (hexAt(ladder, middle * RUNG_DIGITS, 3) <= setpoint) low = middle;
    else high = middle - 1;
  }
  return hexAt(ladder, low * RUNG_DIGITS + 3, 3);
}

/** The edits for a window that suits every setpoint from `low` to `high` (Table 28). */
export function windowEdits(trim: TrimTable, cell: number, low: number, high: number): Edit[] {
  const at = (VMON1_CONFIG0 + 3 * cell) << 16;
  const edits = [at, at + 0x10000, at + 0x20000];
  if (trim.ladderA) {
    const a = tripCodeFor(trim.ladderA, high);
    edits[0] |= 0xc000 | ((a & 3) << 6);
    edits[1] |= 0x0f00 | ((a >> 2) & 15);
    edits[2] |= 0xf000 | ((a >> 6) << 4);
  }
  if (trim.ladderB) {
    const b = tripCodeFor(trim.ladderB, low);
    edits[0] |= 0x3f00 | (b & 63);
    edits[2] |= 0x0f00 | (b >> 6);
  }
  return edits;
}
