/** Table 18: what each instruction takes, needs, does and answers. */
import { hexByte } from '../hex.js';
import type { Blocks } from './blocks.js';
import { isReserved, readSetpoint } from './map.js';
import { readMeasurement, writeMeasurement } from './measurement.js';
import { ROW_BYTES } from './memory.js';

export interface Instruction {
  name: string;
  /** Whether so many bytes after the code make a whole instruction. */
  takes(count: number): boolean;
  memory?: 'faults' | 'tags';
  needsProgramming?: boolean;
  needsReadEnable?: boolean;
  /** It uses the tag array, so an erase or a program must have ended. */
  needsIdle?: boolean;
  /** Called after the code and after each byte, with the `count` bytes that followed the code. */
  write?(chip: Blocks, data: Uint8Array, count: number): void;
  /** Byte `index` of the answer, or undefined past its end. */
  read?(chip: Blocks, data: Uint8Array, index: number): number | undefined;
}

export const READ_MEAS_CTRL = 0x52;
const FAULT_READ_KEY = 0xac;
/** Figure 40. */
const I2CSA_DONE = 0x20;

const none = (count: number): boolean => count === 0;
const one = (count: number): boolean => count === 1;
const two = (count: number): boolean => count === 2;

/** A burst may run across reserved addresses, since the data sheet reads whole maps that way. */
function readConfig(chip: Blocks, image: Uint8Array, start: number, index: number): number {
  const address = start + index;
  if (address >= image.length || (index === 0 && isReserved(address))) {
    chip.breach('reserved-address', `read configuration at ${hexByte(address & 0xff)}`);
  }
  return image[address] ?? 0;
}

/** The row is in bits 7:4, and the rest must be zero (Figures 63 and 70). */
function rowOf(chip: Blocks, byte: number): number {
  if (byte & 0x0f) chip.breach('malformed-instruction', `row address ${hexByte(byte)}`);
  return byte >> 4;
}

function readRows(chip: Blocks, data: Uint8Array, index: number): number | undefined {
  const row = index === 0 ? rowOf(chip, data[0]) : data[0] >> 4;
  return chip.memory.rows[row * ROW_BYTES + index];
}

function readStatus(chip: Blocks, index: number): number | undefined {
  if (index > 1) return undefined;
  if (index === (chip.readings.countInFirstByte ? 0 : 1)) return chip.memory.statusHigh;
  const boot = (+chip.dualBootCrcError << 7) | (+chip.configDone << 6) | I2CSA_DONE;
  const low = boot | (+chip.programming << 4) | (+chip.refreshed << 2) | +chip.memory.erasing;
  chip.refreshed = false;
  return low;
}

function readEeprom(chip: Blocks, data: Uint8Array, index: number): number {
  const byte = readConfig(chip, chip.registers.eeprom, data[0], index);
  return chip.readings.eepromNeedsProgramming && !chip.programming ? chip.hiddenEepromByte : byte;
}

function setpointInstruction(cell: number): Instruction {
  return {
    name: `TRIM${cell + 1}_CLT_P0_SET`,
    takes: (count) => count === 0 || count === 2,
    write: (chip, data, count) => count === 2 && chip.registers.setSetpoint(cell, data[0], data[1]),
    read(chip, _, index) {
      const code = readSetpoint(chip.registers.live, cell);
      return [code & 0xff, code >> 8][index];
    },
  };
}

const TAGS = { memory: 'tags', needsProgramming: true } as const;
const FAULTS = { memory: 'faults', needsReadEnable: true } as const;

export const INSTRUCTIONS: Record<number, Instruction | undefined> = {
  0x02: { name: 'READ_ID', takes: none, read: (chip, _, index) => [chip.idCode][index] },
  0x03: { name: 'READ_STATUS', takes: none, read: (chip, _, index) => readStatus(chip, index) },
  0x04: {
    name: 'ENABLE_PROG',
    takes: two,
    write(chip, data, count) {
      if (count !== 2) return;
      if (data[0] === 0x3d && data[1] === 0xe5) chip.setProgramming(true);
      else chip.breach('malformed-instruction', 'the key of ENABLE_PROG is 3D E5');
    },
  },
  0x05: { name: 'ENABLE_USER', takes: none, write: (chip) => chip.setProgramming(false) },
  0x25: { name: 'READ_CFG_EEPROM', takes: one, read: readEeprom },
  0x31: {
    name: 'WRITE_CFG_REG',
    takes: (count) => count >= 2,
    write(chip, data, count) {
      if (count >= 2) chip.registers.write(data[0] + count - 2, data[count - 1]);
    },
  },
  0x32: {
    name: 'WRITE_CFG_REG_wMASK',
    takes: (count) => count >= 3 && count % 2 === 1,
    write(chip, data, count) {
      if (!this.takes(count)) return;
      chip.registers.write(data[0] + (count - 3) / 2, data[count - 1], data[count - 2]);
    },
  },
  0x33: {
    name: 'READ_CFG_REG',
    takes: one,
    read: (chip, data, index) => readConfig(chip, chip.registers.master, data[0], index),
  },
  0x34: {
    name: 'READ_ALL_CFG_REG',
    takes: none,
    read: (chip, _, index) => readConfig(chip, chip.registers.master, 0, index),
  },
  0x35: {
    name: 'LOAD_CFG_REG',
    takes: none,
    write: (chip, _, count) => count === 0 && chip.registers.load(),
  },
  0x41: setpointInstruction(0),
  0x42: setpointInstruction(1),
  0x43: setpointInstruction(2),
  0x44: setpointInstruction(3),
  // The pointer outlasts a STOP: drivers for real chips set it with 0x51 and read with a bare 0x52.
  0x51: {
    name: 'WRITE_MEAS_CTRL',
    takes: (count) => one(count) || two(count),
    write(chip, data, count) {
      if (count === 1) chip.pointer = data[0];
      if (count === 2) writeMeasurement(chip, data[0], data[1]);
    },
  },
  [READ_MEAS_CTRL]: {
    name: 'READ_MEAS_CTRL',
    takes: (count) => none(count) || one(count),
    write: (chip, data, count) => count === 1 && (chip.pointer = data[0]),
    read: (chip) => readMeasurement(chip, chip.pointer++),
  },
  0x61: {
    ...TAGS,
    name: 'ERASE_USER_TAG_EEPROM',
    takes: none,
    needsIdle: true,
    write: (chip, _, count) => count === 0 && chip.memory.erase(),
  },
  0x62: {
    ...TAGS,
    name: 'WRITE_USER_TAG_REG',
    takes: (count) => count >= 1 && count <= ROW_BYTES,
    write(chip, data, count) {
      if (this.takes(count)) chip.memory.register[count - 1] = data[count - 1];
    },
  },
  0x63: {
    ...TAGS,
    name: 'READ_USER_TAG_REG',
    takes: none,
    read: (chip, _, index) => chip.memory.register[index],
  },
  0x64: {
    ...TAGS,
    name: 'PROG_USER_TAG_EEPROM',
    takes: one,
    needsIdle: true,
    write: (chip, data, count) => count === 1 && chip.memory.program(rowOf(chip, data[0])),
  },
  0x65: { ...TAGS, name: 'READ_USER_TAG_EEPROM', takes: one, needsIdle: true, read: readRows },
  0x71: {
    ...FAULTS,
    name: 'ERASE_FAULT_EEPROM',
    takes: none,
    needsProgramming: true,
    write: (chip, _, count) => count === 0 && chip.memory.erase(),
  },
  0x73: {
    ...FAULTS,
    name: 'READ_FAULT_VOLATILE_REG',
    takes: none,
    read: (chip, _, index) => chip.memory.register[index],
  },
  0x74: {
    name: 'READ_FAULT_ENABLE',
    memory: 'faults',
    takes: one,
    write: (chip, data, count) => count === 1 && chip.requestRead(data[0] === FAULT_READ_KEY),
    read: (chip, _, index) => [chip.memory.faultStatus][index],
  },
  0x75: { ...FAULTS, name: 'READ_FAULT_RECORD_EEPROM', takes: one, read: readRows },
  0x76: {
    ...FAULTS,
    name: 'READ_ALL_FAULT_EEPROM',
    takes: none,
    read: (chip, _, index) => chip.memory.rows[index],
  },
};
