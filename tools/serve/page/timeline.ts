/** Events and fault records, newest first. */
import { lineSentence } from '../../words/events.js';
import { toneOfLine } from '../../words/tones.js';
import { listed, stampOf } from '../../words/values.js';
import type { Entry } from '../views.js';
import { byId, element, fill, pill } from './dom.js';

export function clockOf({ atMs }: Entry): string {
  if (atMs === undefined) return '';
  const date = new Date(atMs);
  const time = date.toLocaleTimeString('en-GB');
  if (date.toDateString() === new Date().toDateString()) return time;
  return `${date.toLocaleDateString('en-GB', { day: 'numeric', month: 'short' })} ${time}`;
}

export const kindOf = (entry: Entry): HTMLElement =>
  pill(toneOfLine(entry.line), entry.line.type === 'event' ? entry.line.kind : 'record');

/** The button of a sign of trouble has the entry's id as its value. */
export function showTimeline(entries: Entry[], chosenId: number | undefined): void {
  const shown = byId<HTMLInputElement>('faults-only').checked
    ? entries.filter(({ trouble }) => trouble)
    : entries;
  const rows = shown.toReversed().map((entry) => {
    const sentence = entry.trouble
      ? Object.assign(element('button', '', lineSentence(entry.line)), { value: String(entry.id) })
      : lineSentence(entry.line);
    const others = listed(entry.simultaneous ?? []);
    const together = others && element('span', 'dim', ` (simultaneous with ${others})`);
    return element(
      'tr',
      entry.id === chosenId ? 'chosen' : '',
      element('td', 'mono', clockOf(entry) || '—'),
      element('td', 'mono dim', stampOf(entry.line)),
      element('td', '', kindOf(entry)),
      element('td', '', sentence, together),
    );
  });
  if (rows.length === 0) rows.push(element('tr', '', element('td', 'dim', 'Nothing yet.')));
  fill(byId('timeline'), ...rows);
}
