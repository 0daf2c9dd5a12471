/** What is known of each rail, current and temperature, and what its limits are now. */
import { clipCount, currentGain, setpointCode } from '../asc/conversions.js';
import { INPUT_IMON1, INPUT_TMON1, MUX_INPUT, TRIM1_P0_LO, TRIM_BYP } from '../asc/registers.js';
import type { Measured, State, Unit } from '../protocol/lines.js';
import type { Chip, Core } from '../core.js';
import { round } from '../numbers.js';
import type { Tables } from '../protocol/tables.js';

// Levels. `(level + 1) >> 1` is the severity: 0 fine, 1 warning, 2 fault.
export const LEVEL_OK = 0;
const LEVEL_LOW = 1;
const LEVEL_HIGH = 2;
export const LEVEL_UNDER = 3;
export const LEVEL_OVER = 4;
/** Meant to be off, or on its way up or down: measured but not judged. */
export const LEVEL_OFF = 5;

// Limits, numbered as the bits of ChannelTable.relative.
export const LIMIT_UNDER = 1;
export const LIMIT_WARN_UNDER = 2;
export const LIMIT_WARN_OVER = 4;
export const LIMIT_OVER = 8;

// Why a channel on a working chip has no value: indexes into the list in `reasonOf`.
export const REASON_NO_CONVERSION = 1;
export const REASON_CLIPPED = 2;
export const REASON_SENSOR_FAULT = 3;
export const REASON_SENSOR_OFF = 4;
export const REASON_BAD_DATA = 5;
export const REASON_GAIN_UNKNOWN = 6;
const REASON_BITS = 7;
/** An `unreadable` event has gone out. */
export const REASON_REPORTED = 8;

export const NO_COUNT = -32768;
export const NO_EXTREME = 1_000_000_000;
export const HISTORY_DEPTH = 8;
export const DOUBT_ENTRIES = 5;
/** Beside ADC_MUX, the status of a finished conversion: DONE, not ACTIVE, not PENDING. */
const STATUS_DONE = 0x100;

/** A reading older than three periods (or sweeps, if slower) and this is no reading. */
const STALE_US = 1_000_000;
const MILLICELSIUS_PER_COUNT = 250;

/** One entry a channel, unless noted. */
export interface Channels {
  /** The last accepted ADC or TMON count. */
  counts: Int16Array;
  /**
   * The quiet band: the span of the counts accepted at the present level. A count inside it
   * changes no level and no extreme, so the scan stores it without judging it.
   */
  quietLow: Int16Array;
  quietHigh: Int16Array;
  sampledUs: Float64Array;
  /** ADC_MUX as it is selected now, with STATUS_DONE. */
  selections: Uint16Array;
  levels: Uint8Array;
  reasons: Uint8Array;
  /** Doubtful samples in a row, with their kind in the high four bits. */
  strikes: Uint8Array;
  /** Two entries a channel: minimum and maximum, in its unit. */
  extremes: Int32Array;
  /** DOUBT_ENTRIES a channel: see cross-check.ts. */
  doubts: Int16Array;
  /** `counts` at the end of each of the last sweeps, and when those ended. */
  history: Int16Array;
  historyUs: Float64Array;
  /** Samples out of limits that the next one did not bear out. */
  glitches: number;
}

/** Has the next sample judged in full. Follows any change of level, limits or scale. */
export function closeBand(channels: Channels, index: number): void {
  channels.quietLow[index] = 1;
  channels.quietHigh[index] = 0;
}

export function resetExtremes(channels: Channels, index: number): void {
  channels.extremes[2 * index] = NO_EXTREME;
  channels.extremes[2 * index + 1] = -NO_EXTREME;
  closeBand(channels, index);
}

export function createChannels(tables: Tables): Channels {
  const count = tables.channels.length;
  const channels: Channels = {
    counts: new Int16Array(count),
    quietLow: new Int16Array(count),
    quietHigh: new Int16Array(count),
    sampledUs: new Float64Array(count),
    selections: new Uint16Array(tables.channels.map((table) => table.mux | STATUS_DONE)),
    levels: new Uint8Array(count),
    doubts: new Int16Array(DOUBT_ENTRIES * count),
    reasons: new Uint8Array(count),
    strikes: new Uint8Array(count),
    extremes: new Int32Array(2 * count),
    history: new Int16Array(HISTORY_DEPTH * count),
    historyUs: new Float64Array(HISTORY_DEPTH),
    glitches: 0,
  };
  channels.counts.fill(NO_COUNT);
  for (let index = 0; index < count; index++) resetExtremes(channels, index);
  return channels;
}

/** Drops a chip's values. Levels stay, so an alarm is neither cleared nor raised twice. */
export function forgetChip(core: Core, chip: Chip): void {
  for (let i = 0; i < chip.inputs.length; i++) {
    const index = chip.inputs[i];
    core.channels.counts[index] = NO_COUNT;
    core.channels.strikes[index] = 0;
    core.channels.reasons[index] &= REASON_REPORTED;
    closeBand(core.channels, index);
  }
}

export function chipOf(core: Core, index: number): Chip {
  return core.chips[core.tables.channels[index].chip];
}

export function inputOf(core: Core, index: number): number {
  return core.tables.channels[index].mux & MUX_INPUT;
}

export function unitOf(core: Core, index: number): Unit {
  const input = inputOf(core, index);
  return input < INPUT_IMON1 ? 'millivolts' : input < INPUT_TMON1 ? 'milliamps' : 'millicelsius';
}

/** A count in the channel's unit, with the gain that the chip has now. */
export function toUnits(core: Core, index: number, count: number): number {
  const table = core.tables.channels[index];
  const input = table.mux & MUX_INPUT;
  if (input >= INPUT_TMON1) return count * MILLICELSIUS_PER_COUNT;
  const gain = input < INPUT_IMON1 ? 1 : currentGain(core.chips[table.chip].config, input);
  return round((count * (table.scale || 2)) / gain);
}

export function isClipped(core: Core, index: number, count: number): boolean {
  return inputOf(core, index) < INPUT_TMON1 && count >= clipCount(core.channels.selections[index]);
}

/** A trimmed rail's setpoint; nothing in manual mode, where the register holds a DAC code. */
export function setpointOf(core: Core, index: number): number | undefined {
  const config = chipOf(core, index).config;
  const cell = inputOf(core, index);
  return core.tables.channels[index].trim && !(config[TRIM1_P0_LO + 2 * cell + 1] & TRIM_BYP)
    ? toUnits(core, index, setpointCode(config, cell))
    : undefined;
}

/** What a trimmed rail's limits follow: its setpoint if the board allows that, else nominal. */
export function centreOf(core: Core, index: number): number {
  const table = core.tables.channels[index];
  const setpoint = setpointOf(core, index);
  return setpoint && setpoint >= table.trim!.minMillivolts && setpoint <= table.trim!.maxMillivolts
    ? setpoint
    : table.nominal!;
}

/** A limit in force. During a move, the relative ones span the whole way. */
export function limitOf(core: Core, index: number, which: number): number | undefined {
  const table = core.tables.channels[index];
  const low = which < LIMIT_WARN_OVER;
  const outer = which === LIMIT_UNDER || which === LIMIT_OVER;
  const limit = low ? (outer ? table.under : table.warnUnder) : outer ? table.over : table.warnOver;
  if (limit === undefined || !((table.relative || 0) & which)) return limit;
  const move = core.move;
  const centre =
    move && move.index === index
      ? (low ? Math.min : Math.max)(move.fromMillivolts, move.toMillivolts)
      : centreOf(core, index);
  return round((centre * limit) / 10_000);
}

/** The level of a value, for a channel that is at `level` now. */
export function classify(core: Core, index: number, value: number, level: number): number {
  const back = core.tables.channels[index].hysteresis;
  const wasHigh = level === LEVEL_HIGH || level === LEVEL_OVER;
  const wasLow = level === LEVEL_LOW || level === LEVEL_UNDER;
  // A limit that is not there is undefined, and no comparison with that holds.
  if (value + (level === LEVEL_OVER ? back : 0) > limitOf(core, index, LIMIT_OVER)!) {
    return LEVEL_OVER;
  }
  if (value - (level === LEVEL_UNDER ? back : 0) < limitOf(core, index, LIMIT_UNDER)!) {
    return LEVEL_UNDER;
  }
  if (value + (wasHigh ? back : 0) > limitOf(core, index, LIMIT_WARN_OVER)!) return LEVEL_HIGH;
  return value - (wasLow ? back : 0) < limitOf(core, index, LIMIT_WARN_UNDER)!
    ? LEVEL_LOW
    : LEVEL_OK;
}

export function stateName(level: number): State {
  return (['ok', 'warning', 'warning', 'under', 'over', 'off'] as State[])[level];
}

/** Why a channel has no value, if it has none. */
export function reasonOf(core: Core, index: number): string | undefined {
  const chip = chipOf(core, index);
  if (!chip.usable) return chip.state;
  if (core.channels.counts[index] !== NO_COUNT) {
    const ageUs = core.nowUs - core.channels.sampledUs[index];
    return ageUs > 3 * Math.max(core.tables.periodUs, core.sweepUs) + STALE_US
      ? 'stale'
      : undefined;
  }
  return [
    'starting',
    'no-conversion',
    'clipped',
    'sensor-fault',
    'sensor-off',
    'bad-data',
    'gain-unknown',
  ][core.channels.reasons[index] & REASON_BITS];
}

/** True if trying to read the channel has failed for sure, and we are not merely late to it. */
export function hasFailed(core: Core, index: number): boolean {
  const chip = chipOf(core, index);
  if (!chip.usable) return chip.backoffUs > 0 || chip.state === 'safe-state';
  return core.channels.reasons[index] > REASON_REPORTED;
}

/** The present value in the channel's unit, if there is one. */
export function readingOf(core: Core, index: number): number | undefined {
  return reasonOf(core, index) ? undefined : toUnits(core, index, core.channels.counts[index]);
}

/** Puts a channel's value in a line. A clipped one is only ever "at least". */
export function withValue<Line extends Measured>(core: Core, index: number, line: Line): Line {
  const reason = reasonOf(core, index);
  const count =
    reason === 'clipped' ? clipCount(core.channels.selections[index]) : core.channels.counts[index];
  const clipped = (!reason || reason === 'clipped') && isClipped(core, index, count);
  const measured: Measured = line;
  measured[unitOf(core, index)] = reason || clipped ? null : toUnits(core, index, count);
  if (clipped) measured.atLeast = toUnits(core, index, count);
  return line;
}
