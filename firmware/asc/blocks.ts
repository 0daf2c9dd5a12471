/** The configuration registers in blocks that are short enough to read in one step. */
import { readAgreed, type Chip } from './chip.js';
import {
  GPIO_CONFIG0,
  NO_ADDRESS,
  OCB_CONFIG5,
  READ_ALL_CFG_REG,
  READ_CFG_REG,
} from './registers.js';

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
