/** MONITOR_RECORD: the live comparator, GPIO and fault-log bits (Table 78). */
import { instruct, writeMeasCtrl, type Chip } from './chip.js';
import {
  GPIO_CONFIG0,
  MONITOR_GPIO_BYTE,
  MONITOR_LOG_BUSY,
  MONITOR_LOG_BYTE,
  MONITOR_SELECT,
  MONITOR_VALID,
  READ_MEAS_CTRL,
} from './registers.js';

/** The bits of byte 0 that are fixed, and their value. */
const LOG_BYTE_FIXED = 0x9d;
const LOG_BYTE_PATTERN = 0x05;

/**
 * One byte of the record, or -1 if the chip is in safe state or another master moved the
 * selection. The caller selects MONITOR_GPIO_BYTE again before its step ends.
 */
export function readMonitor(chip: Chip, byte: number): number {
  const answer = chip.buffers.in2;
  const read =
    writeMeasCtrl(chip, MONITOR_SELECT, byte) &&
    instruct(chip, READ_MEAS_CTRL, MONITOR_SELECT, answer);
  if (read && answer[0] === (MONITOR_VALID | byte)) return answer[1];
  // It may have been reset, and this has just overwritten one sign of that.
  chip.refreshed = true;
  return -1;
}

/** One byte, after which the usual one is selected again. */
export function peekMonitor(chip: Chip, byte: number): number {
  const bits = readMonitor(chip, byte);
  writeMeasCtrl(chip, MONITOR_SELECT, MONITOR_GPIO_BYTE);
  return bits;
}

/** Whether a GPIO, from 1 to 10, is an input (Table 65). The record has the level of an output too. */
export function isGpioInput(chip: Chip, gpio: number): boolean {
  return !!((chip.config[GPIO_CONFIG0 + ((gpio - 1) >> 2)] >> (2 * ((gpio - 1) & 3))) & 1);
}

/** Asks the chip. True if it is writing a fault record, when it takes no configuration, or may be. */
export function mayBeRecording(chip: Chip): boolean {
  const bits = peekMonitor(chip, MONITOR_LOG_BYTE);
  return (bits & (LOG_BYTE_FIXED | MONITOR_LOG_BUSY)) !== LOG_BYTE_PATTERN;
}
