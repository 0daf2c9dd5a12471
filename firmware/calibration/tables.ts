/** A correction, as the tables that a board file for just this unit would have given. */
import { LARGEST_GAIN_ERROR, LARGEST_OFFSET_MILLICELSIUS } from '../monitor/calibrated.js';
import { MILLICELSIUS_PER_COUNT, scaleOf, unitOf } from '../monitor/scale.js';
import type { Unit } from '../protocol/lines.js';
import type { ChannelTable, TrimTable } from '../protocol/tables.js';
import { round } from '../util/numbers.js';
import { STEPS } from './saved.js';
import { trueLadder } from './trips.js';

const STEPS_PER_GAIN = STEPS / LARGEST_GAIN_ERROR;
const MILLICELSIUS_PER_STEP = LARGEST_OFFSET_MILLICELSIUS / STEPS;

export function gainOf(steps: number): number {
  return (STEPS_PER_GAIN + steps) / STEPS_PER_GAIN;
}

export function offsetOf(steps: number): number {
  return steps * MILLICELSIUS_PER_STEP;
}

/** The correction that turns what was measured into the true value. It may be past the limits. */
export function stepsBetween(unit: Unit, measured: number, truth: number): number {
  return round(
    unit === 'millicelsius'
      ? (truth - measured) / MILLICELSIUS_PER_STEP
      : (truth / measured - 1) * STEPS_PER_GAIN,
  );
}

/** A table that is `base` but for `changes`. A copy would cost a large board more RAM than it has. */
export function amended<Table extends object>(base: Table, changes: Partial<Table>): Table {
  return Object.setPrototypeOf(changes, base) as Table;
}

export function calibratedTable(table: ChannelTable, steps: number): ChannelTable {
  if (unitOf(table) === 'millicelsius')
    return amended(table, {
      scale: table.scale || MILLICELSIUS_PER_COUNT,
      offset: (table.offset || 0) + offsetOf(steps),
    });
  const gain = gainOf(steps);
  const changes: Partial<ChannelTable> = { scale: scaleOf(table) * gain };
  if (table.offset) changes.offset = table.offset * gain;
  if (table.trim && table.trips) {
    changes.trim = amended<TrimTable>(table.trim, {
      ladderA: trueLadder(table, gain, table.trim.ladderA, true),
      ladderB: trueLadder(table, gain, table.trim.ladderB, false),
    });
  }
  return amended(table, changes);
}
