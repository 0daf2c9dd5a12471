/** All channels at an alarm, with the sweeps that led up to it. */
import type { Attachment } from '../journal/recorder.js';
import type { SnapshotLine } from '../protocol/lines.js';
import { round } from '../util/numbers.js';
import type { Channels } from './channels.js';
import { HISTORY_DEPTH, NO_COUNT, type Samples } from './samples.js';

/** A part ends at this many names and numbers, so that its write is short. */
const PART_ITEMS = 32;
/** Channels stored with their history, beside the alarm's own. */
const MOVING_LIMIT = 24;
/** A channel is steady if it stays within 1/128 of its value, and this many counts. */
const NOISE_COUNTS = 3;
const LONGEST_PART_GAP_US = 20_000;

/** Copies the samples now. The journal takes them a few channels at a time. */
export function captureSnapshot(
  channels: Channels,
  samples: Samples,
  alarmed: number,
  nowUs: number,
): Attachment {
  const width = channels.count;
  const depth = Math.min(samples.sweeps, HISTORY_DEPTH);
  /** A row for each of `agesMs`, with a count for each channel. */
  const rows = new Int16Array((depth + 1) * width);
  const agesMs: number[] = [];
  const sampledUs = new Float64Array(width);
  /** Channels stored so far, and how many of those with their history. */
  let told = 0;
  let moving = 0;

  function isSteady(index: number): boolean {
    const last = rows[depth * width + index];
    const noise = last === NO_COUNT ? 0 : NOISE_COUNTS + (Math.abs(last) >> 7);
    let row = 0;
    while (row < depth && Math.abs(rows[row * width + index] - last) <= noise) row++;
    return row === depth;
  }

  function nextPart(alarm: number): string {
    const ageMs: number[] = [];
    const line: SnapshotLine = {
      type: 'snapshot',
      alarm,
      agoMs: told ? undefined : agesMs,
      samples: [],
      ageMs,
    };
    for (let items = 0; items < PART_ITEMS && told < width;) {
      const index = told++;
      const whole = index === alarmed || (!isSteady(index) && moving++ < MOVING_LIMIT);
      const values: SnapshotLine['samples'][0] = [channels.tableOf(index).name];
      for (let row = whole ? 0 : depth; row <= depth; row++) {
        const count = rows[row * width + index];
        values.push(count === NO_COUNT ? null : channels.inUnits(index, count));
      }
      line.samples.push(values);
      // Rounded up, so that no sample seems to be from after a fault that it came before.
      ageMs.push(Math.ceil(Math.max(nowUs - sampledUs[index], 0) / 1000));
      items += values.length + 1;
    }
    return JSON.stringify(line);
  }

  for (let row = 0; row < depth; row++) {
    const from = (samples.sweeps - depth + row) % HISTORY_DEPTH;
    rows.set(new Int16Array(samples.history.buffer, 2 * from * width, width), row * width);
    agesMs.push(round(Math.max(nowUs - samples.historyUs[from], 0) / 1000));
  }
  rows.set(samples.counts, depth * width);
  sampledUs.set(samples.sampledUs);
  agesMs.push(0);
  return {
    nextPart,
    isComplete: () => told === width,
    // A part or two for each sweep, or a snapshot would hold up the next alarm.
    gapUs: () => Math.min(samples.sweepUs, LONGEST_PART_GAP_US),
  };
}
