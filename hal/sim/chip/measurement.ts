/** The measurement and control registers (Table 73). */
import { hexByte } from '../hex.js';
import type { Blocks } from './blocks.js';
import { HIMON, HVMON, IMON1 } from './map.js';

const LAST_MONITOR_BYTE = 6;

/**
 * One byte of Table 78, or of Table 14 with `imon1First`. From byte 2 down, a record is a string
 * of two-bit fields that ignores the byte boundaries.
 */
export function monitorByte(chip: Blocks, select: number, imon1First: boolean): number {
  const { memory, monitors, pins, tmon } = chip;
  if (select === 0) return (+memory.full << 6) | (+memory.recording << 5) | 0b101;
  if (select === 1) return (+!chip.inSafeState << 7) | (pins.levels >> 7);
  if (select > LAST_MONITOR_BYTE) return 0;
  // Forty bits are too many for shifts.
  let bits = pins.levels & 0x7f;
  bits = bits * 4 + monitors[imon1First ? IMON1 : HIMON].bits;
  bits = bits * 4 + monitors[imon1First ? HIMON : IMON1].bits;
  for (let index = HVMON; index >= 0; index--) bits = bits * 4 + monitors[index].bits;
  bits = bits * 64 + tmon.bits(1) * 16 + tmon.bits(0) * 4 + tmon.bits(2);
  bits = bits * 8 + 0b101;
  return Math.floor(bits / 256 ** (LAST_MONITOR_BYTE - select)) % 256;
}

export function readMeasurement(chip: Blocks, address: number): number {
  const { adc, tmon } = chip;
  switch (address) {
    case 0x00:
      return adc.mux;
    case 0x01:
      return adc.low;
    case 0x02:
      return adc.high;
    case 0x03:
      return adc.averageControl;
    case 0x04:
      return adc.averageSelect;
    case 0x05:
      return adc.selectedAverage & 0xff;
    case 0x06:
      return adc.selectedAverage >> 8;
    case 0x07:
      return (chip.inSafeState ? 0 : 0x80) | chip.monitorSelect;
    case 0x08:
      return monitorByte(chip, chip.monitorSelect, false);
    case 0x70:
      return chip.pins.control;
    case 0x80:
    case 0x82:
    case 0x84:
      return tmon.readHigh((address - 0x80) >> 1);
    case 0x81:
    case 0x83:
    case 0x85:
      return tmon.channels[(address - 0x80) >> 1].latchedLow;
    case 0x86:
    case 0x87:
      return tmon.status(address - 0x86);
    default:
      chip.breach('reserved-address', `READ_MEAS_CTRL at ${hexByte(address)}`);
      return 0;
  }
}

export function writeMeasurement(chip: Blocks, address: number, value: number): void {
  let allowed = true;
  switch (address) {
    case 0x00:
      return chip.adc.select(value);
    case 0x03:
      chip.adc.controlAveraging(value);
      allowed = chip.adc.averageControl === value;
      break;
    case 0x04:
      chip.adc.averageSelect = value & 3;
      allowed = value === 0 || value === 3;
      break;
    case 0x07:
      chip.monitorSelect = value & 0x0f;
      allowed = (value & 0x7f) <= LAST_MONITOR_BYTE;
      break;
    case 0x70:
      chip.pins.control = value & 0x3f;
      chip.pins.update();
      allowed = value <= 0x3f;
      break;
    default:
      chip.breach('reserved-address', `WRITE_MEAS_CTRL at ${hexByte(address)}`);
  }
  if (allowed) return;
  chip.breach('prohibited-value', `WRITE_MEAS_CTRL of ${hexByte(value)} at ${hexByte(address)}`);
}
