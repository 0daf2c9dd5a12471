/** What is known of each rail, current, temperature and spread. A channel goes by its index in the tables. */
import type { Chip } from '../asc/chip.js';
import { clipCount } from '../asc/conversions.js';
import { INPUT_TMON1 } from '../asc/registers.js';
import { mayCarry, mayUse, uses } from '../protocol/features.js';
import type { Measured } from '../protocol/lines.js';
import type { ChannelTable, Tables } from '../protocol/tables.js';
import type { Clock } from '../scheduler/scheduler.js';
import { ABSENT, NO_COUNT, NO_EXTREME, REASON_BITS, absenceOfChannel } from './samples.js';
import type { Samples } from './samples.js';
import { inputOf, scaleOf, signed, toUnits, unitOf } from './scale.js';

/** A reading older than three periods (or sweeps or polls, if slower) and this is no reading. */
const STALE_US = 1_000_000;

/** Questions only: none changes anything. */
export interface Channels {
  readonly count: number;
  /** The board file's table, with this unit's calibration in it. */
  tableOf(index: number): ChannelTable;
  chipOf(index: number): Chip;
  /** The indexes of a chip's channels. */
  onChip(chip: Chip): Uint8Array;
  /** A count in the channel's unit, with the gain that the chip has now. */
  inUnits(index: number, count: number): number;
  /** The count at which the ADC clips in its present range, and whether a count is there. */
  topCountOf(index: number): number;
  isClipped(index: number, count: number): boolean;
  /** Why a channel has no value, if it has none. */
  reasonOf(index: number): string | undefined;
  /** The present value in the channel's unit, if there is one. A negative rail gives its size. */
  readingOf(index: number): number | undefined;
  /** The last count, or NO_COUNT; and a time no later than its conversion. */
  countOf(index: number): number;
  sampledUsOf(index: number): number;
  /** One of the LEVEL_ values in limits.ts. */
  levelOf(index: number): number;
  /** Its lower limits are masked, because it is not meant to be up. */
  isMasked(index: number): boolean;
  /** Its last sample was at another level, or no value, and has yet to be confirmed. */
  isDebouncing(index: number): boolean;
  /** The minimum and the maximum, once there is a value. */
  extremesOf(index: number): number[] | undefined;
}

/** Puts a channel's value in a line. A clipped one is only ever "at least", by size. */
export function withValue<Line extends Measured>(
  channels: Channels,
  index: number,
  line: Line,
): Line {
  const table = channels.tableOf(index);
  const reason = channels.reasonOf(index);
  const count = channels.countOf(index);
  const clipped = reason === 'clipped' || (!reason && channels.isClipped(index, count));
  const measured: Measured = line;
  measured[unitOf(table)] = reason || clipped ? null : channels.inUnits(index, count);
  if (clipped)
    measured.atLeast = channels.inUnits(index, reason ? channels.topCountOf(index) : count);
  if (mayUse('scale')) {
    measured[unitOf(table)] = signed(table, measured[unitOf(table)]);
    // Where the value falls as the pin rises, the top of the ADC's range is no lower bound.
    if (clipped)
      measured.atLeast = scaleOf(table) < 0 ? undefined : signed(table, measured.atLeast);
  }
  return line;
}

export function createChannels(
  tables: Tables,
  chips: Chip[],
  samples: Samples,
  clock: Clock,
): Channels {
  function tableOf(index: number): ChannelTable {
    return (
      (mayCarry('calibration') && samples.calibrated && samples.calibrated[index]) ||
      tables.channels[index]
    );
  }

  function inUnits(index: number, count: number): number {
    const table = tableOf(index);
    return toUnits(table, chips[table.chip].config, count);
  }

  function reasonOf(index: number): string | undefined {
    const table = tableOf(index);
    const chip = chips[table.chip];
    if (mayUse('fitted') && samples.channelAbsence && absenceOfChannel(samples, index))
      return absenceOfChannel(samples, index) === ABSENT ? 'not-fitted' : 'starting';
    if (!chip.usable) return chip.state;
    const ofRails = table.between && (reasonOf(table.between[0]) || reasonOf(table.between[1]));
    if (ofRails) return ofRails;
    if (samples.counts[index] !== NO_COUNT) {
      if (samples.mismatched[index]) return 'mismatch';
      const ageUs = clock.nowUs - samples.sampledUs[index];
      const gapUs = Math.max(tables.periodUs, samples.sweepUs);
      if (ageUs <= 3 * gapUs + STALE_US) return undefined;
      if (uses(tables, 'scale') && table.unit) return 'stale';
      const isPolled = unitOf(table) === 'millicelsius';
      return isPolled && ageUs <= 3 * samples.roundUs + STALE_US ? undefined : 'stale';
    }
    return [
      'starting',
      'no-conversion',
      'clipped',
      'sensor-fault',
      'sensor-off',
      'bad-data',
      'gain-unknown',
    ][samples.reasons[index] & REASON_BITS];
  }

  return {
    tableOf,
    inUnits,
    count: samples.counts.length,
    chipOf: (index) => chips[tableOf(index).chip],
    isClipped: (index, count) =>
      inputOf(tableOf(index)) < INPUT_TMON1 && count >= clipCount(samples.selections[index]),
    topCountOf: (index) => clipCount(samples.selections[index]),
    onChip: (chip) => samples.byChip[chip.index],
    reasonOf,
    readingOf: (index) => (reasonOf(index) ? undefined : inUnits(index, samples.counts[index])),
    countOf: (index) => samples.counts[index],
    sampledUsOf: (index) => samples.sampledUs[index],
    isMasked: (index) => !!samples.masked[index],
    isDebouncing: (index) => !!samples.debounce[index],
    levelOf: (index) => samples.levels[index],
    extremesOf(index) {
      const least = samples.extremes[2 * index];
      return least === NO_EXTREME ? undefined : [least, samples.extremes[2 * index + 1]];
    },
  };
}
