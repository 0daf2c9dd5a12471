/** The six outputs that a chip can route to I2C. A `line` is the bit of OUTPUT_CONTROL_BLOCK. */
import { instruct, readAgreed, writeMeasCtrl, type Chip } from './chip.js';
import {
  GPIO_CONFIG0,
  HVOUT1_CONFIG0,
  HVOUT_OCB,
  MONITOR_GPIO_BYTE,
  MONITOR_SELECT,
  MONITOR_VALID,
  OCB_CONFIG0,
  OCB_CONFIG5,
  OCB_SOURCE_I2C,
  OUTPUT_CONTROL_BLOCK,
  READ_MEAS_CTRL,
} from './registers.js';

const FIRST_HVOUT = 2;

export function outputPinName(line: number): string {
  return line < FIRST_HVOUT ? 'GPIO' + (line + 2) : 'HVOUT' + (line - 1);
}

/** True if the pin follows its bit (Tables 52, 61 and 66). */
export function isRouted(chip: Chip, line: number): boolean {
  const source = (chip.config[OCB_CONFIG0 + (line >> 1)] >> (4 * (line & 1))) & 15;
  if (source !== OCB_SOURCE_I2C) return false;
  return line < FIRST_HVOUT
    ? !(chip.config[GPIO_CONFIG0] & (4 << (2 * line)))
    : !!(chip.config[HVOUT1_CONFIG0 + 2 * (line - FIRST_HVOUT)] & HVOUT_OCB);
}

/** 1 if the chip inverts the line (Table 63). */
export function inversionOf(chip: Chip, line: number): number {
  return (chip.config[OCB_CONFIG5] >> line) & 1;
}

/** The register, or -1. One read that gives the `expected` value is taken as it is, and allocates nothing. */
export function readOutputBits(chip: Chip, expected: number): number {
  const quick = chip.buffers.in1;
  if (
    expected >= 0 &&
    instruct(chip, READ_MEAS_CTRL, OUTPUT_CONTROL_BLOCK, quick) &&
    quick[0] === expected
  )
    return expected;
  const bytes = readAgreed(chip, READ_MEAS_CTRL, OUTPUT_CONTROL_BLOCK, 1);
  return bytes ? bytes[0] : -1;
}

export function writeOutputBits(chip: Chip, bits: number): void {
  writeMeasCtrl(chip, OUTPUT_CONTROL_BLOCK, bits);
}

/** The level on each of the pins, whoever drives it, in the order of the lines (Table 78); or -1. */
export function readOutputPins(chip: Chip): number {
  const seen =
    writeMeasCtrl(chip, MONITOR_SELECT, MONITOR_GPIO_BYTE) &&
    readAgreed(chip, READ_MEAS_CTRL, MONITOR_SELECT, 2);
  if (!seen || seen[0] !== (MONITOR_VALID | MONITOR_GPIO_BYTE)) return -1;
  return (seen[1] >> 6) | ((seen[1] & 0x1e) << 1);
}
