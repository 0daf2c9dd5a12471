/** Keeps our copy of a chip's configuration true, and notices when someone else changes it. */
import { instruct, readAgreed } from '../asc/chip.js';
import { clipCount } from '../asc/conversions.js';
import {
  GPIO_CONFIG0,
  INPUT_IMON1,
  MUX_INPUT,
  NO_ADDRESS,
  OCB_CONFIG5,
  READ_ALL_CFG_REG,
  READ_CFG_REG,
  TRIM1_P0_LO,
} from '../asc/registers.js';
import { toHex } from '../bytes.js';
import type { Chip, Core } from '../core.js';
import { report } from '../journal/journal.js';
import { wake } from '../scheduler/scheduler.js';
import { NO_COUNT, closeBand, toUnits, unitOf } from './channels.js';

/** Four blocks cover 0x00-0x60, and a fifth holds the GPIO registers. */
export const BLOCK_BYTES = 25;
export const BLOCK_COUNT = 5;
const GPIO_BYTES = 3;

export function blockStart(block: number): number {
  if (block === BLOCK_COUNT - 1) return GPIO_CONFIG0;
  return Math.min(block * BLOCK_BYTES, OCB_CONFIG5 + 1 - BLOCK_BYTES);
}

/** One block of the registers or of the EEPROM, read until it agrees with itself. */
export function readBlock(chip: Chip, code: number, block: number): Uint8Array | undefined {
  const length = block === BLOCK_COUNT - 1 ? GPIO_BYTES : BLOCK_BYTES;
  return code === READ_CFG_REG && !block
    ? readAgreed(chip, READ_ALL_CFG_REG, NO_ADDRESS, length)
    : readAgreed(chip, code, blockStart(block), length);
}

/** Judges the chip's channels afresh, since a gain or a setpoint may be new. */
export function configChanged(core: Core, chip: Chip): void {
  // The conversion in flight may have had the old gain, so the chip sits out this sweep.
  chip.scanned = false;
  core.rescan = true;
  wake(core, core.scanTask);
  for (let i = 0; i < chip.inputs.length; i++) {
    const index = chip.inputs[i];
    closeBand(core.channels, index);
    if (unitOf(core, index) === 'milliamps') core.channels.counts[index] = NO_COUNT;
  }
}

/** Reports each current whose limit the ADC cannot reach at the chip's gain. */
export function checkRanges(core: Core, chip: Chip): void {
  for (let i = 0; i < chip.inputs.length; i++) {
    const index = chip.inputs[i];
    const table = core.tables.channels[index];
    if (unitOf(core, index) !== 'milliamps') continue;
    const top = toUnits(core, index, clipCount(INPUT_IMON1));
    if (table.over! >= top) {
      const message = 'the gain clips at ' + top + ' mA, below the limit; set a lower gain';
      report(core, { kind: 'range', name: table.name, state: 'clips', message });
    }
  }
}

/** Adopts a block as the chip has it. True if it was as we thought. */
export function adoptBlock(core: Core, chip: Chip, block: number): boolean {
  const bytes = readBlock(chip, READ_CFG_REG, block);
  if (!bytes) return false;
  const start = blockStart(block);
  const moving = core.move && core.tables.channels[core.move.index];
  if (!block && moving && core.chips[moving.chip] === chip) {
    // The master copy of a setpoint in motion may lag behind the one we know.
    const at = TRIM1_P0_LO + 2 * (moving.mux & MUX_INPUT);
    bytes[at] = chip.config[at];
    bytes[at + 1] = chip.config[at + 1];
  }
  let changed = 0;
  let first = '';
  for (let i = 0; i < bytes.length; i++) {
    const was = chip.config[start + i];
    if (was !== bytes[i] && !changed++) {
      first = '0x' + toHex([start + i]) + ' from ' + toHex([was]) + ' to ' + toHex([bytes[i]]);
    }
  }
  if (!changed) return true;
  chip.config.set(bytes, start);
  chip.tripsNoted = false;
  if (!chip.known) return false;
  const message = changed + ' register(s) changed, first ' + first;
  report(core, { kind: 'drift', name: chip.table.name, state: 'changed', message });
  configChanged(core, chip);
  chip.settleUs = 0;
  wake(core, core.configTask);
  return false;
}

/** The routine look at one block, which allocates nothing unless it differs. */
export function checkBlock(core: Core, chip: Chip, block: number): boolean {
  const config = chip.config;
  const start = blockStart(block);
  const bytes = block === BLOCK_COUNT - 1 ? chip.buffers.in3 : chip.buffers.inBlock;
  if (!instruct(chip, READ_CFG_REG, start, bytes)) return false;
  let i = bytes.length;
  while (i-- && bytes[i] === config[start + i]);
  return i < 0 || adoptBlock(core, chip, block);
}
