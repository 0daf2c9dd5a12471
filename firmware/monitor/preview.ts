/** Judges the present samples by the channels of another board file. It changes nothing. */
import type { Chip } from '../asc/chip.js';
import type { ChannelTable, Tables } from '../protocol/tables.js';
import { round } from '../util/numbers.js';
import type { Channels } from './channels.js';
import { LEVEL_OK, LEVEL_OVER, LEVEL_UNDER, LIMIT_OVER, LIMIT_UNDER } from './limits.js';
import { createLimits } from './limits.js';
import { createSamples } from './samples.js';
import { inputOf, placeOf, scaleOf, signed, toUnits, unitOf } from './scale.js';

/** A reading that is past a fault limit of the other file, in that file's units. */
export interface Breach {
  value: number;
  limit: number;
  isOver: boolean;
}

/** Tells a channel's input from any other. A spread has none. */
function sourceOf(tables: Tables, table: ChannelTable): number | string {
  if (table.fed !== undefined) return 'fed ' + table.fed + ' ' + table.mux;
  return table.between ? NaN : placeOf(tables, table.chip, inputOf(table));
}

function isInStep({ domains = [] }: Tables, index: number): boolean {
  return domains.some(({ steps }) => steps.some((step) => step.rails.indexOf(index) >= 0));
}

/** Gives a function that takes the channels of `next` in their order. `next` needs none of them itself. */
export function createPreview(
  channels: Channels,
  present: Tables,
  next: Tables,
): (table: ChannelTable) => Breach | undefined {
  const places = present.channels.map((each) => sourceOf(present, each));
  /** For each channel so far: its value with its sign, or NaN; and whether it is meant to be off. */
  const values: number[] = [];
  const resting: boolean[] = [];
  let table: ChannelTable;
  let old = -1;

  /** The input's calibration holds under the other file too, if it is the same kind of channel there. */
  function inUnits(_: number, count: number): number {
    const before = present.channels[old];
    const config = channels.chipOf(old).config;
    const value = toUnits(table, config, count);
    if (unitOf(table) !== unitOf(before)) return value;
    return unitOf(table) === 'millicelsius'
      ? value + channels.inUnits(old, count) - toUnits(before, config, count)
      : round((value * scaleOf(channels.tableOf(old))) / scaleOf(before));
  }

  const own = {
    tableOf: (): ChannelTable => table,
    chipOf: (): Chip => channels.chipOf(Math.max(old, 0)),
    inUnits,
  };
  const noSamples = createSamples(Object.assign({}, next, { channels: [] }));
  const limits = createLimits(Object.assign({}, channels, own), noSamples, {
    isMounted: () => true,
  });

  /** A rail that only the present file's sequence keeps off would be judged by the next. */
  function rests(index: number): boolean {
    if (!isInStep(next, index)) return channels.isMasked(old) && !isInStep(present, old);
    const isDown = channels.levelOf(old) === LEVEL_UNDER && !isInStep(present, old);
    return channels.isMasked(old) || isDown;
  }

  return function (given: ChannelTable): Breach | undefined {
    const index = values.length;
    const rails = (table = given).between;
    old = places.indexOf(sourceOf(next, table));
    const reading = old < 0 ? undefined : channels.readingOf(old);
    const isRead = reading !== undefined;
    const isFed = table.fed !== undefined;
    const measured = !isRead ? NaN : isFed ? reading : inUnits(old, channels.countOf(old));
    const value = rails ? values[rails[0]] - values[rails[1]] : measured;
    values[index] = signed(table, value);
    resting[index] = rails ? resting[rails[0]] || resting[rails[1]] : isRead && rests(index);
    if (isNaN(value) || (rails && resting[index])) return undefined;
    const level = limits.classify(0, value, LEVEL_OK);
    const isOver = level === LEVEL_OVER;
    if (!isOver && (level !== LEVEL_UNDER || resting[index])) return undefined;
    return { value, limit: limits.limitOf(0, isOver ? LIMIT_OVER : LIMIT_UNDER), isOver };
  };
}
