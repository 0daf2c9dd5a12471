/** What a command shows, before it becomes text for a terminal or CSV for a spreadsheet. */
import type { DeviceInfo, Reply } from '../../device/index.js';
import { paint, table, type Cell, type Colour, type Column } from '../table.js';

/** A line of text, or a table. */
export type Block =
  string | { text: string; colour?: Colour } | { columns: (Column | string)[]; rows: Cell[][] };

export interface Answer extends Reply {
  /** The command as it was sent. */
  words: string[];
  info: DeviceInfo;
}

/** How to show the answers to one console command. */
export interface View {
  blocks(answer: Answer): Block[];
  /** The CSV heading. The values are those of `records`, or else of the device's own rows. */
  fields: string[];
  records?(answer: Answer): object[];
  /** The answer shows something wrong with the board. */
  unhealthy?(answer: Answer): boolean;
}

export const right = (title: string, optional = false): Column => ({
  title,
  align: 'right',
  optional,
});
export const wrapped = (title: string): Column => ({ title, wrap: true });
export const optional = (title: string): Column => ({ title, optional: true });

const COLOURS = new Map<string, Colour>();
for (const [colour, words] of [
  ['green', 'ok pass ready on clear readable'],
  ['yellow', 'warning warn unknown unreadable retry drift comparator trim gpio1'],
  ['red', 'under over fail alarm action latch record'],
  ['dim', 'off info'],
] as const) {
  for (const word of words.split(' ')) COLOURS.set(word, colour);
}

/** A state, a result or a kind of event, in its colour. */
export const flagged = (text: string): { text: string; colour?: Colour } => ({
  text,
  colour: COLOURS.get(text),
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
