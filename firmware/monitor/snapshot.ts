/** All channels at an alarm, with the sweeps that led up to it. */
import type { Attachment } from '../journal/recorder.js';
import { mayUse } from '../protocol/features.js';
import type { SnapshotLine } from '../protocol/lines.js';
import { round } from '../util/numbers.js';
import type { Channels } from './channels.js';
import { HISTORY_DEPTH, NO_COUNT, type Samples } from './samples.js';
import { signed } from './scale.js';

/** A part ends at this many names and numbers, so that its write is short. */
const PART_ITEMS = 32;
/** Channels stored with their history, beside the alarm's own. */
const MOVING_LIMIT = 24;
/** A channel is steady if it stays within 1/128 of its value, and this many counts. */
const NOISE_COUNTS = 3;
const LONGEST_PART_GAP_US = 20_000;

/** The samples at an alarm, and how far they have been stored. */
interface Capture extends Pick<Samples, 'history' | 'historyUs' | 'counts' | 'sampledUs'> {
  atUs: number;
  alarmed: number;
  /** The rows of `history` that hold a sweep, oldest first, are the `depth` from `firstSweep` on. */
  firstSweep: number;
  depth: number;
  /** Channels stored so far, and how many of those with their history. */
  stored: number;
  moving: number;
}

function countAt(capture: Capture, row: number, index: number): number {
  const sweep = (capture.firstSweep + row) % HISTORY_DEPTH;
  return capture.history[sweep * capture.counts.length + index];
}

function isSteady(capture: Capture, index: number): boolean {
  const last = capture.counts[index];
  const noise = last === NO_COUNT ? 0 : NOISE_COUNTS + (Math.abs(last) >> 7);
  const history = capture.history;
  const width = capture.counts.length;
  const end = capture.depth * width;
  let at = index;
  while (at < end && history[at] <= last + noise && history[at] >= last - noise) at += width;
  return at >= end;
}

function sweepAgesMs(capture: Capture): number[] {
  const agesMs: number[] = [];
  for (let row = 0; row < capture.depth; row++) {
    const sweptUs = capture.historyUs[(capture.firstSweep + row) % HISTORY_DEPTH];
    agesMs.push(round(Math.max(capture.atUs - sweptUs, 0) / 1000));
  }
  agesMs.push(0);
  return agesMs;
}

function nextPart(channels: Channels, capture: Capture, alarm: number): string {
  const depth = capture.depth;
  const ageMs: number[] = [];
  const line: SnapshotLine = {
    type: 'snapshot',
    alarm,
    agoMs: capture.stored ? undefined : sweepAgesMs(capture),
    samples: [],
    ageMs,
  };
  for (let items = 0; items < PART_ITEMS && capture.stored < channels.count;) {
    const index = capture.stored++;
    // An empty slot has nothing to tell. A card that was pulled just now has its earlier samples.
    const isEmpty = mayUse('fitted') && channels.reasonOf(index) === 'not-fitted';
    if (isEmpty && capture.counts[index] === NO_COUNT && isSteady(capture, index)) continue;
    const whole =
      index === capture.alarmed || (!isSteady(capture, index) && capture.moving++ < MOVING_LIMIT);
    const values: SnapshotLine['samples'][0] = [channels.tableOf(index).name];
    for (let row = whole ? 0 : depth; row <= depth; row++) {
      const count = row < depth ? countAt(capture, row, index) : capture.counts[index];
      values.push(count === NO_COUNT ? null : channels.inUnits(index, count));
      if (mayUse('scale'))
        values.push(signed(channels.tableOf(index), values.pop() as number | null));
    }
    line.samples.push(values);
    // Rounded up, so that no sample seems to be from after a fault that it came before.
    ageMs.push(Math.ceil(Math.max(capture.atUs - capture.sampledUs[index], 0) / 1000));
    items += values.length + 1;
  }
  return JSON.stringify(line);
}

/**
 * Copies the samples now, and does no more, since protection has yet to act. The journal takes them a
 * few channels at a time.
 */
export function captureSnapshot(
  channels: Channels,
  samples: Samples,
  alarmed: number,
  atUs: number,
): Attachment {
  const depth = Math.min(samples.sweeps, HISTORY_DEPTH);
  const capture: Capture = {
    history: new Int16Array(samples.history.length),
    historyUs: new Float64Array(HISTORY_DEPTH),
    counts: new Int16Array(channels.count),
    sampledUs: new Float64Array(channels.count),
    atUs,
    alarmed,
    firstSweep: (samples.sweeps - depth) % HISTORY_DEPTH,
    depth,
    stored: 0,
    moving: 0,
  };
  capture.history.set(samples.history);
  capture.historyUs.set(samples.historyUs);
  capture.counts.set(samples.counts);
  capture.sampledUs.set(samples.sampledUs);
  return {
    nextPart: (alarm) => nextPart(channels, capture, alarm),
    isComplete: () => capture.stored === channels.count,
    // A part or two for each sweep, or a snapshot would hold up the next alarm.
    gapUs: () => Math.min(samples.sweepUs, LONGEST_PART_GAP_US),
  };
}
