/** Decides what a sample outside the quiet band means: noise, a new level, or no reading. */
import type { Chip } from '../asc/chip.js';
import type { Memory } from '../journal/journal.js';
import { carries, mayUse } from '../protocol/features.js';
import type { ChannelTable, Tables } from '../protocol/tables.js';
import type { Clock } from '../scheduler/scheduler.js';
import type { Announcer } from './announcer.js';
import { largestCorrection } from './calibrated.js';
import type { Channels } from './channels.js';
import { LEVEL_HIGH, LEVEL_OFF, LEVEL_OK, LEVEL_OVER, LEVEL_UNDER } from './limits.js';
import { severityOf, type Limits } from './limits.js';
import { awaitsRail } from './loads.js';
import { recallPast, rememberPast } from './past-limits.js';
import type { Presence } from './presence.js';
import {
  ABSENT,
  MASK_SWITCHED_OFF,
  NO_COUNT,
  REASON_CLIPPED,
  REASON_GAIN_UNKNOWN,
  REASON_REPORTED,
  absenceOfChannel,
  closeBand,
  resetExtremes,
  type Samples,
} from './samples.js';
import { hasShunt, scaleOf } from './scale.js';
import {
  isMissConfirmed,
  isChangeConfirmed,
  withMiss,
  withChange,
  withoutMisses,
} from './debounce.js';

/** Channels that flap have their limits saved so often at first, and then at this pace. */
const PAST_SAVES = 16;
const PAST_SAVE_US = 600_000_000;

/** Whether a chip's currents can be scaled: a gain that is written is not live until it is loaded. */
export type GainState = 'live' | 'loading' | 'unknown';

export interface Judge {
  /** Takes a sample. True if it needs confirming, so that another is wanted at once. */
  take(index: number, count: number, sampledUs: number): boolean;
  /** Takes a sample that is no value, for one of the REASON_ causes. True if another is wanted soon. */
  reject(index: number, reason: number): boolean;
  /** The level that a value would give the channel. */
  levelFor(index: number, value: number): number;
  /**
   * Starts or stops judging a channel's lower limits, for one of the MASK_ reasons: by default, that it is
   * switched off. They are judged while no reason holds. Its upper limits are judged whenever it is fitted.
   */
  supervise(index: number, judged: boolean, mask?: number): void;
  /** Rule 17: a channel that the journal lists as past a limit has to come back by its whole hysteresis. */
  restorePast(): void;
  /** Rule 18: a rail loses its reading to a mismatch, or has it again. That is saved with the limits. */
  setMismatch(index: number, mismatched: number): void;
  /** Saves any change in which limits are passed: when the flash can afford it, or else `now`. */
  savePast(now?: boolean): void;
  markGain(chip: Chip, state: GainState): void;
}

export interface JudgeParts {
  tables: Tables;
  memory: Memory;
  clock: Clock;
  samples: Samples;
  channels: Channels;
  limits: Limits;
  presence: Presence;
  announcer: Announcer;
  /** A channel has a new level, or has gained or lost its reading. An alarm comes with its last good sample's time. */
  onChange(index: number, sinceUs?: number): void;
  /** The journal lists a rail as having a mismatch. */
  resumeMismatch(index: number): void;
}

export function createJudge(parts: JudgeParts): Judge {
  const samples = parts.samples;
  const channels = parts.channels;
  const debounce = samples.debounce;
  /** By chip. */
  const gains: GainState[] = samples.byChip.map(() => 'live');
  /** By channel: the fault limit from which it has yet to come back, in this life or an earlier one. */
  const past: number[] = [];
  /** By channel: the MASK_ reasons that hold, on a board that can have more than one. */
  const masks: number[] = [];
  let isPastSaved = true;
  let pastSaves = 0;

  function setPast(index: number, level: number): void {
    const limit = severityOf(level) === 2 ? level : LEVEL_OK;
    if (limit === (past[index] || LEVEL_OK)) return;
    past[index] = limit;
    isPastSaved = false;
  }

  function reject(index: number, reason: number): boolean {
    if (mayUse('fitted') && absenceOfChannel(samples, index)) return false;
    const reported = samples.reasons[index] & REASON_REPORTED;
    // A chip that has been away has no reasons. That this one still holds is no event, but it is news.
    const isBack = samples.reasons[index] === REASON_REPORTED;
    samples.counts[index] = NO_COUNT;
    samples.reasons[index] = reason | reported;
    closeBand(samples, index);
    if (isBack) parts.onChange(index);
    if (reported) return false;
    if (!isMissConfirmed((debounce[index] = withMiss(debounce[index])))) return true;
    const trusted = parts.presence.verifyChannel(index);
    debounce[index] = withoutMisses(debounce[index]);
    if (!trusted) return true;
    samples.reasons[index] |= REASON_REPORTED;
    parts.announcer.unreadable(index);
    parts.onChange(index);
    return false;
  }

  /** Counts a sample at another level. True once that is confirmed, and the chip is as we think it is. */
  function confirmChange(index: number, seen: number): boolean {
    const fault = severityOf(seen) === 2;
    closeBand(samples, index);
    debounce[index] = withChange(
      debounce[index],
      severityOf(seen) >= severityOf(samples.levels[index]),
      fault,
    );
    if (!isChangeConfirmed(debounce[index], fault)) return false;
    const trusted = parts.presence.verifyChannel(index);
    debounce[index] = 0;
    return trusted;
  }

  function levelFor(index: number, value: number): number {
    const seen = parts.limits.classify(index, value, past[index] || samples.levels[index]);
    return samples.masked[index] && seen !== LEVEL_HIGH && seen !== LEVEL_OVER ? LEVEL_OFF : seen;
  }

  function accept(index: number, count: number, value: number, sampledUs: number): void {
    const closed = samples.quietLow[index] > samples.quietHigh[index];
    samples.counts[index] = count;
    samples.sampledUs[index] = sampledUs;
    if (closed || count < samples.quietLow[index]) samples.quietLow[index] = count;
    if (closed || count > samples.quietHigh[index]) samples.quietHigh[index] = count;
    if (value < samples.extremes[2 * index]) samples.extremes[2 * index] = value;
    if (value > samples.extremes[2 * index + 1]) samples.extremes[2 * index + 1] = value;
    if (samples.reasons[index] & REASON_REPORTED && !samples.mismatched[index])
      parts.announcer.announce(index, 'readable');
    samples.reasons[index] = 0;
  }

  /** Until the journal has been read, a new level counts only if no calibration could change it. */
  function awaitsCalibration(index: number, value: number): boolean {
    if (parts.memory.isMounted()) return false;
    const doubt = largestCorrection(channels, index, value);
    return levelFor(index, value - doubt) !== levelFor(index, value + doubt);
  }

  /** Only the journal can tell whether a rail that is inside its `trim` range is on its way to its setpoint. */
  function awaitsSpan({ trim }: ChannelTable, value: number): boolean {
    if (!trim || parts.memory.isMounted()) return false;
    const slack = trim.toleranceMillivolts;
    return value >= trim.minMillivolts - slack && value <= trim.maxMillivolts + slack;
  }

  function take(index: number, count: number, sampledUs: number): boolean {
    if (mayUse('fitted') && absenceOfChannel(samples, index)) return false;
    const table = channels.tableOf(index);
    if (gains[table.chip] !== 'live' && hasShunt(table)) {
      return gains[table.chip] === 'unknown' && reject(index, REASON_GAIN_UNKNOWN);
    }
    const level = samples.levels[index];
    const value = channels.inUnits(index, count);
    const seen = levelFor(index, value);
    // Clipped above the limit is over. Clipped below it could be anything. A falling scale has it the other way.
    if (
      seen !== (mayUse('scale') && scaleOf(table) < 0 ? LEVEL_UNDER : LEVEL_OVER) &&
      channels.isClipped(index, count)
    )
      return reject(index, REASON_CLIPPED);
    if (
      mayUse('currents') &&
      table.rail !== undefined &&
      awaitsRail(samples, index, table.rail, seen, sampledUs)
    )
      return false;
    if (carries(parts.tables, 'calibration') && seen !== level && awaitsCalibration(index, value))
      return false;
    if (mayUse('vid') && seen !== level && awaitsSpan(table, value)) return false;
    if (seen === level) {
      if (debounce[index]) samples.glitches++;
      debounce[index] = 0;
    } else if (!confirmChange(index, seen)) return true;
    const sinceUs = samples.sampledUs[index];
    const hadNone = samples.counts[index] === NO_COUNT;
    samples.levels[index] = seen;
    if (seen !== level || past[index]) setPast(index, seen);
    accept(index, count, value, sampledUs);
    if (seen === level) {
      if (hadNone) parts.onChange(index);
      if (severityOf(level)) parts.announcer.follow(index);
    } else if (severityOf(seen) === 2) {
      parts.onChange(index, sinceUs);
      parts.announcer.alarm(index, sinceUs);
    } else {
      parts.onChange(index);
      parts.announcer.announce(index, severityOf(seen) ? 'warning' : 'clear');
    }
    return false;
  }

  function supervise(index: number, judged: boolean, mask?: number): void {
    if (mayUse('fitted') || mayUse('currents')) {
      const bit = mask || MASK_SWITCHED_OFF;
      masks[index] = judged ? (masks[index] || 0) & ~bit : (masks[index] || 0) | bit;
      judged = !masks[index];
    }
    if (mayUse('fitted') && absenceOfChannel(samples, index) === ABSENT) {
      setPast(index, (samples.levels[index] = LEVEL_OFF));
      closeBand(samples, index);
    }
    const level = samples.levels[index];
    if (judged === !samples.masked[index]) return;
    samples.masked[index] = judged ? 0 : 1;
    if (level !== LEVEL_HIGH && level !== LEVEL_OVER)
      samples.levels[index] = judged ? LEVEL_OK : LEVEL_OFF;
    if (level === LEVEL_UNDER) setPast(index, LEVEL_OK);
    debounce[index] = 0;
    closeBand(samples, index);
    if (!judged) return;
    // The way up from zero is no minimum worth keeping.
    resetExtremes(samples, index);
    dropUnjudged(index);
  }

  function resume(index: number, level: number): void {
    if (!past[index]) setPast(index, level);
    closeBand(samples, index);
    dropUnjudged(index);
  }

  /** A reading that was taken for good, and is past a limit that applies now, is no reading. */
  function dropUnjudged(index: number): void {
    const value = channels.readingOf(index);
    const seen = value === undefined ? LEVEL_OK : levelFor(index, value);
    if (severityOf(seen) === 2 && seen !== samples.levels[index]) samples.counts[index] = NO_COUNT;
  }

  function savePast(now?: boolean): void {
    if (isPastSaved || !parts.memory.isMounted()) return;
    if (!now && pastSaves >= PAST_SAVES + parts.clock.nowUs / PAST_SAVE_US) return;
    if (!now) pastSaves++;
    isPastSaved = true;
    rememberPast(parts.memory, parts.tables, past, samples.mismatched);
  }

  function markGain(chip: Chip, state: GainState): void {
    gains[chip.index] = state;
  }

  function setMismatch(index: number, mismatched: number): void {
    samples.mismatched[index] = mismatched;
    isPastSaved = false;
    parts.onChange(index);
    if (mismatched) parts.announcer.unreadable(index);
    else parts.announcer.announce(index, 'readable');
  }

  const restorePast = (): void =>
    recallPast(parts.memory, parts.tables, resume, parts.resumeMismatch);
  return { take, reject, levelFor, supervise, restorePast, setMismatch, savePast, markGain };
}
