/** `faults`, `events` and `snapshots`: the journal, oldest first. */
import { SAVE_PATIENCE_US, type Journal } from '../journal/journal.js';
import type { Reader } from '../journal/reader.js';
import type { Outcome } from '../protocol/lines.js';
import { PROGRESS_POLL_US, refusal } from '../protocol/outcome.js';
import { AT_ONCE, type Clock } from '../scheduler/scheduler.js';
import { parseWhole, usage } from './parse.js';
import type { Port } from './port.js';
import type { Answer } from './session.js';

interface Parts {
  journal: Journal;
  clock: Clock;
  port: Port;
}

/** Lists the lines of one `type`, once those on their way to the flash have arrived. */
function list(parts: Parts, type: string, wanted: (seq: number) => boolean): Answer {
  const { journal, clock } = parts;
  const opening = '{"type":"' + type + '"';
  const patienceUs = clock.nowUs + SAVE_PATIENCE_US;
  let reader: Reader | undefined;
  return function (): number | Outcome {
    if (!reader) {
      const busy = !journal.isMounted() || journal.backlog() || journal.attachments();
      if (busy && clock.nowUs < patienceUs) return clock.nowUs + PROGRESS_POLL_US;
      if (!journal.isMounted()) return refusal('starting', 'the journal is still being read');
      reader = journal.read(type === 'record', wanted);
    }
    const line = reader();
    if (line === undefined) return {};
    if (line.substr(0, opening.length) === opening) parts.port.answer(line);
    return AT_ONCE;
  };
}

export function journalCommands(parts: Parts, words: string[]): Answer | undefined {
  const command = words[0];
  if (command !== 'faults' && command !== 'events' && command !== 'snapshots') return undefined;
  const given = words.length === 2 ? parseWhole(words[1]) : -1;
  if (words.length > 2) return usage(command + ' [SEQ]');
  if (isNaN(given)) return refusal('bad-number', 'SEQ is a whole number');
  if (command === 'snapshots') return list(parts, 'snapshot', (seq) => given < 0 || seq === given);
  if (command === 'events') parts.journal.flushCounts();
  return list(parts, command === 'events' ? 'event' : 'record', (seq) => seq > given);
}
