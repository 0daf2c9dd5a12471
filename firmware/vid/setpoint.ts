/** One write of a profile-0 setpoint, right under either byte order. Runs inside the guard. */
import { drop, transfer } from '../asc/chip.js';
import { setpointCode } from '../asc/conversions.js';
import { TRIM1_CLT_P0_SET, TRIM1_P0_LO } from '../asc/registers.js';
import type { Outcome } from '../console/lines.js';
import type { Chip, Core } from '../core.js';
import { recall, remember } from '../journal/journal.js';
import { outOfService } from './guard.js';
import { ignored, writeRun } from './writes.js';

const LOW_FIRST = 1;
const SET_TRIES = 5;

/** 1 for low byte first, 2 for high, or nothing while that is not known. */
export function knownOrder(core: Core, chip: Chip): number | undefined {
  return recall<number>(core, 'order ' + chip.table.name) || chip.table.setpointOrder;
}

export function writeSetpoint(
  core: Core,
  chip: Chip,
  cell: number,
  count: number,
): Outcome | undefined {
  const low = count & 0xff;
  const high = count >> 8;
  /** What a chip with the other order makes of our bytes. */
  const swapped = ((low & 15) << 8) | high;
  const before = setpointCode(chip.config, cell);
  const back = chip.buffers.in2;
  let order = knownOrder(core, chip) || LOW_FIRST;
  let echoes = 0;
  let swaps = 0;
  for (let tries = 0; tries < SET_TRIES; tries++) {
    const bytes = order === LOW_FIRST ? [low, high] : [high, low];
    if (!transfer(chip, new Uint8Array([TRIM1_CLT_P0_SET + cell].concat(bytes)), back)) {
      return outOfService(chip);
    }
    const seen = ((back[1] & 15) << 8) | back[0];
    if (seen === count) {
      // An unchanged setpoint proves nothing: a chip that ignores the write reads back the same.
      if (swapped !== count && (swaps || before !== count)) {
        remember(core, 'order ' + chip.table.name, order);
      }
      // LOAD_CFG_REG may reload the master copy, so that is kept equal, both bytes in one transfer.
      const at = (TRIM1_P0_LO + 2 * cell) << 16;
      return writeRun(chip, [at | 0xff00 | low, (at + 0x10000) | 0x0f00 | high]);
    }
    // The loop takes one DAC step in 860 µs at the most, and this is put right in less.
    if (seen === swapped && (seen !== before || echoes++)) {
      order = 3 - order;
      swaps++;
    } else if (seen === before && seen !== swapped && echoes++) return ignored(chip);
  }
  if (echoes > 1) return ignored(chip);
  // The setpoint is now unknown, and the caller has to put it right.
  drop(chip, 'bad-data');
  return outOfService(chip);
}
