/** Several fault records in words. */
import type { RecordLine } from '../../firmware/protocol/lines.js';
import { recordSentence } from './events.js';
import { listed } from './values.js';

export const BLAND_RECORDS = 'with no rail past a trip point';

/** One line of the journal may stand for several rows of a chip's log. */
export const countRecords = (records: RecordLine[]): number =>
  records.reduce((sum, { count = 1 }) => sum + count, 0);

/** `u1 and u2 stored 95 fault records`. */
export function recordsSentence(records: RecordLine[]): string {
  if (records.length === 1) return recordSentence(records[0]);
  const chips = listed([...new Set(records.map(({ chip }) => chip))].sort());
  const when = records.every((each) => each.foundAtStart) ? ' before the firmware started' : '';
  return `${chips} stored ${countRecords(records)} fault records${when}`;
}
