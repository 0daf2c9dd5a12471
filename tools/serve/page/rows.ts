/** Which rows the timeline has, and in what order. */
import type { RecordLine } from '../../../firmware/protocol/lines.js';
import { recordsSentence } from '../../words/records.js';
import { sentenceAtSwitch } from '../../words/steps.js';
import type { Entry } from '../views.js';

export interface TimelineRow extends Entry {
  text: string;
}

/** Moves each step back to the moment at which its output was switched. */
function inOrderOfSwitching(entries: Entry[]): Entry[] {
  const ordered: Entry[] = [];
  for (const entry of entries) {
    const { atMs, line } = entry;
    const uptimeMs = line.type === 'event' ? line.switchedMs : undefined;
    if (uptimeMs === undefined) {
      ordered.push(entry);
      continue;
    }
    const before = ordered.findLastIndex(
      (each) => each.line.boot !== line.boot || each.line.uptimeMs <= uptimeMs,
    );
    ordered.splice(before + 1, 0, {
      ...entry,
      atMs: atMs && atMs + uptimeMs - line.uptimeMs,
      line: { ...line, uptimeMs },
    });
  }
  return ordered;
}

/**
 * Oldest first. An incident's records share the row of the first. Of like `log` events that follow
 * them only the last has a row, so that the rows end with what holds for the log now.
 */
export function timelineRows(entries: Entry[]): TimelineRow[] {
  const rows = new Map<string, Entry>();
  const records = new Map<number | undefined, RecordLine[]>();
  let recording: number | undefined;
  for (const entry of inOrderOfSwitching(entries)) {
    const { id, line, incident } = entry;
    if (line.type === 'record') {
      recording = incident;
      if (!records.has(incident)) records.set(incident, []);
      if (records.get(incident)?.push(line) === 1) rows.set(String(id), entry);
      continue;
    }
    const { kind, boot, name, state } = line;
    const key = JSON.stringify(kind === 'log' ? [boot, recording, name, state] : id);
    rows.delete(key);
    rows.set(key, entry);
  }
  return [...rows.values()].map((entry) => {
    const { line, incident } = entry;
    const text =
      line.type === 'event' ? sentenceAtSwitch(line) : recordsSentence(records.get(incident)!);
    return { ...entry, text };
  });
}
