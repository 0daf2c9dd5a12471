/**
 * Every line that the console prints. The property names in this file and in lines/ are the wire
 * format, so the bundler must leave them as they are.
 */
import type { DoneLine } from './lines/done.js';
import type { EventLine, RecordLine, SnapshotLine } from './lines/journal.js';
import type * as rows from './lines/rows.js';

export type * from './lines/done.js';
export type * from './lines/journal.js';
export type * from './lines/rows.js';
export type * from './lines/values.js';

/** Unasked lines that did not fit in the output queue. */
export interface DroppedLine {
  type: 'dropped';
  count: number;
  /** The tools make such a line themselves when lines that the firmware did send have not arrived. */
  reason?: 'cable';
}

export type Line =
  | rows.ReadingLine
  | EventLine
  | RecordLine
  | SnapshotLine
  | rows.ChipLine
  | rows.ChannelLine
  | rows.OutputLine
  | rows.InputLine
  | rows.DomainLine
  | rows.LatchLine
  | rows.CalibrationLine
  | rows.TaskLine
  | rows.ConfigLine
  | rows.TagLine
  | rows.CheckLine
  | rows.HelpLine
  | rows.FileLine
  | DroppedLine
  | DoneLine;
