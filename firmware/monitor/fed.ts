/**
 * Channels whose values the app feeds. Each value is a sample, and is judged as one from the ADC is.
 * They belong to a stand-in for a chip, which comes after the board's own and is always in service.
 */
import type { Chip } from '../asc/chip.js';
import { FED_STALE_PERIODS, FED_STALE_US } from '../protocol/app.js';
import { CONFIRMATIONS } from '../protocol/timing.js';
import { WHEN_WOKEN, type Clock } from '../scheduler/scheduler.js';
import { round } from '../util/numbers.js';
import type { Channels } from './channels.js';
import type { Judge } from './judge.js';
import type { Presence } from './presence.js';
import { NO_COUNT, NO_EXTREME, REASON_NO_CONVERSION, type Samples } from './samples.js';
import { scaleOf } from './scale.js';

const LARGEST_COUNT = 0x7fff;

/** A count has only 16 bits, so the newest value is kept whole beside it. */
interface Exact {
  exactCount: number;
  exactValue: number;
}

interface FedChannel extends Exact {
  index: number;
  lifeUs: number;
  /** When it is stale, unless it is fed again; and whether that has been reported. */
  staleUs: number;
  wasStale?: boolean;
}

/** The monitor's `channels` on a board with an app. */
export interface FedChannels extends Channels {
  /** A value that is no number is a sample that failed. */
  takeFed(index: number, value: number | undefined, sampledUs: number): void;
  /** Reports the channels that have gone stale, and says when the next one may. */
  reviewAges(): number;
}

export function withAppChip(chips: Chip[]): Chip[] {
  const chip = { index: chips.length, usable: true, state: 'ready', table: { name: 'app' } };
  return chips.concat([chip as Chip]);
}

/** No chip's reset can make a fed value wrong. */
export function trustFed(presence: Presence, channels: Channels): Presence {
  const verifyChannel = (index: number): boolean =>
    !!channels.tableOf(index).fed || presence.verifyChannel(index);
  return Object.assign({}, presence, { verifyChannel });
}

export function withFed(
  measured: Channels,
  samples: Samples,
  clock: Clock,
  judgeOf: () => Judge,
): FedChannels {
  const all: FedChannel[] = [];
  const byIndex: (FedChannel | undefined)[] = [];
  for (let index = 0; index < measured.count; index++) {
    const table = measured.tableOf(index);
    const lifeUs = FED_STALE_PERIODS * (table.periodUs || 0) + FED_STALE_US;
    const channel = { index, lifeUs, staleUs: lifeUs, exactCount: NO_COUNT, exactValue: 0 };
    if (table.fed) all.push((byIndex[index] = channel));
  }

  function inUnits(index: number, count: number): number {
    const channel = byIndex[index];
    if (!channel) return measured.inUnits(index, count);
    if (count === channel.exactCount) return channel.exactValue;
    return count * scaleOf(measured.tableOf(index));
  }

  function reasonOf(index: number): string | undefined {
    const reason = measured.reasonOf(index);
    const channel = byIndex[index];
    if (!channel || reason === 'not-fitted') return reason;
    if (clock.nowUs >= channel.staleUs) return 'stale';
    return reason === 'stale' ? undefined : reason === 'no-conversion' ? 'no-value' : reason;
  }

  function readingOf(index: number): number | undefined {
    if (!byIndex[index]) return measured.readingOf(index);
    return reasonOf(index) ? undefined : inUnits(index, samples.counts[index]);
  }

  function takeFed(index: number, given: number | undefined, sampledUs: number): void {
    const channel = byIndex[index] as FedChannel;
    const { exactCount, exactValue } = channel;
    channel.staleUs = sampledUs + channel.lifeUs;
    channel.wasStale = false;
    if (measured.reasonOf(index) === 'not-fitted') return;
    if (given === undefined || isNaN(given))
      return void judgeOf().reject(index, REASON_NO_CONVERSION);
    const value = round(Math.max(1 - NO_EXTREME, Math.min(NO_EXTREME - 1, given)));
    const count = round(value / scaleOf(measured.tableOf(index)));
    channel.exactCount = Math.max(-LARGEST_COUNT, Math.min(LARGEST_COUNT, count));
    channel.exactValue = value;
    // A sample that has yet to be confirmed is not the reading.
    if (judgeOf().take(index, channel.exactCount, sampledUs))
      Object.assign(channel, { exactCount, exactValue });
  }

  function reviewAges(): number {
    let nextUs = WHEN_WOKEN;
    for (let i = 0, channel; (channel = all[i]); i++) {
      // The time of one that is not fitted runs from when it is.
      if (clock.nowUs >= channel.staleUs && reasonOf(channel.index) !== 'stale')
        channel.staleUs = clock.nowUs + channel.lifeUs;
      if (clock.nowUs < channel.staleUs) nextUs = Math.min(nextUs, channel.staleUs);
      else if (!channel.wasStale) {
        channel.wasStale = true;
        for (let n = 0; n < CONFIRMATIONS; n++)
          judgeOf().reject(channel.index, REASON_NO_CONVERSION);
      }
    }
    return nextUs;
  }

  const isClipped = (index: number, count: number): boolean =>
    !byIndex[index] && measured.isClipped(index, count);
  const own = { inUnits, reasonOf, readingOf, isClipped, takeFed, reviewAges };
  return Object.assign({}, measured, own);
}
