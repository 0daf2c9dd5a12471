/** One chip on its bus: transfers that are tried again, and reads that are checked. */
import { POSTPONED } from '../protocol/outcome.js';
import type { ChipTable } from '../protocol/tables.js';
import { sameItems } from '../util/bytes.js';
import { BUS_TAKEN, takenUs, type Wire, type WireStatus } from './grant.js';
import { HIGHEST_ID, LOWEST_ID, NO_ADDRESS, READ_ID, READ_STATUS, ROW_BYTES } from './registers.js';

const TRANSFER_TRIES = 3;
/** Another master that has had the bus for this long takes its chips out of service. */
const LONGEST_TAKEN_US = 250_000;
export const AGREEMENT_TRIES = 6;
/** Junk repeats a short answer by chance, and a failed read gives all ones every time. */
const SHORT_BYTES = 3;
const REPEATS_OF_SHORT = 2;
const REPEATS_OF_ONES = 9;

/** Made once and shared by all chips, so that steady work allocates nothing. */
export interface Buffers {
  out1: Uint8Array;
  out2: Uint8Array;
  /** Begins with WRITE_MEAS_CTRL. */
  measCtrl: Uint8Array;
  in1: Uint8Array;
  in2: Uint8Array;
  in3: Uint8Array;
  /** Eight temperature registers, two log rows, a block of configuration. */
  in8: Uint8Array;
  in14: Uint8Array;
  inBlock: Uint8Array;
}

export interface Chip {
  bus: Wire;
  address: number;
  /** False from a failure until the chip is brought up again. No transfer is tried meanwhile. */
  online: boolean;
  /** It has been brought up, and its readings count. */
  usable: boolean;
  /** It has been brought up, if only in safe state. Until then nothing but its bring-up may look at it. */
  inService: boolean;
  buffers: Buffers;
  /** Its place among the board's chips, by which other parts keep their own state for it. */
  index: number;
  /** Its bus's SDA pin and its address, such as `21:60`. Saved state goes by this, which no renaming changes. */
  id: string;
  table: ChipTable;
  /** The chips on its bus, itself included. */
  neighbours: Chip[];
  /** `ready`, or why not. */
  state: string;
  busErrors: number;
  /** Rises whenever the chip is dropped, so that a job can tell that what it knew may be gone. */
  epoch: number;
  /** There is a sign of a reset, such as CFG_SHADOW_REG_REFRESH, which reading clears. */
  refreshed: boolean;
  /** The master configuration registers as last read or written, and a count of their changes. */
  config: Uint8Array;
  configVersion: number;
  /** WRITEPROTECT_USERTAG. */
  mode: number;
  /** Which status byte has the mode bits, once a change of mode has shown that. */
  modeByte?: number;
  /** It is in programming mode only so that its EEPROM can be read, or has not been seen to leave it. */
  mustLeaveProgramming?: boolean;
  /** See log.ts: what its fault log was last asked, since when, and how often. */
  logRequest: number;
  logRequestUs: number;
  logAsks: number;
  /** Its last answer to a request for the log showed that the request had arrived. */
  logHeard?: boolean;
  /** It has been asked for its log since it last confirmed that it records. */
  unarmed?: boolean;
  /** The fault status with which it last confirmed that it records. */
  armedStatus?: number;
  /** Its bus is driven by software, which cannot tell that a write was lost. */
  software?: boolean;
  /** For an app: every bus of the board. */
  wires?: Wire[];
  onDrop(chip: Chip): void;
  /** A transfer has timed out, and so has held up the work on every bus. */
  onTimeout?(): void;
}

/** Takes a chip out of service. Returns false, for the caller to pass on. */
export function drop(chip: Chip, state: string): false {
  if (chip.online) {
    chip.state = state;
    chip.epoch++;
  }
  chip.online = chip.inService = chip.usable = false;
  chip.onDrop(chip);
  return false;
}

/** Takes registers that were just read into our copy of the configuration. */
export function noteConfig(chip: Chip, address: number, bytes: Uint8Array): void {
  chip.config.set(bytes, address);
  chip.configVersion++;
}

/** Spares the other chips on a stuck bus their own time-outs, unless this one was only on trial. */
function dropBus(chip: Chip, state: string): false {
  const affected = chip.usable ? chip.neighbours : [chip];
  for (let i = 0; i < affected.length; i++) drop(affected[i], state);
  return false;
}

/** Another master has the bus: the step is put off, unless that has gone on for too long. */
function giveWay(chip: Chip): false {
  if (takenUs(chip.bus) < LONGEST_TAKEN_US) throw POSTPONED;
  return dropBus(chip, 'bus-taken');
}

function clearBus(chip: Chip): void {
  chip.bus.recover();
  if (chip.onTimeout) chip.onTimeout();
}

/** Repeats a transfer that gave `status`. It may have taken effect, so it must be safe to repeat. */
export function retry(
  chip: Chip,
  status: WireStatus,
  bytes: Uint8Array,
  into?: Uint8Array,
): boolean {
  let stuck = false;
  for (let tries = 1; status; tries++) {
    if (status === BUS_TAKEN) return giveWay(chip);
    chip.busErrors++;
    if (status === 2) {
      clearBus(chip);
      // A time-out can block for a second, so the second one ends it.
      if (stuck || tries === TRANSFER_TRIES) return dropBus(chip, 'bus-stuck');
      stuck = true;
    }
    if (tries === TRANSFER_TRIES) return drop(chip, 'no-answer');
    status = into
      ? chip.bus.writeRead(chip.address, bytes, into)
      : chip.bus.write(chip.address, bytes);
  }
  return true;
}

export function transfer(chip: Chip, bytes: Uint8Array, into?: Uint8Array): boolean {
  if (!chip.online) return false;
  const status = into
    ? chip.bus.writeRead(chip.address, bytes, into)
    : chip.bus.write(chip.address, bytes);
  return !status || retry(chip, status, bytes, into);
}

/** An instruction with its one argument byte or NO_ADDRESS, and its answer if it has one. */
export function instruct(chip: Chip, code: number, address: number, into?: Uint8Array): boolean {
  if (!chip.online) return false;
  const bytes = address < 0 ? chip.buffers.out1 : chip.buffers.out2;
  bytes[0] = code;
  if (address >= 0) bytes[1] = address;
  if (!into) return transfer(chip, bytes);
  const status = chip.bus.writeRead(chip.address, bytes, into);
  return !status || retry(chip, status, bytes, into);
}

/** Starts an erase or a programming, which a busy chip must not get again. A read shows the result. */
export function startEepromWork(chip: Chip, bytes: number[]): void {
  const status = chip.online ? chip.bus.write(chip.address, new Uint8Array(bytes)) : 0;
  if (status === BUS_TAKEN) giveWay(chip);
  else if (status) chip.busErrors++;
  if (status === 2) clearBus(chip);
}

export function writeMeasCtrl(chip: Chip, address: number, value: number): boolean {
  if (!chip.online) return false;
  const bytes = chip.buffers.measCtrl;
  bytes[1] = address;
  bytes[2] = value;
  const status = chip.bus.write(chip.address, bytes);
  return !status || retry(chip, status, bytes);
}

export function identifies(chip: Chip): boolean {
  const id = chip.buffers.in1;
  return instruct(chip, READ_ID, NO_ADDRESS, id) && id[0] >= LOWEST_ID && id[0] <= HIGHEST_ID;
}

/**
 * Reads until the answers agree, since I2C has no checksum. A dead bus agrees with itself too,
 * so after an answer that looks like one the chip must give its ID.
 */
export function readAgreed(
  chip: Chip,
  code: number,
  address: number,
  length: number,
): Uint8Array | undefined {
  let before: Uint8Array | undefined;
  let wanted = 0;
  for (let tries = 0; tries < AGREEMENT_TRIES;) {
    const bytes = new Uint8Array(length);
    if (!instruct(chip, code, address, bytes)) return undefined;
    if (before && sameItems(before, bytes)) {
      if (!--wanted) return bytes;
      continue;
    }
    if (tries++) {
      // The status changes by being read, so the answer that is dropped may have shown a reset.
      if (code === READ_STATUS) chip.refreshed = true;
      else chip.busErrors++;
    }
    let alike = length;
    while (alike-- && bytes[alike] === bytes[0]);
    const ones = alike < 0 && bytes[0] === 0xff;
    const dead = ones || (alike < 0 && !bytes[0]);
    wanted = ones ? REPEATS_OF_ONES : length < SHORT_BYTES ? REPEATS_OF_SHORT : 1;
    before = (ones && length > ROW_BYTES) || (dead && !identifies(chip)) ? undefined : bytes;
  }
  drop(chip, 'bad-data');
  return undefined;
}
