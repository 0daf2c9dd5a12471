/** Events and fault records, newest first. */
import { toneOfLine } from '../../words/tones.js';
import { listed, stampOf } from '../../words/values.js';
import type { Entry } from '../views.js';
import { byId, element, fill, pill } from './dom.js';
import { timelineRows } from './rows.js';

export function clockOf({ atMs }: Pick<Entry, 'atMs'>): string {
  if (atMs === undefined) return '';
  const date = new Date(atMs);
  const time = date.toLocaleTimeString('en-GB');
  if (date.toDateString() === new Date().toDateString()) return time;
  return `${date.toLocaleDateString('en-GB', { day: 'numeric', month: 'short' })} ${time}`;
}

export const kindOf = (entry: Entry): HTMLElement =>
  pill(toneOfLine(entry.line), entry.line.type === 'event' ? entry.line.kind : 'record');

/** A button has its entry's id as its value. */
export function showTimeline(entries: Entry[], chosen: Entry | undefined): void {
  const faultsOnly = byId<HTMLInputElement>('faults-only').checked;
  const shown = timelineRows(entries).filter(
    ({ incident }) => !faultsOnly || incident !== undefined,
  );
  const rows = shown.toReversed().map((entry) => {
    const { id, incident, text } = entry;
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
