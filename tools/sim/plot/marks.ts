/** The labels of a plot: what was done to the board, and what the firmware said. */
import type { EventLine } from '../../../firmware/protocol/lines.js';
import { measurement } from '../../words/values.js';
import type { Recording } from '../recording.js';

export interface Mark {
  us: number;
  text: string;
  tone: 'deed' | 'fault' | 'news';
}

export interface PlacedMark extends Mark {
  x: number;
  row: number;
  /** The text stands to the left of its line, since there is no room on the right. */
  flipped: boolean;
}

/** The traces show these already, or they say nothing of the board. */
const UNMARKED = ['step', 'clock', 'output'];
const FAULTS = ['alarm', 'action', 'latch', 'unreadable'];
const MAX_CHARS = 48;
/** Generous for 11 px of any sans-serif face. */
const CHAR_PIXELS = 6.2;
const GAP_PIXELS = 10;

function eventMark(us: number, line: EventLine): Mark {
  const { kind, domain, name, state, reason } = line;
  const text = [kind, domain, name, state, reason, measurement(line)].filter(Boolean).join(' ');
  return { us, text, tone: FAULTS.includes(kind) || state === 'failed' ? 'fault' : 'news' };
}

export function marksOf(recording: Recording, fromUs: number): { deeds: Mark[]; events: Mark[] } {
  const deeds = recording.deeds.map(({ us, text }): Mark => ({ us, text, tone: 'deed' }));
  const events = recording.events
    .filter(({ line }) => !UNMARKED.includes(line.kind))
    .map(({ us, line }) => eventMark(us, line));
  const kept = (marks: Mark[]): Mark[] => marks.filter(({ us }) => us >= fromUs);
  return { deeds: kept(deeds), events: kept(events) };
}

/** Gives each label the first row in which it touches no other. */
export function place(marks: Mark[], xAt: (us: number) => number, width: number): PlacedMark[] {
  const rows: [number, number][][] = [];
  return marks.map((mark) => {
    const text = mark.text.length > MAX_CHARS ? `${mark.text.slice(0, MAX_CHARS - 1)}…` : mark.text;
    const x = xAt(mark.us);
    const pixels = text.length * CHAR_PIXELS + GAP_PIXELS;
    const flipped = x + pixels > width;
    const [left, right] = flipped ? [x - pixels, x] : [x, x + pixels];
    let row = rows.findIndex((taken) => taken.every(([from, to]) => to < left || from > right));
    if (row < 0) row = rows.push([]) - 1;
    rows[row].push([left, right]);
    return { ...mark, text, x, row, flipped };
  });
}
