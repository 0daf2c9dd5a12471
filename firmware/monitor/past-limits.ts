/**
 * The saved form of the fault limits that channels are past, and of the rails that have a mismatch. So a
 * restart shortens no hysteresis, and makes no doubtful reading good.
 */
import type { Memory } from '../journal/journal.js';
import { savedKey, type SavedKey } from '../journal/saved.js';
import { mayUse, uses } from '../protocol/features.js';
import type { Tables } from '../protocol/tables.js';
import { LEVEL_OVER, LEVEL_UNDER } from './limits.js';
import { inputOf, placeOf } from './scale.js';

/** More than any line's place. */
const PLACES = 100_000;

/** The number of each such channel: negative for a lower limit, and times PLACES for a mismatch. */
function pastKey(): SavedKey<number[]> {
  return savedKey('past limits', { encode: (ids) => ids, decode: (stored) => stored as number[] });
}

/** A channel goes by its chip and input, and a spread by its two rails. It is never 0. */
function numberOf(tables: Tables, index: number): number {
  const table = tables.channels[index];
  const rails = table.between;
  if (uses(tables, 'app') && table.fed) return table.fed;
  if (rails) return PLACES * numberOf(tables, rails[0]) + numberOf(tables, rails[1]);
  return placeOf(tables, table.chip, inputOf(table)) + 1;
}

/** `levels` has holes for the channels that have never been past a limit. */
export function rememberPast(
  memory: Memory,
  tables: Tables,
  levels: number[],
  mismatched: Uint8Array,
): void {
  const ids: number[] = [];
  levels.forEach((level, index) => {
    if (level) ids.push((level === LEVEL_OVER ? 1 : -1) * numberOf(tables, index));
  });
  for (let index = 0; mayUse('settings') && index < mismatched.length; index++)
    if (mismatched[index]) ids.push(PLACES * numberOf(tables, index));
  memory.remember(pastKey(), ids.length ? ids : undefined);
}

export function recallPast(
  memory: Memory,
  tables: Tables,
  resume: (index: number, level: number) => void,
  resumeMismatch: (index: number) => void,
): void {
  const ids = memory.recall(pastKey());
  for (let index = 0; ids && index < tables.channels.length; index++) {
    const id = numberOf(tables, index);
    if (ids.indexOf(id) >= 0) resume(index, LEVEL_OVER);
    else if (ids.indexOf(-id) >= 0) resume(index, LEVEL_UNDER);
    if (mayUse('settings') && ids.indexOf(PLACES * id) >= 0) resumeMismatch(index);
  }
}
