/**
 * What the monitor knows of calibration. A calibrated channel has a table of its own in place of the
 * board file's, so all that turns a count into a value gives the true one, and the scan does no more work.
 */
import { mayUse } from '../protocol/features.js';
import type { ChannelTable, Tables } from '../protocol/tables.js';
import type { Channels } from './channels.js';
import { resetExtremes, type Samples } from './samples.js';
import { unitOf } from './scale.js';

/** A larger correction is taken for a mistake. */
export const LARGEST_GAIN_ERROR = 0.05;
export const LARGEST_OFFSET_MILLICELSIUS = 10_000;

/** Gives a channel its calibrated table, or with none the board file's again, and has it judged afresh. */
export type Recalibrate = (index: number, table?: ChannelTable) => void;

export function createRecalibrate(tables: Tables, samples: Samples): Recalibrate {
  const calibrated: (ChannelTable | undefined)[] = (samples.calibrated = []);
  const spreads: number[] = [];
  for (let at = 0; at < tables.channels.length; at++)
    if (tables.channels[at].between) spreads.push(at);
  return function (index, table): void {
    calibrated[index] = table;
    resetExtremes(samples, index);
    spreads.forEach((at) => {
      const rails: number[] = tables.channels[at].between || [];
      if (rails.indexOf(index) >= 0) resetExtremes(samples, at);
    });
  };
}

/** How far a calibration that has not been read from the journal yet could move a channel's value. */
export function largestCorrection(channels: Channels, index: number, value: number): number {
  const table = channels.tableOf(index);
  if (mayUse('app') && table.fed) return 0;
  if (unitOf(table) === 'millicelsius') return LARGEST_OFFSET_MILLICELSIUS;
  const sizes = table.between ? table.between.map((rail) => channels.readingOf(rail)) : [value];
  return LARGEST_GAIN_ERROR * (Math.abs(sizes[0] || 0) + Math.abs(sizes[1] || 0));
}
