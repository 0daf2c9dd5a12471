// The little of PMBus that the app needs. A word goes low byte first.
import type { I2cPart } from 'railkeeper/app';

export const VOUT_MODE = 0x20;
export const VOUT_COMMAND = 0x21;
export const READ_IOUT = 0x8c;

/** Gives nothing if the part does not answer. */
export function read(part: I2cPart, command: number, length: 1 | 2): number | undefined {
  const bytes = new Uint8Array(length);
  if (part.writeRead(new Uint8Array([command]), bytes) !== 0) return undefined;
  return length === 1 ? bytes[0] : bytes[0] | (bytes[1] << 8);
}

/** Writes only if the part differs, since the rail may be live. True if the part then has the word. */
export function ensure(part: I2cPart, command: number, word: number): boolean {
  if (read(part, command, 2) === word) return true;
  part.write(new Uint8Array([command, word & 0xff, word >> 8]));
  return read(part, command, 2) === word;
}

/** The low bits of a number, in two's complement. */
const signed = (value: number, bits: number): number => (value << (32 - bits)) >> (32 - bits);

/** LINEAR11 is five bits of exponent, then eleven of mantissa. */
export function linear11ToThousandths(word: number): number {
  return 1000 * signed(word, 11) * 2 ** signed(word >> 11, 5);
}

/** The word for an output voltage. Gives nothing unless VOUT_MODE says linear. */
export function voutWord(millivolts: number, mode: number): number | undefined {
  if (mode >> 5 !== 0) return undefined;
  return Math.floor(millivolts / 1000 / 2 ** signed(mode, 5) + 0.5);
}
