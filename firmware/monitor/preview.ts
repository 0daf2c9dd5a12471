/** Judges the present samples by the channels of another board file. It changes nothing. */
import type { Chip } from '../asc/chip.js';
import type { ChannelTable, Tables } from '../protocol/tables.js';
import { round } from '../util/numbers.js';
import type { Channels } from './channels.js';
import { LEVEL_LOW, LEVEL_OK, LEVEL_OVER, LEVEL_UNDER, createLimits } from './limits.js';
import { LIMIT_OVER, LIMIT_UNDER, LIMIT_WARN_OVER, LIMIT_WARN_UNDER } from './limits.js';
import { createSamples } from './samples.js';
import { inputOf, placeOf, scaleOf, signed, toUnits, unitOf } from './scale.js';

/** What the other file would act on at once. The values are in that file's units. */
export interface Breach {
  /** The key that the reading is past; `trim`, for a setpoint outside its range; or the action for no reading. */
  key: 'under' | 'over' | 'warnUnder' | 'warnOver' | 'trim' | 'onUnreadable';
  value: number;
  limit: number;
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

  /** A warning counts if it has an action that is not in force already. */
  function pastLimit(value: number, isResting: boolean): Breach | undefined {
    const level = limits.classify(0, value, LEVEL_OK);
    const isLow = level === LEVEL_LOW || level === LEVEL_UNDER;
    const isFault = level === LEVEL_UNDER || level === LEVEL_OVER;
    const isActing = old >= 0 && channels.tableOf(old).onWarning && channels.levelOf(old) === level;
    const counts = isFault || (level !== LEVEL_OK && table.onWarning && !isActing);
    if (!counts || (isLow && isResting)) return undefined;
    const past = (key: Breach['key'], which: number): Breach => ({
      key,
      value,
      limit: limits.limitOf(0, which),
    });
    if (isFault) return isLow ? past('under', LIMIT_UNDER) : past('over', LIMIT_OVER);
    return isLow ? past('warnUnder', LIMIT_WARN_UNDER) : past('warnOver', LIMIT_WARN_OVER);
  }

  /** Rule 16 would move the rail, and with a mistyped divider it would move it to a wrong voltage. */
  function outsideTrim(): Breach | undefined {
    const value = limits.setpointOf(0);
    if (!table.trim || value === undefined) return undefined;
    const limit = Math.max(table.trim.minMillivolts, Math.min(table.trim.maxMillivolts, value));
    return limit === value ? undefined : { key: 'trim', value, limit };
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
    const isLost = old >= 0 && !isRead && channels.reasonOf(old) !== 'not-fitted';
    if (isLost && table.onUnreadable && !channels.tableOf(old).onUnreadable)
      return { key: 'onUnreadable', value, limit: NaN };
    if (isNaN(value) || (rails && resting[index])) return undefined;
    return pastLimit(value, resting[index]) || (resting[index] ? undefined : outsideTrim());
  };
}
