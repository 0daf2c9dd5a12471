/**
 * Spreads: channels whose value is one rail less another. The two samples are from different times,
 * so while the rails move, their difference shows more than was ever there. Two samples of each
 * bracket the truth, and a spread takes a new level only if the whole bracket is at it.
 */
import { mayUse } from '../protocol/features.js';
import { round } from '../util/numbers.js';
import type { Channels } from './channels.js';
import type { Judge } from './judge.js';
import { LIMIT_UNDER, type Limits } from './limits.js';
import { NO_COUNT, closeBand, type Samples } from './samples.js';
import { scaleOf, signed } from './scale.js';

const LARGEST_COUNT = 0x7fff;

interface Spread {
  index: number;
  first: number;
  second: number;
  /** The rails' last values, and the time of the newer. */
  firstBefore: number;
  secondBefore: number;
  seenUs: number;
  /** Set while its level is unconfirmed, and the scan samples fast for it. */
  endFastSampling?: () => void;
}

export interface SpreadParts {
  samples: Samples;
  channels: Channels;
  limits: Limits;
  judge: Judge;
  sampleFast(): () => void;
}

function listSpreads(channels: Channels): Spread[] {
  const spreads: Spread[] = [];
  for (let index = 0; index < channels.count; index++) {
    const rails = channels.tableOf(index).between;
    if (!rails) continue;
    spreads.push({
      index,
      first: rails[0],
      second: rails[1],
      firstBefore: NaN,
      secondBefore: NaN,
      seenUs: -1,
    });
  }
  return spreads;
}

/** Returns what is to be called after each frame of the scan. */
export function watchSpreads(parts: SpreadParts): () => void {
  const { samples, channels, limits, judge } = parts;
  const spreads = listSpreads(channels);

  /** True if the new pair of samples leaves its level unconfirmed. */
  function judgePair(spread: Spread, first: number, second: number): boolean {
    const index = spread.index;
    const sampledUs = Math.min(samples.sampledUs[spread.first], samples.sampledUs[spread.second]);
    const exact = round((first - second) / scaleOf(channels.tableOf(index)));
    const count = Math.max(-LARGEST_COUNT, Math.min(LARGEST_COUNT, exact));
    // Rails that are off have no difference, so a limit that asks for one is masked while either is off.
    const off = channels.isMasked(spread.first) || channels.isMasked(spread.second);
    judge.supervise(index, !(off && limits.limitOf(index, LIMIT_UNDER) > 0));
    const level = samples.levels[index];
    const seen = judge.levelFor(index, channels.inUnits(index, count));
    if (seen !== level) {
      const least = Math.min(first, spread.firstBefore) - Math.max(second, spread.secondBefore);
      const most = Math.max(first, spread.firstBefore) - Math.min(second, spread.secondBefore);
      const lowest = judge.levelFor(index, least);
      if (isNaN(least) || lowest === level || lowest !== judge.levelFor(index, most)) return true;
    }
    return judge.take(index, count, sampledUs);
  }

  function update(spread: Spread): void {
    let first = channels.readingOf(spread.first);
    let second = channels.readingOf(spread.second);
    if (mayUse('scale')) {
      first = signed(channels.tableOf(spread.first), first);
      second = signed(channels.tableOf(spread.second), second);
    }
    let unconfirmed = false;
    if (first === undefined || second === undefined) {
      samples.counts[spread.index] = NO_COUNT;
      closeBand(samples, spread.index);
    } else {
      if (
        Math.min(samples.sampledUs[spread.first], samples.sampledUs[spread.second]) <= spread.seenUs
      )
        return;
      unconfirmed = judgePair(spread, first, second);
      spread.seenUs = Math.max(samples.sampledUs[spread.first], samples.sampledUs[spread.second]);
    }
    spread.firstBefore = first === undefined ? NaN : first;
    spread.secondBefore = second === undefined ? NaN : second;
    if (unconfirmed) spread.endFastSampling = spread.endFastSampling || parts.sampleFast();
    else if (spread.endFastSampling) {
      spread.endFastSampling();
      spread.endFastSampling = undefined;
    }
  }

  return function (): void {
    for (let i = 0; i < spreads.length; i++) update(spreads[i]);
  };
}
