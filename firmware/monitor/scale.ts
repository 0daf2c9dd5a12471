/** What a channel is, and what its counts mean. These only look at their arguments. */
import { currentGain } from '../asc/conversions.js';
import { INPUT_IMON1, INPUT_SPREAD, INPUT_TMON1, MUX_INPUT } from '../asc/registers.js';
import { mayCarry, mayUse } from '../protocol/features.js';
import type { Unit } from '../protocol/lines.js';
import type { ChannelTable, Tables } from '../protocol/tables.js';
import { round } from '../util/numbers.js';

export const MILLICELSIUS_PER_COUNT = 250;
const MILLIVOLTS_PER_COUNT = 2;
/** The bits of `mux` that tell voltages, currents, temperatures and spreads apart. */
const INPUT_KIND = 0x30;

/** The chip's input, as ADC_MUX numbers it. For VMON1-4 that is also the trim cell. */
export function inputOf(table: ChannelTable): number {
  return table.mux & MUX_INPUT;
}

/** A number for a line of a chip, from the chip's SDA pin and address. It outlasts any renaming. */
export function placeOf({ chips, buses }: Tables, chip: number, line: number): number {
  return 1000 * buses[chips[chip].bus].sda + 100 * (chips[chip].address & 7) + line;
}

export function unitOf(table: ChannelTable): Unit {
  if (mayUse('scale') && table.unit) return table.unit;
  const input = inputOf(table);
  if (input < INPUT_IMON1 || input === INPUT_SPREAD) return 'millivolts';
  return input < INPUT_TMON1 ? 'milliamps' : 'millicelsius';
}

/** A current that the chip's own amplifier measures, so that the gain is part of its scale. */
export function hasShunt(table: ChannelTable): boolean {
  return (table.mux & INPUT_KIND) === INPUT_IMON1;
}

/** Units for one count; for a current, at a gain of 1. */
export function scaleOf(table: ChannelTable): number {
  return table.scale || MILLIVOLTS_PER_COUNT;
}

/** A count in the channel's unit, with the gain in its chip's `config`. A negative rail gives its size. */
export function toUnits(table: ChannelTable, config: Uint8Array, count: number): number {
  if ((mayUse('scale') || mayCarry('calibration')) && table.offset)
    return round(count * scaleOf(table) + table.offset);
  const input = table.mux & MUX_INPUT;
  if (input >= INPUT_TMON1 && input !== INPUT_SPREAD) return count * MILLICELSIUS_PER_COUNT;
  const gain = input < INPUT_IMON1 || input === INPUT_SPREAD ? 1 : currentGain(config, input);
  return round((count * (table.scale || MILLIVOLTS_PER_COUNT)) / gain);
}

/** The firmware knows a negative rail by its size. This gives such a size as it is printed. */
export function signed<Size extends number | null | undefined>(
  table: ChannelTable,
  size: Size,
): Size {
  return table.negative && size ? (-size as Size) : size;
}
