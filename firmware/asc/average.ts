/** The chip's own moving average of a current. */
import { instruct, writeMeasCtrl, type Chip } from './chip.js';
import {
  AVERAGE_HIMON,
  IMON_AVG_CTRL,
  IMON_AVG_SELECT,
  INPUT_HIMON,
  INPUT_IMON1,
  READ_MEAS_CTRL,
} from './registers.js';

// The enable bits of IMON_AVG_CTRL (Figure 54).
const HIMON_AVG_EN = 0x20;
const IMON1_AVG_EN = 0x04;

/**
 * In ADC counts, if the board file turns it on for that input and it can be read. This writes over
 * a sign of a reset, so `verify` has a look at the chip first.
 */
export function readAverage(
  chip: Chip,
  input: number,
  verify: (chip: Chip) => boolean,
): number | undefined {
  const enable = input === INPUT_HIMON ? HIMON_AVG_EN : input === INPUT_IMON1 ? IMON1_AVG_EN : 0;
  if (!((chip.table.averaging || 0) & enable) || !verify(chip)) return undefined;
  const select = input & 3;
  writeMeasCtrl(chip, IMON_AVG_SELECT, select);
  // A moving value need not agree with itself, so the selection and the zeros vouch for it.
  const bytes = new Uint8Array(4);
  const read = instruct(chip, READ_MEAS_CTRL, IMON_AVG_CTRL, bytes) && bytes[0] & enable;
  writeMeasCtrl(chip, IMON_AVG_SELECT, AVERAGE_HIMON);
  return read && bytes[1] === select ? bytes[2] | (bytes[3] << 8) : undefined;
}
