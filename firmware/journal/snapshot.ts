/** All channels at an alarm, with the sweeps that led up to it. */
import type { SnapshotLine } from '../protocol/lines.js';
import type { Core } from '../core.js';
import { round } from '../numbers.js';
import { HISTORY_DEPTH, NO_COUNT, toUnits } from '../supervisor/channels.js';

/** Copies held in RAM at one time. Alarms in the same burst share them. */
const HELD_LIMIT = 3;
/** A part ends at this many names and numbers, so that its write is short. */
const PART_ITEMS = 32;
/** Channels stored with their history, beside the alarm's own. */
const MOVING_LIMIT = 24;
/** A channel is steady if it stays within 1/128 of its value, and this many counts. */
const NOISE_COUNTS = 3;

export interface Snapshot {
  index: number;
  /** A row for each of `agesMs`, with a count for each channel. */
  rows: Int16Array;
  agesMs: number[];
  alarmSeq: number;
  /** Channels stored so far, and how many of those with their history. */
  told: number;
  moving: number;
  /** The part that waits for another try. */
  part?: string;
}

export function captureSnapshot(core: Core, index: number): Snapshot | undefined {
  const journal = core.journal;
  if (
    journal.snapshots.length + journal.queue.filter((item) => item.snapshot).length >=
    HELD_LIMIT
  ) {
    return undefined;
  }
  const channels = core.channels;
  const width = channels.counts.length;
  const depth = Math.min(core.sweeps, HISTORY_DEPTH);
  const rows = new Int16Array((depth + 1) * width);
  const agesMs: number[] = [];
  for (let row = 0; row < depth; row++) {
    const from = (core.sweeps - depth + row) % HISTORY_DEPTH;
    rows.set(new Int16Array(channels.history.buffer, 2 * from * width, width), row * width);
    agesMs.push(round(Math.max(core.nowUs - channels.historyUs[from], 0) / 1000));
  }
  rows.set(channels.counts, depth * width);
  agesMs.push(0);
  return { index, rows, agesMs, alarmSeq: 0, told: 0, moving: 0 };
}

/** The next few channels of a snapshot. It is complete when `told` reaches the channel count. */
export function nextPart(core: Core, snapshot: Snapshot): SnapshotLine {
  const width = core.channels.counts.length;
  const agoMs = snapshot.told ? undefined : snapshot.agesMs;
  const line: SnapshotLine = { type: 'snapshot', alarm: snapshot.alarmSeq, agoMs, samples: [] };
  for (let items = 0; items < PART_ITEMS && snapshot.told < width;) {
    const index = snapshot.told++;
    const end = snapshot.rows.length - width + index;
    const last = snapshot.rows[end];
    const noise = NOISE_COUNTS + (Math.abs(last) >> 7);
    let at = index;
    while (at < end && (last === NO_COUNT ? 0 : noise) >= Math.abs(snapshot.rows[at] - last)) {
      at += width;
    }
    const whole = index === snapshot.index || (at < end && snapshot.moving++ < MOVING_LIMIT);
    const samples: SnapshotLine['samples'][0] = [core.tables.channels[index].name];
    for (at = whole ? index : end; at <= end; at += width) {
      samples.push(snapshot.rows[at] === NO_COUNT ? null : toUnits(core, index, snapshot.rows[at]));
    }
    line.samples.push(samples);
    items += samples.length;
  }
  return line;
}
