/** A board file in its stored form, and the console lines that carry it to a unit. */
import { crc32 } from 'node:zlib';
import { PIECE_CHARS, STORED_FORM } from '../../firmware/protocol/stored.js';
import { addToDigest, hexDigits, recordOf } from '../../firmware/protocol/stored.js';
import type { Tables } from '../../firmware/protocol/tables.js';
import type { Board } from './board.js';
import { compileBoard } from './compile.js';
import { MCUS } from './mcus.js';
import { MOST_WEIGHT, weightOf } from './size.js';

export interface ApplyOptions {
  /** The change lasts until the next restart, or for ten minutes. */
  try?: boolean;
  /** Goes on although a reading is outside the new limits, or something that is on would go off. */
  force?: boolean;
}

/** What of a compiled board goes to the unit. */
export type Storable = Pick<Board, 'tables' | 'mcu' | 'packedFile'>;

/** The console splits words at a space, marks checked lines with @, and takes no / or other than ASCII. */
const UNSENDABLE = /[^!-~]|[@/]/g;

/** JSON has such characters only inside its strings, where an escape means the same. */
const asWord = (value: unknown): string =>
  JSON.stringify(value).replace(UNSENDABLE, (it) => `\\u${hexDigits(it.charCodeAt(0), 4)}`);

const piecesOf = (text: string): string[] =>
  Array.from({ length: Math.ceil(text.length / PIECE_CHARS) }, (_, at) =>
    text.slice(at * PIECE_CHARS, (at + 1) * PIECE_CHARS),
  );

/** The firmware checks a record in one step, and each one adds to the time that it takes to start. */
const RECORD_CHARS = 400;

function inGroups(items: unknown[]): unknown[][] {
  const groups: unknown[][] = [[]];
  for (const item of items) {
    const last = groups.at(-1)!;
    if (last.length > 0 && asWord([...last, item]).length > RECORD_CHARS) groups.push([item]);
    else last.push(item);
  }
  return groups;
}

/** The channels come last, since they are judged against the rest. */
function partsOf({ channels, ...others }: Tables): [string, unknown][] {
  return Object.entries({ ...others, channels }).flatMap(([key, value]): [string, unknown][] =>
    Array.isArray(value) ? inGroups(value).map((group) => [key, group]) : [[key, value]],
  );
}

export function storedForm({ tables, packedFile = '' }: Storable): {
  text: string;
  digest: number;
} {
  const file = piecesOf(packedFile).map((piece) => ['file', piece]);
  const records = [...partsOf(tables), ...file].map(asWord);
  return {
    text: records.map((json) => recordOf(json, crc32(json))).join(''),
    digest: records.reduce((digest, json) => addToDigest(digest, crc32(json)), 0),
  };
}

export function checkedLine(...words: (string | number)[]): string {
  const line = ['apply', ...words].join(' ');
  return `${line} ${hexDigits(crc32(line), 8)}`;
}

/** `plan` changes nothing, and asks whether the unit would take the file. `lines` make the change. */
export function transferOf(
  board: Storable,
  options: ApplyOptions = {},
): { plan: string; lines: string[] } {
  const { mcu, tables } = board;
  const weight = weightOf(tables);
  if (weight > MOST_WEIGHT[mcu]) {
    const percent = Math.ceil((100 * weight) / MOST_WEIGHT[mcu]);
    throw new Error(
      `The board is too large to apply: it needs ${percent} % of the RAM that an ${MCUS[mcu].title} has for that. Use flash, which keeps its tables out of RAM.`,
    );
  }
  const { text, digest } = storedForm(board);
  const about = [STORED_FORM, text.length, mcu, weight];
  const flags = (['try', 'force'] as const).filter((flag) => options[flag]);
  return {
    plan: checkedLine('plan', ...about),
    lines: [
      checkedLine('begin', ...about),
      ...piecesOf(text).map((piece, at) => checkedLine('data', at * PIECE_CHARS, piece)),
      checkedLine('end', hexDigits(digest, 8), ...flags),
    ],
  };
}

/**
 * The console lines that carry a board file to a unit. Each is answered by a `done`, and after the last
 * the unit restarts into the file. Throws as `compileBoard` does, and for a board that is too large.
 */
export function applyLines(text: string, options?: ApplyOptions): string[] {
  return transferOf(compileBoard(text), options).lines;
}
