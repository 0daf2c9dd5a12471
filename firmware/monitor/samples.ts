/** The monitor's store: the last samples of every channel, in arrays that the scan can fill fast. */
import type { Chip } from '../asc/chip.js';
import { uses } from '../protocol/features.js';
import type { ChannelTable, Tables } from '../protocol/tables.js';
import { FAULT_COUNT_BITS } from './debounce.js';

// Why a channel on a working chip has no value: indexes into the list in `Channels.reasonOf`.
export const REASON_NO_CONVERSION = 1;
export const REASON_CLIPPED = 2;
export const REASON_SENSOR_FAULT = 3;
export const REASON_SENSOR_OFF = 4;
export const REASON_BAD_DATA = 5;
export const REASON_GAIN_UNKNOWN = 6;
export const REASON_BITS = 7;
/** An `unreadable` event has gone out. */
export const REASON_REPORTED = 8;

// Why a channel's lower limits rest. Several reasons can hold at once.
export const MASK_SWITCHED_OFF = 1;
export const MASK_RAIL_DOWN = 2;
export const MASK_NOT_FITTED = 4;

// Whether an optional part is there. It is undecided until its presence inputs have been read.
export const PRESENT = 0;
export const UNDECIDED = 1;
export const ABSENT = 2;

// A mismatch is only suspected after a restart or a change of card, until the next check.
export const MISMATCH_SEEN = 1;
export const MISMATCH_SUSPECTED = 2;

export const NO_COUNT = -32768;
export const NO_EXTREME = 1_000_000_000;
export const HISTORY_DEPTH = 8;
/** Beside ADC_MUX, the status of a finished conversion: DONE, and not PENDING. */
const STATUS_DONE = 0x100;

/** One entry a channel, unless noted. Only files in this folder touch it. */
export interface Samples {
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
  /** See debounce.ts. */
  debounce: Uint8Array;
  /** 1 while the channel's lower limits are masked. */
  masked: Uint8Array;
  /** A comparator that `trips` sets contradicts the ADC, so the count is no reading: 0, or a MISMATCH_ value. */
  mismatched: Uint8Array;
  /** On a board with optional parts: PRESENT, UNDECIDED or ABSENT, by channel and by chip. */
  channelAbsence?: Uint8Array;
  chipAbsence?: Uint8Array;
  /** On a board with currents that have a rail: when such a current was first seen low. */
  lowUs?: Float64Array;
  /** The tables of the channels that are calibrated. See calibrated.ts. */
  calibrated?: (ChannelTable | undefined)[];
  /** Two entries a channel: minimum and maximum, in its unit. */
  extremes: Int32Array;
  /** `counts` at the end of each of the last sweeps, and when those ended. */
  history: Int16Array;
  historyUs: Float64Array;
  /** By chip: the indexes of the channels that it measures, with its own temperature sensors last. */
  byChip: Uint8Array[];
  /** How many sweeps have ended, and how long the last one took. */
  sweeps: number;
  sweepUs: number;
  /** The same for a round of polls, which read the temperatures. */
  roundUs: number;
  /** Samples out of limits that the next one did not confirm. */
  glitches: number;
}

/** Has the next sample judged in full. Follows any change of level, limits or scale. */
export function closeBand(samples: Samples, index: number): void {
  samples.quietLow[index] = 1;
  samples.quietHigh[index] = 0;
}

export function absenceOfChannel(samples: Samples, index: number): number {
  return samples.channelAbsence ? samples.channelAbsence[index] : PRESENT;
}

export function absenceOfChip(samples: Samples, chip: Chip): number {
  return samples.chipAbsence ? samples.chipAbsence[chip.index] : PRESENT;
}

export function resetExtremes(samples: Samples, index: number): void {
  samples.extremes[2 * index] = NO_EXTREME;
  samples.extremes[2 * index + 1] = -NO_EXTREME;
  closeBand(samples, index);
}

/** Drops a chip's values. Levels stay, so an alarm is neither cleared nor raised twice. */
export function forgetChip(samples: Samples, chip: Chip): void {
  const own = samples.byChip[chip.index];
  for (let i = 0; i < own.length; i++) {
    samples.counts[own[i]] = NO_COUNT;
    samples.debounce[own[i]] &= FAULT_COUNT_BITS;
    samples.reasons[own[i]] &= REASON_REPORTED;
    closeBand(samples, own[i]);
  }
}

export function createSamples(tables: Tables): Samples {
  const count = tables.channels.length;
  const byChip = tables.chips.map((): number[] => []);
  const samples: Samples = {
    counts: new Int16Array(count),
    quietLow: new Int16Array(count),
    quietHigh: new Int16Array(count),
    sampledUs: new Float64Array(count),
    selections: new Uint16Array(count),
    levels: new Uint8Array(count),
    reasons: new Uint8Array(count),
    debounce: new Uint8Array(count),
    masked: new Uint8Array(count),
    mismatched: new Uint8Array(count),
    extremes: new Int32Array(2 * count),
    history: new Int16Array(HISTORY_DEPTH * count),
    historyUs: new Float64Array(HISTORY_DEPTH),
    byChip: [],
    sweeps: 0,
    sweepUs: 0,
    roundUs: 0,
    glitches: 0,
  };
  samples.counts.fill(NO_COUNT);
  if (uses(tables, 'app')) byChip.push([]);
  for (let index = 0; index < count; index++) {
    const table = tables.channels[index];
    samples.selections[index] = table.mux | STATUS_DONE;
    if (uses(tables, 'scale') && table.unit) byChip[table.chip].unshift(index);
    else if (!table.between) byChip[table.chip].push(index);
    resetExtremes(samples, index);
  }
  samples.byChip = byChip.map((indexes) => new Uint8Array(indexes));
  return samples;
}
