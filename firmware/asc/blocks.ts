/** The configuration registers in blocks that are short enough to read in one step. */
import { sameItems } from '../util/bytes.js';
import { instruct, readAgreed, type Chip } from './chip.js';
import {
  GPIO_CONFIG0,
  NO_ADDRESS,
  OCB_CONFIG5,
  READ_ALL_CFG_REG,
  READ_CFG_EEPROM,
  READ_CFG_REG,
  VMON1_CONFIG0,
} from './registers.js';
import { borrowProgramming, setProgramming } from './status.js';

/** Four blocks cover 0x00-0x60, and a fifth holds the GPIO registers. */
export const BLOCK_BYTES = 25;
export const BLOCK_COUNT = 5;
const GPIO_BYTES = 3;
/** The settings of VMON1-4. */
const WITNESS_BYTES = 12;

export function blockStart(block: number): number {
  if (block === BLOCK_COUNT - 1) return GPIO_CONFIG0;
  return Math.min(block * BLOCK_BYTES, OCB_CONFIG5 + 1 - BLOCK_BYTES);
}

function isBlankOrOnes(bytes: Uint8Array): boolean {
  let i = bytes.length;
  while (i-- && bytes[i] === bytes[0]);
  return i < 0 && (bytes[0] === 0 || bytes[0] === 0xff);
}

/** True if the EEPROM can be read in the present mode: the trip codes come back, and not all alike. */
function showsEeprom(chip: Chip): boolean {
  const first = new Uint8Array(WITNESS_BYTES);
  const again = new Uint8Array(WITNESS_BYTES);
  return (
    instruct(chip, READ_CFG_EEPROM, VMON1_CONFIG0, first) &&
    !isBlankOrOnes(first) &&
    instruct(chip, READ_CFG_EEPROM, VMON1_CONFIG0, again) &&
    sameItems(first, again)
  );
}

/**
 * Reads the configuration EEPROM. One reading of the data sheet hides it in user mode. Programming mode
 * is meant for programming and tags, so it is entered only if the rest of the EEPROM gives no answer
 * either: zero is an ordinary setting. The chip is left in the mode that it had.
 */
export function readEeprom(chip: Chip, address: number, length: number): Uint8Array | undefined {
  const first = new Uint8Array(length);
  if (!instruct(chip, READ_CFG_EEPROM, address, first)) return undefined;
  let bytes = isBlankOrOnes(first) ? first : readAgreed(chip, READ_CFG_EEPROM, address, length);
  if (bytes && isBlankOrOnes(bytes)) {
    if (!showsEeprom(chip)) borrowProgramming(chip);
    bytes = readAgreed(chip, READ_CFG_EEPROM, address, length);
  }
  if (chip.mustLeaveProgramming) setProgramming(chip, false);
  return bytes;
}

/** One block of the registers or of the EEPROM, read until it agrees with itself. */
export function readBlock(chip: Chip, code: number, block: number): Uint8Array | undefined {
  const length = block === BLOCK_COUNT - 1 ? GPIO_BYTES : BLOCK_BYTES;
  if (code === READ_CFG_EEPROM) return readEeprom(chip, blockStart(block), length);
  return block
    ? readAgreed(chip, READ_CFG_REG, blockStart(block), length)
    : readAgreed(chip, READ_ALL_CFG_REG, NO_ADDRESS, length);
}
