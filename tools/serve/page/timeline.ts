/** Events and fault records, newest first. */
import { eventSentence } from '../../words/events.js';
import { stampOf } from '../../words/values.js';
import type { Entry } from '../views.js';
import { byId, element, fill, pill, type Tone } from './dom.js';

const KINDS: [Tone, string[]][] = [
  ['fault', ['alarm', 'action', 'latch', 'task']],
  ['warning', ['warning', 'unreadable', 'range', 'drift', 'retry']],
  ['ok', ['clear', 'readable', 'unlatch']],
];
const GOOD_STATES = ['ok', 'ready', 'low'];
const CHECKS = ['chip', 'comparator', 'trim', 'gpio1'];

function toneOf({ line }: Entry): Tone {
  if (line.type === 'record' || line.state === 'failed') return 'fault';
  if (CHECKS.includes(line.kind)) return GOOD_STATES.includes(line.state ?? '') ? 'ok' : 'warning';
  return KINDS.find(([, kinds]) => kinds.includes(line.kind))?.[0] ?? 'note';
}

export function isFault({ line }: Entry): boolean {
  return line.type === 'record' || (line.kind === 'alarm' && line.count === undefined);
}

export function clockOf({ atMs }: Entry): string {
  if (atMs === undefined) return '';
  const date = new Date(atMs);
  const time = date.toLocaleTimeString('en-GB');
  if (date.toDateString() === new Date().toDateString()) return time;
  return `${date.toLocaleDateString('en-GB', { day: 'numeric', month: 'short' })} ${time}`;
}

export function sentenceOf({ line }: Entry): string {
  if (line.type === 'event') return eventSentence(line);
  return `${line.chip} stored a fault record${line.maybeDuplicate ? ' (perhaps a duplicate)' : ''}`;
}

export const kindOf = (entry: Entry): HTMLElement =>
  pill(toneOf(entry), entry.line.type === 'event' ? entry.line.kind : 'record');

/** The button of an alarm or a record has the entry's id as its value. */
export function showTimeline(entries: Entry[], chosenId: number | undefined): void {
  const shown = byId<HTMLInputElement>('faults-only').checked ? entries.filter(isFault) : entries;
  const rows = shown.toReversed().map((entry) => {
    const sentence = isFault(entry)
      ? Object.assign(element('button', '', sentenceOf(entry)), { value: String(entry.id) })
      : sentenceOf(entry);
    return element(
      'tr',
      entry.id === chosenId ? 'chosen' : '',
      element('td', 'mono', clockOf(entry)),
      element('td', 'mono dim', stampOf(entry.line)),
      element('td', '', kindOf(entry)),
      element('td', '', sentence),
    );
  });
  if (rows.length === 0) rows.push(element('tr', '', element('td', 'dim', 'Nothing yet.')));
  fill(byId('timeline'), ...rows);
}
