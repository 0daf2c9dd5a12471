/** How much of the ESP32's RAM a board takes under Moddable, which decides how fast its image can be. */
import type { Tables } from '../../firmware/protocol/tables.js';
import type { McuName } from './mcus.js';

/**
 * The heap grows with the number of values in a board's tables. On the emulated C3, the 2,300 of eight
 * chips in full use took 2,200 slots and 21 kB of chunks more than the 1,050 of `eight-chips`.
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

export const SLOT_BYTES = 16;
const ALIGNMENT = 8;

/** As manifests/moddable/esp32-keep.c lays it out. */
function keptBytes(value: unknown): number {
  if (typeof value === 'string') return ALIGNMENT * Math.ceil((value.length + 1) / ALIGNMENT);
  if (typeof value !== 'object' || value === null) return 0;
  const items = Object.values(value).filter((each) => each !== undefined);
  const own = Array.isArray(value) ? 2 * SLOT_BYTES + ALIGNMENT : SLOT_BYTES;
  return items.reduce<number>((sum, each) => sum + SLOT_BYTES + keptBytes(each), own);
}

/** The RAM that a board's tables take once they have been applied, in XS's slots. */
export function weightOf(tables: Tables): number {
  return Math.ceil(keptBytes(tables) / SLOT_BYTES);
}

/** What an image sets aside for that. On the C3 it is what the heaps can spare. */
export const MOST_WEIGHT: Record<McuName, number> = {
  esp32: 3072,
  'esp32-s3': 4096,
  'esp32-c3': 1664,
};
