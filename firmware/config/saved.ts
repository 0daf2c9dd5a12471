/**
 * What is saved about writes to the chips, so that a restart can finish or undo them. Keys name
 * the hardware, so that they outlast a new board file.
 */
import type { Chip } from '../asc/chip.js';
import type { Memory } from '../journal/journal.js';
import { NUMBER_CODEC, savedKey, type SavedKey, type Stored } from '../journal/saved.js';
import type { Channels } from '../monitor/channels.js';
import { inputOf, scaleOf } from '../monitor/scale.js';
import { round } from '../util/numbers.js';

/** What may stand in a chip's master registers without having been loaded. */
export interface Writing {
  ofSettings?: boolean;
  ofMove?: boolean;
  ofGain?: boolean;
}

function encodeWriting(writing: Writing): Stored {
  return (writing.ofSettings ? 1 : 0) | (writing.ofMove ? 2 : 0) | (writing.ofGain ? 4 : 0);
}

function decodeWriting(stored: Stored): Writing {
  return { ofSettings: !!(+stored & 1), ofMove: !!(+stored & 2), ofGain: !!(+stored & 4) };
}

export function writingKey(chip: Chip): SavedKey<Writing> {
  return savedKey('staged ' + chip.id, { encode: encodeWriting, decode: decodeWriting });
}

/** A trim cell's setpoints, in 2 mV counts at the pin. */
export interface SavedTrim {
  /** The one that was asked for. 0 says that it is the one which the chip has. */
  asked: number;
  /** The lowest and the highest at which the trim loop may have been left, if that is anywhere else. */
  span?: number[];
}

function encodeTrim(trim: SavedTrim): Stored {
  return [trim.asked].concat(trim.span || []);
}

function decodeTrim(stored: Stored): SavedTrim {
  const counts = stored as number[];
  return { asked: counts[0], span: counts.length > 1 ? counts.slice(1) : undefined };
}

export function trimKey(chip: Chip, cell: number): SavedKey<SavedTrim> {
  return savedKey('trim ' + chip.id + ':' + (cell + 1), { encode: encodeTrim, decode: decodeTrim });
}

/** The byte order that TRIMx_CLT_P0_SET was seen to take: 1 low byte first, 2 high byte first. */
export function orderKey(chip: Chip): SavedKey<number> {
  return savedKey('bytes ' + chip.id, NUMBER_CODEC);
}

/** Removes a number from the saved state, and returns it, or 0. */
function take(memory: Memory, text: string): number {
  const key = savedKey(text, NUMBER_CODEC);
  const value = memory.recall(key) || 0;
  memory.remember(key);
  return value;
}

/** Moves what versions up to 0.2.0 saved under the names of chips and rails to the keys above. */
export function migrateNamedKeys(memory: Memory, chips: Chip[], channels: Channels): void {
  chips.forEach((chip) => {
    const order = take(memory, 'order ' + chip.table.name);
    const writing = take(memory, 'writing ' + chip.table.name);
    if (order) memory.remember(orderKey(chip), order);
    if (writing) memory.remember(writingKey(chip), decodeWriting(writing));
  });
  for (let index = 0; index < channels.count; index++) {
    const table = channels.tableOf(index);
    const asked = table.trim && round(take(memory, 'owed ' + table.name) / scaleOf(table));
    if (asked) memory.remember(trimKey(channels.chipOf(index), inputOf(table)), { asked });
  }
}
