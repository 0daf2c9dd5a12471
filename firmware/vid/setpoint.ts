/** One write of a profile-0 setpoint, right under either byte order. Runs inside the guard. */
import { drop, readAgreed, transfer, type Chip } from '../asc/chip.js';
import { setpointCode } from '../asc/conversions.js';
import { MONITOR_SELECT, READ_MEAS_CTRL, TRIM1_CLT_P0_SET, TRIM1_P0_LO } from '../asc/registers.js';
import { orderKey } from '../config/saved.js';
import { ignored, setpointEdits, writeRun } from '../config/writes.js';
import type { Memory } from '../journal/journal.js';
import { outOfService } from '../monitor/service.js';
import type { Outcome } from '../protocol/lines.js';

const LOW_FIRST = 1;
const SET_TRIES = 5;

/** 1 for low byte first, 2 for high, or nothing while that is not known. */
export function knownOrder(memory: Memory, chip: Chip): number | undefined {
  return memory.recall(orderKey(chip)) || chip.table.setpointOrder;
}

function noteLive(chip: Chip, at: number, count: number): void {
  chip.config[at] = count & 0xff;
  chip.config[at + 1] = (chip.config[at + 1] & 0xf0) | (count >> 8);
}

export function writeSetpoint(
  memory: Memory,
  chip: Chip,
  cell: number,
  count: number,
): Outcome | undefined {
  const low = count & 0xff;
  const high = count >> 8;
  const at = TRIM1_P0_LO + 2 * cell;
  /** What a chip with the other order makes of our bytes. */
  const swapped = ((low & 15) << 8) | high;
  const back = chip.buffers.in2;
  let order = knownOrder(memory, chip) || LOW_FIRST;
  let echoes = 0;
  for (let tries = 0; tries < SET_TRIES; tries++) {
    const held = setpointCode(chip.config, cell);
    const bytes = order === LOW_FIRST ? [low, high] : [high, low];
    if (!transfer(chip, new Uint8Array([TRIM1_CLT_P0_SET + cell].concat(bytes)), back)) {
      return outOfService(chip);
    }
    const seen = ((back[1] & 15) << 8) | back[0];
    if (seen === count || seen === swapped) noteLive(chip, at, seen);
    if (seen === count) {
      // An unchanged setpoint proves nothing: a chip that ignores the write reads back the same.
      if (swapped !== count && held !== count) memory.remember(orderKey(chip), order);
      // LOAD_CFG_REG may reload the master copy, so that is kept equal, both bytes in one transfer.
      const outcome = writeRun(chip, setpointEdits(cell, count));
      // The rail has moved even if that write was lost.
      noteLive(chip, at, seen);
      return outcome;
    }
    if (seen === held) echoes++;
    // The loop takes one DAC step in 860 µs at the most, and this is put right in less. While the
    // chip holds the swapped value, trying either order can do no more harm.
    if (seen === swapped) order = 3 - order;
    else if (echoes === 2) break;
  }
  if (echoes > 1) return ignored(chip);
  // The setpoint is now unknown, and the caller has to put it right. A reset explains that too.
  const marker = readAgreed(chip, READ_MEAS_CTRL, MONITOR_SELECT, 1);
  drop(chip, marker && !(marker[0] & 15) ? 'reset' : 'bad-data');
  return outOfService(chip);
}
