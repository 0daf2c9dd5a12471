/** How much of the ESP32's RAM a board takes under Moddable, which decides how fast its image can be. */
import type { Tables } from '../../firmware/protocol/tables.js';
import type { McuName } from './mcus.js';

/**
 * The heap grows with the number of values in a board's tables. Measured on the emulated C3, the 1,050
 * of `eight-chips` take 6,500 slots and 72 kB of chunks, and the 2,300 of eight chips in full use 8,700 and 93 kB.
 */
const MOST_VALUES = 1400;

function countValues(value: unknown): number {
  if (typeof value !== 'object' || value === null) return value === undefined ? 0 : 1;
  return Object.values(value).reduce<number>((sum, each) => sum + countValues(each), 1);
}

/** Whether a board needs more than the manifest's heap. */
export function isLarge(tables: Tables): boolean {
  return countValues({ ...tables, assumed: undefined }) > MOST_VALUES;
}

/** On the C3, code and heap share too little RAM for a large board to have both. */
export function runsFromFlash(tables: Tables, mcu: McuName): boolean {
  return mcu === 'esp32-c3' && isLarge(tables);
}

/** A slot of XS's heap holds a value, and is as large as this many characters of text. */
const CHARACTERS_PER_VALUE = 16;

/** What a board's tables take of the RAM once they are read from a stored file, in slots. */
export function weightOf(tables: Tables): number {
  let characters = 0;
  JSON.stringify(tables, (_, value) => {
    if (typeof value === 'string') characters += value.length;
    return value;
  });
  return countValues(tables) + Math.ceil(characters / CHARACTERS_PER_VALUE);
}

/** The most that an image for each chip can take by `apply`. */
export const MOST_WEIGHT: Record<McuName, number> = {
  esp32: 1800,
  'esp32-s3': 1800,
  'esp32-c3': 1800,
};
