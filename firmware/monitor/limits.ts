/** The limits in force, which on a trimmed rail follow the setpoint, and the level of a value. */
import { setpointCode } from '../asc/conversions.js';
import { TRIM1_P0_LO, TRIM_BYP } from '../asc/registers.js';
import type { Memory } from '../journal/journal.js';
import type { State } from '../protocol/lines.js';
import type { ChannelTable } from '../protocol/tables.js';
import { round } from '../util/numbers.js';
import type { Channels } from './channels.js';
import { closeBand, type Samples } from './samples.js';
import { inputOf } from './scale.js';

// Levels.
export const LEVEL_OK = 0;
export const LEVEL_LOW = 1;
export const LEVEL_HIGH = 2;
export const LEVEL_UNDER = 3;
export const LEVEL_OVER = 4;
/** Meant to be off, or on its way up or down, and not above an upper limit. */
export const LEVEL_OFF = 5;

// Limits, numbered as the bits of ChannelTable.relative.
export const LIMIT_UNDER = 1;
export const LIMIT_WARN_UNDER = 2;
export const LIMIT_WARN_OVER = 4;
export const LIMIT_OVER = 8;

/** A relative limit is given in this many parts of the setpoint. */
const RELATIVE_PARTS = 10_000;

export interface Limits {
  /** A trimmed rail's setpoint; nothing in manual mode, where the register holds a DAC code. */
  setpointOf(index: number): number | undefined;
  /** What a rail's limits follow: its setpoint if the board allows that, else nominal. */
  centreOf(index: number): number;
  /** One of the LIMIT_ values in force, or NaN, with which no comparison holds. */
  limitOf(index: number, which: number): number;
  /** The level of a value, for a channel that is at `level` now. */
  classify(index: number, value: number, level: number): number;
  /**
   * The lowest or the highest setpoint at which a trimmed rail may be now. Relative limits and the trip
   * window are set from these two. They differ during a move, and while the setpoint is outside the range.
   */
  edgeOf(index: number, low: boolean): number;
  /** Says that a rail may be anywhere between two setpoints, or with none that it is at its own again. */
  setSpan(index: number, millivolts?: number[]): void;
  /** The rail that is being moved, or -1. */
  moving(): number;
  setMoving(index: number): void;
}

/** 0 fine, 1 a warning, 2 a fault. */
export function severityOf(level: number): number {
  return level === LEVEL_OFF ? 0 : (level + 1) >> 1;
}

export function stateName(level: number): State {
  return (['ok', 'warning', 'warning', 'under', 'over', 'off'] as State[])[level];
}

export function createLimits(
  channels: Channels,
  samples: Samples,
  memory: Pick<Memory, 'isMounted'>,
): Limits {
  const spans: (number[] | undefined)[] = [];
  let moving = -1;

  function setpointOf(index: number): number | undefined {
    const table = channels.tableOf(index);
    const config = channels.chipOf(index).config;
    const cell = inputOf(table);
    return table.trim && !(config[TRIM1_P0_LO + 2 * cell + 1] & TRIM_BYP)
      ? channels.inUnits(index, setpointCode(config, cell))
      : undefined;
  }

  function centreFor(table: ChannelTable, setpoint: number | undefined): number {
    const trim = table.trim;
    return trim && setpoint && setpoint >= trim.minMillivolts && setpoint <= trim.maxMillivolts
      ? setpoint
      : table.nominal || 0;
  }

  function edgeOf(index: number, low: boolean): number {
    const table = channels.tableOf(index);
    const trim = table.trim;
    const span = spans[index];
    const setpoint = setpointOf(index);
    const centre = centreFor(table, setpoint);
    if (!trim || setpoint === undefined) return centre;
    // Only the journal can tell whether an earlier board file allowed a setpoint that this one does not.
    const inside = Math.max(trim.minMillivolts, Math.min(trim.maxMillivolts, setpoint));
    const nearest = memory.isMounted() ? inside : setpoint;
    return low
      ? Math.min(centre, nearest, span ? span[0] : centre)
      : Math.max(centre, nearest, span ? span[1] : centre);
  }

  function limitOf(index: number, which: number): number {
    const table = channels.tableOf(index);
    const low = which < LIMIT_WARN_OVER;
    const outer = which === LIMIT_UNDER || which === LIMIT_OVER;
    const limit = low
      ? outer
        ? table.under
        : table.warnUnder
      : outer
        ? table.over
        : table.warnOver;
    if (limit === undefined) return NaN;
    if (!((table.relative || 0) & which)) return limit;
    return round((edgeOf(index, low) * limit) / RELATIVE_PARTS);
  }

  function classify(index: number, value: number, level: number): number {
    const back = channels.tableOf(index).hysteresis;
    const wasHigh = level === LEVEL_HIGH || level === LEVEL_OVER;
    const wasLow = level === LEVEL_LOW || level === LEVEL_UNDER;
    if (value + (level === LEVEL_OVER ? back : 0) > limitOf(index, LIMIT_OVER)) return LEVEL_OVER;
    if (value - (level === LEVEL_UNDER ? back : 0) < limitOf(index, LIMIT_UNDER))
      return LEVEL_UNDER;
    if (value + (wasHigh ? back : 0) > limitOf(index, LIMIT_WARN_OVER)) return LEVEL_HIGH;
    return value - (wasLow ? back : 0) < limitOf(index, LIMIT_WARN_UNDER) ? LEVEL_LOW : LEVEL_OK;
  }

  function setSpan(index: number, millivolts?: number[]): void {
    spans[index] = millivolts;
    closeBand(samples, index);
  }

  return {
    setpointOf,
    centreOf: (index) => centreFor(channels.tableOf(index), setpointOf(index)),
    edgeOf,
    classify,
    limitOf,
    setSpan,
    moving: () => moving,
    setMoving: (index) => void (moving = index),
  };
}
