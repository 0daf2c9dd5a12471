/** Events and fault records, newest first. */
import type { RecordLine } from '../../../firmware/protocol/lines.js';
import { recordsSentence } from '../../words/records.js';
import { sentenceAtSwitch } from '../../words/steps.js';
import { toneOfLine } from '../../words/tones.js';
import { listed, stampOf } from '../../words/values.js';
import type { Entry } from '../views.js';
import { byId, element, fill, pill } from './dom.js';

export function clockOf({ atMs }: Pick<Entry, 'atMs'>): string {
  if (atMs === undefined) return '';
  const date = new Date(atMs);
  const time = date.toLocaleTimeString('en-GB');
  if (date.toDateString() === new Date().toDateString()) return time;
  return `${date.toLocaleDateString('en-GB', { day: 'numeric', month: 'short' })} ${time}`;
}

export const kindOf = (entry: Entry): HTMLElement =>
  pill(toneOfLine(entry.line), entry.line.type === 'event' ? entry.line.kind : 'record');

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

/** An incident's records share the row of the first. A button has its entry's id as its value. */
export function showTimeline(entries: Entry[], chosen: Entry | undefined): void {
  const faultsOnly = byId<HTMLInputElement>('faults-only').checked;
  const records = new Map<number | undefined, RecordLine[]>();
  const shown = inOrderOfSwitching(entries).filter(({ line, incident }) => {
    if (line.type === 'event') return !faultsOnly || incident !== undefined;
    if (!records.has(incident)) records.set(incident, []);
    return records.get(incident)?.push(line) === 1;
  });
  const rows = shown.toReversed().map((entry) => {
    const { id, line, incident } = entry;
    const text =
      line.type === 'event' ? sentenceAtSwitch(line) : recordsSentence(records.get(incident)!);
    const sentence =
      incident === undefined
        ? text
        : Object.assign(element('button', '', text), { value: String(id) });
    const others = listed(entry.simultaneous ?? []);
    const together = others && element('span', 'dim', ` (simultaneous with ${others})`);
    return element(
      'tr',
      chosen && incident === chosen.incident ? 'chosen' : '',
      element('td', 'mono', clockOf(entry) || '—'),
      element('td', 'mono dim', stampOf(entry.line)),
      element('td', '', kindOf(entry)),
      element('td', '', sentence, together),
    );
  });
  if (rows.length === 0) rows.push(element('tr', '', element('td', 'dim', 'Nothing yet.')));
  fill(byId('timeline'), ...rows);
}
