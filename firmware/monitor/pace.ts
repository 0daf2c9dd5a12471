/** When the scan's frames start, and what is noted when one ends. */
import type { Tables } from '../protocol/tables.js';
import { FAST_PERIOD_US } from '../protocol/timing.js';
import { AT_ONCE } from '../scheduler/scheduler.js';
import { HISTORY_DEPTH, type Samples } from './samples.js';

export interface Pace {
  /** How many parts are waiting for readings. */
  waiters: number;
  /** The next frame does not wait for its time. */
  rescanning: boolean;
  periodUs: number;
  /** A frame that starts less late than this does not push back the ones after it. */
  slackUs: number;
  /** When the last frame and the last sweep were meant to start. */
  frameUs: number;
  sweepUs: number;
}

export function createPace(tables: Tables): Pace {
  const periodUs = tables.frameUs || tables.periodUs;
  const slackUs = tables.frameUs
    ? periodUs * (tables.scanMarks.split('f').length - 1)
    : periodUs / 2;
  return { waiters: 0, rescanning: false, periodUs, slackUs, frameUs: -periodUs, sweepUs: 0 };
}

export function nextFrameUs(pace: Pace): number {
  if (pace.rescanning) return AT_ONCE;
  return (
    pace.frameUs + (pace.waiters && pace.periodUs > FAST_PERIOD_US ? FAST_PERIOD_US : pace.periodUs)
  );
}

export function startFrame(pace: Pace, nowUs: number, first: boolean): void {
  const dueUs = nextFrameUs(pace);
  pace.frameUs = !pace.waiters && !pace.rescanning && nowUs - dueUs < pace.slackUs ? dueUs : nowUs;
  pace.rescanning = false;
  if (first) pace.sweepUs = pace.frameUs;
}

/** Keeps the counts for the snapshots. */
export function endSweep(pace: Pace, samples: Samples, nowUs: number): void {
  const row = samples.sweeps++ % HISTORY_DEPTH;
  samples.history.set(samples.counts, row * samples.counts.length);
  samples.historyUs[row] = nowUs;
  samples.sweepUs = nowUs - pace.sweepUs;
}
