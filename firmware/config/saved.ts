/** What is saved about writes to the chips, so that a restart can finish or undo them. */
import type { Chip } from '../asc/chip.js';
import { NUMBER_CODEC, savedKey, type SavedKey, type Stored } from '../journal/saved.js';
import type { ChannelTable } from '../protocol/tables.js';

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
  return savedKey('writing ' + chip.table.name, { encode: encodeWriting, decode: decodeWriting });
}

/**
 * A rail's home: the setpoint, in millivolts, that it is to go back to. It is saved only while
 * the rail is away from it, in a margin or after a move that was cut off.
 */
export function homeKey(rail: ChannelTable): SavedKey<number> {
  return savedKey('owed ' + rail.name, NUMBER_CODEC);
}

/** The byte order that TRIMx_CLT_P0_SET was seen to take: 1 low byte first, 2 high byte first. */
export function orderKey(chip: Chip): SavedKey<number> {
  return savedKey('order ' + chip.table.name, NUMBER_CODEC);
}
