/** Text for a terminal or a spreadsheet. Whatever a device or a user wrote stays plain text. */
import { styleText } from 'node:util';
import stringWidth from 'string-width';

export type Colour = 'bold' | 'dim' | 'red' | 'green' | 'yellow' | 'cyan';

export type Cell = string | number | null | undefined | { text: string; colour?: Colour };

export interface Column {
  title: string;
  align?: 'right';
  /** Left out when no row has anything in it. */
  optional?: boolean;
  /** For the last column: its text goes on below itself, where the terminal is too narrow. */
  wrap?: boolean;
}

/** Control characters, line separators and the marks that reorder text. */
const UNSAFE = /[\p{Cc}\u2028\u2029\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069]/gu;

export function harmless(text: string): string {
  return text.replace(UNSAFE, (character) => {
    const code = character.charCodeAt(0).toString(16);
    return code.length > 2 ? `\\u${code.padStart(4, '0')}` : `\\x${code.padStart(2, '0')}`;
  });
}

/** The same for a message of several lines. */
export const harmlessLines = (text: string): string => text.split('\n').map(harmless).join('\n');

/** One line of JSON. `JSON.stringify` alone lets some of the unsafe characters through. */
export const jsonLine = (value: unknown): string =>
  JSON.stringify(value).replace(
    UNSAFE,
    (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );

export function wantsColour(stream: { isTTY?: boolean } = process.stdout): boolean {
  return stream.isTTY === true && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
}

/** Makes the text harmless, and colours it on a terminal. */
export function paint(text: string, colour?: Colour, enabled = wantsColour()): string {
  const plain = harmless(text);
  return enabled && colour && plain ? styleText(colour, plain, { validateStream: false }) : plain;
}

const textOf = (cell: Cell): string =>
  typeof cell === 'object' && cell !== null ? cell.text : String(cell ?? '');

const widthOf = (text: string): number => stringWidth(harmless(text));

/** Narrower than this, wrapping is worse than a long line. */
const MIN_WRAP_CHARS = 20;

/** A row, and under it the rest of a cell that is wider than `room`. */
function wrapRow(row: Cell[], index: number, room: number): Cell[][] {
  const cell = row[index];
  const pieces = textOf(cell).match(new RegExp(`\\S.{0,${room - 1}}(?=\\s|$)|\\S+`, 'gs')) ?? [''];
  return pieces.map((text, line) => {
    const part = line === 0 ? [...row] : [];
    part[index] = { text, colour: typeof cell === 'object' ? cell?.colour : undefined };
    return part;
  });
}

/** Aligned columns under a heading, without a final line end. */
export function table(
  columns: (Column | string)[],
  rows: Cell[][],
  colour = wantsColour(),
  screenWidth = process.stdout.columns || Infinity,
): string {
  const shown = columns
    .map((column, index) => ({
      index,
      ...(typeof column === 'string' ? { title: column } : column),
    }))
    .filter(({ optional, index }) => !optional || rows.some((row) => textOf(row[index]) !== ''))
    .map((column) => ({
      ...column,
      width: rows.reduce(
        (widest, row) => Math.max(widest, widthOf(textOf(row[column.index]))),
        widthOf(column.title),
      ),
    }));
  const heading: Cell[] = [];
  for (const { index, title } of shown) heading[index] = { text: title, colour: 'bold' };
  const format = (row: Cell[]): string =>
    shown
      .map(({ index, width, align }) => {
        const cell = row[index];
        const text = paint(
          textOf(cell),
          typeof cell === 'object' ? cell?.colour : undefined,
          colour,
        );
        const padding = ' '.repeat(width - widthOf(textOf(cell)));
        return align === 'right' ? padding + text : text + padding;
      })
      .join('  ')
      .trimEnd();
  const last = shown.at(-1);
  const room = shown.slice(0, -1).reduce((left, { width }) => left - width - 2, screenWidth);
  const wraps = last?.wrap && last.width > room && room >= MIN_WRAP_CHARS;
  const lines = wraps ? rows.flatMap((row) => wrapRow(row, last.index, room)) : rows;
  return [heading, ...lines].map(format).join('\n');
}

function csvField(cell: Cell): string {
  if (typeof cell === 'number') return String(cell);
  // A spreadsheet runs text that starts like a formula; an apostrophe keeps it text.
  const text = harmless(textOf(cell)).replace(/^(?=\s*[=+\-@])/, "'");
  return /[",;]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** Rows of CSV without a final line end. Pass a quantity as a number, so that -5 stays a number. */
export const csv = (rows: Cell[][]): string =>
  rows.map((row) => row.map(csvField).join(',')).join('\n');
