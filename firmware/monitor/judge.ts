/** Decides what a sample outside the quiet band means: noise, a new level, or no reading. */
import type { Chip } from '../asc/chip.js';
import type { Announcer } from './announcer.js';
import type { Channels } from './channels.js';
import { LEVEL_OFF, LEVEL_OK, LEVEL_OVER, LEVEL_UNDER, type Limits } from './limits.js';
import type { Presence } from './presence.js';
import {
  NO_COUNT,
  REASON_CLIPPED,
  REASON_GAIN_UNKNOWN,
  REASON_REPORTED,
  closeBand,
  resetExtremes,
  type Samples,
} from './samples.js';
import { unitOf } from './scale.js';

/** Samples in a row that make a change real. */
const CONFIRMATIONS = 3;
/** The kind of strike after the three severities. */
const STRIKE_UNREADABLE = 3;

/** Whether a chip's currents can be scaled: a gain that is written is not live until it is loaded. */
export type GainState = 'live' | 'loading' | 'unknown';

export interface Judge {
  /** Takes a sample. True if it is in doubt, and another is wanted at once. */
  take(index: number, count: number, sampledUs: number): boolean;
  /** Takes a sample that is no value, for one of the REASON_ causes. True if another is wanted soon. */
  reject(index: number, reason: number): boolean;
  /** Starts or stops judging a rail. */
  supervise(index: number, judged: boolean): void;
  markGain(chip: Chip, state: GainState): void;
}

export interface JudgeParts {
  samples: Samples;
  channels: Channels;
  limits: Limits;
  presence: Presence;
  announcer: Announcer;
  onAlarm(index: number): void;
}

export function createJudge(parts: JudgeParts): Judge {
  const samples = parts.samples;
  const channels = parts.channels;
  /** By chip. */
  const gains: GainState[] = samples.byChip.map(() => 'live');

  /** Counts a doubtful sample. True once it is confirmed, and the chip is as we think it is. */
  function strike(index: number, kind: number): boolean {
    const strikes = samples.strikes;
    closeBand(samples, index);
    strikes[index] = strikes[index] >> 4 === kind ? strikes[index] + 1 : (kind << 4) | 1;
    if ((strikes[index] & 15) < CONFIRMATIONS) return false;
    strikes[index] = 0;
    return parts.presence.verifyChannel(index);
  }

  function reject(index: number, reason: number): boolean {
    const reported = samples.reasons[index] & REASON_REPORTED;
    samples.counts[index] = NO_COUNT;
    samples.reasons[index] = reason | reported;
    closeBand(samples, index);
    if (reported) return false;
    if (!strike(index, STRIKE_UNREADABLE)) return true;
    samples.reasons[index] |= REASON_REPORTED;
    parts.announcer.unreadable(index);
    return false;
  }

  function accept(index: number, count: number, sampledUs: number): void {
    const value = channels.inUnits(index, count);
    const closed = samples.quietLow[index] > samples.quietHigh[index];
    samples.counts[index] = count;
    samples.sampledUs[index] = sampledUs;
    if (closed || count < samples.quietLow[index]) samples.quietLow[index] = count;
    if (closed || count > samples.quietHigh[index]) samples.quietHigh[index] = count;
    if (value < samples.extremes[2 * index]) samples.extremes[2 * index] = value;
    if (value > samples.extremes[2 * index + 1]) samples.extremes[2 * index + 1] = value;
    if (samples.reasons[index] & REASON_REPORTED) parts.announcer.announce(index, 'readable');
    samples.reasons[index] = 0;
  }

  function take(index: number, count: number, sampledUs: number): boolean {
    const table = channels.tableOf(index);
    if (gains[table.chip] !== 'live' && unitOf(table) === 'milliamps') {
      return gains[table.chip] === 'unknown' && reject(index, REASON_GAIN_UNKNOWN);
    }
    const level = samples.levels[index];
    const seen =
      level === LEVEL_OFF
        ? level
        : parts.limits.classify(index, channels.inUnits(index, count), level);
    // Clipped above the limit is over. Clipped below it could be anything.
    if (seen !== LEVEL_OVER && channels.isClipped(index, count))
      return reject(index, REASON_CLIPPED);
    if (seen === level) {
      if (samples.strikes[index]) samples.glitches++;
      samples.strikes[index] = 0;
    } else if (!strike(index, (seen + 1) >> 1)) return true;
    samples.levels[index] = seen;
    const sinceUs = samples.sampledUs[index];
    accept(index, count, sampledUs);
    if (seen === level) return false;
    if (seen < LEVEL_UNDER) parts.announcer.announce(index, seen ? 'warning' : 'clear');
    else {
      parts.onAlarm(index);
      parts.announcer.alarm(index, sinceUs);
    }
    return false;
  }

  function supervise(index: number, judged: boolean): void {
    if (judged === (samples.levels[index] !== LEVEL_OFF)) return;
    samples.levels[index] = judged ? LEVEL_OK : LEVEL_OFF;
    samples.strikes[index] = 0;
    closeBand(samples, index);
    // The way up from zero is no minimum worth keeping.
    if (judged) resetExtremes(samples, index);
  }

  function markGain(chip: Chip, state: GainState): void {
    gains[chip.index] = state;
  }

  return { take, reject, supervise, markGain };
}
