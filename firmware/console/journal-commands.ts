/** `faults`, `events` and `snapshots`: the journal, oldest first. */
import type { Answer, Core } from '../core.js';
import { entryParts, readEntry, type Place } from '../journal/entry.js';
import { SAVE_PATIENCE_US, STREAM_EVENTS, STREAM_RECORDS } from '../journal/journal.js';
import { pageAfter } from '../journal/pages.js';
import { flushRepeats, spend } from '../journal/repeats.js';
import { AT_ONCE } from '../scheduler/scheduler.js';
import type { Outcome } from '../protocol/lines.js';
import { ANSWER_POLL_US, parseWhole, refusal, usage } from './parse.js';
import { answer } from './port.js';

const READS_PER_STEP = 4;

export function journalCommands(core: Core, words: string[]): Answer | Outcome | undefined {
  const kind = ['faults', 'events', 'snapshots'].indexOf(words[0]);
  if (kind < 0) return undefined;
  const seq = words.length === 2 ? parseWhole(words[1]) : -1;
  if (words.length > 2) return usage(words[0] + ' [SEQ]');
  if (isNaN(seq)) return refusal('bad-number', 'SEQ is a whole number');

  const journal = core.journal;
  const stream = kind ? STREAM_EVENTS : STREAM_RECORDS;
  const opening = '{"type":"' + ['record', 'event', 'snapshot'][kind] + '"';
  const patienceUs = core.nowUs + SAVE_PATIENCE_US;
  const place: Place = { page: -1, within: 0 };
  /** The first serial of the page being read; the last serial listed; the last to list. */
  let pageSerial = -1;
  let listed = -1;
  let newest = -1;

  /** False when there is no more. The ring may take the page while it is being read. */
  function findPage(): boolean {
    const kept =
      place.page >= 0 &&
      journal.owners[place.page] === stream &&
      journal.serials[place.page] === pageSerial;
    if (kept && place.within < core.hal.flash.pageBytes) return true;
    place.page = pageAfter(journal, stream, pageSerial);
    if (place.page < 0) return false;
    place.within = 0;
    pageSerial = journal.serials[place.page];
    return true;
  }

  if (kind === 1 && journal.flushUs && spend(core, 0)) flushRepeats(core);
  return function (): number | Outcome {
    if (newest < 0) {
      const busy = !journal.mounted || journal.queue.length || journal.snapshots.length;
      if (busy && core.nowUs < patienceUs) return core.nowUs + ANSWER_POLL_US;
      if (!journal.mounted) return refusal('starting', 'the journal is still being read');
      newest = journal.serial;
    }
    for (let reads = 0; reads < READS_PER_STEP; reads++) {
      if (!findPage()) return {};
      const entry = readEntry(core.hal, place);
      if (!entry || entry.stream !== stream || entry.serial <= listed) continue;
      if (entry.serial > newest) return {};
      listed = entry.serial;
      if (seq >= 0 && (kind === 2 ? entry.lastSeq !== seq : entry.lastSeq <= seq)) continue;
      const line = entryParts(entry)[1] || '';
      if (line.substr(0, opening.length) === opening) answer(core, line);
      break;
    }
    return AT_ONCE;
  };
}
