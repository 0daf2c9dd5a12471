/** What a command shows, before it becomes text for a terminal or CSV for a spreadsheet. */
import type { Anchor, DeviceInfo, Reply, Row } from '../../device/index.js';
import { toneOfState, type Tone } from '../../words/tones.js';
import { paint, table, type Cell, type Colour, type Column } from '../table.js';

/** A line of text, or a table. */
export type Block =
  string | { text: string; colour?: Colour } | { columns: (Column | string)[]; rows: Cell[][] };

export interface Answer extends Reply {
  /** The command as it was sent. */
  words: string[];
  info: DeviceInfo;
  /** Dates the running boot. */
  anchor?: Anchor;
  /** The rows of the listings that the view `needs`. */
  context?: Row[];
}

/** How to show the answers to one console command. */
export interface View {
  blocks(answer: Answer): Block[];
  /** The CSV heading. The values are those of `records`, or else of the device's own rows. */
  fields: string[];
  records?(answer: Answer): object[];
  /** The rows for `--json`, where they say more than the device's own. */
  lines?(answer: Answer): object[];
  /** Likewise for the `done`. */
  done?(answer: Answer): object;
  /** The listings of the journal without which this answer cannot be read. */
  needs?(answer: Answer): ('events' | 'faults')[];
}

export const right = (title: string, optional = false): Column => ({
  title,
  align: 'right',
  optional,
});
export const wrapped = (title: string): Column => ({ title, wrap: true });
export const optional = (title: string): Column => ({ title, optional: true });

const COLOURS: Partial<Record<Tone, Colour>> = { ok: 'green', warning: 'yellow', fault: 'red' };

export const colourOf = (tone: Tone): Colour | undefined => COLOURS[tone];

const STATE_COLOURS = new Map<string, Colour>([
  ['unknown', 'yellow'],
  ['off', 'dim'],
  ['inactive', 'dim'],
  ['info', 'dim'],
]);

/** A state or a result, in its colour. */
export const flagged = (text: string): { text: string; colour?: Colour } => ({
  text,
  colour: STATE_COLOURS.get(text) ?? colourOf(toneOfState(text)),
});

export const tableOr = (empty: string, columns: (Column | string)[], rows: Cell[][]): Block =>
  rows.length > 0 ? { columns, rows } : empty;

export function toText(blocks: Block[]): string {
  const format = (block: Block): string => {
    if (typeof block === 'string') return paint(block);
    return 'text' in block ? paint(block.text, block.colour) : table(block.columns, block.rows);
  };
  return blocks.map(format).join('\n');
}

export const toCells = (fields: string[], records: object[]): Cell[][] =>
  records.map((record) =>
    fields.map((field) => {
      const value = (record as Record<string, unknown>)[field];
      return typeof value === 'number' ? value : String(value ?? '');
    }),
  );
