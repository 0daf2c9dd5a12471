/** The host's half of the checks on the serial line. docs/console.md gives the format. */
import { randomInt } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { z } from 'zod';
import type { Line } from '../../firmware/protocol/lines.js';
import { checkLine } from './schema.js';

/** Drops whatever is half typed: by someone else, or by a line of ours that lost its end. */
const CTRL_U = '\x15';

const ENDING = /^(.*),"crc":"([0-9a-f]{8})"\}\s*$/s;

const count = z.number().int().nonnegative().optional();
const GUARDS = z.looseObject({
  n: count,
  id: count,
  rows: count,
  accepted: z.boolean().optional(),
});

/** A line that has passed its check. */
export interface Checked {
  /** Without the fields below. Absent for an `ack`, and for a type that a later firmware may have added. */
  line?: Line;
  /** An unasked line's number. In a `done`, that of the last unasked line before it. */
  n?: number;
  /** `done` and `ack`: the command that it answers. */
  id?: number;
  /** `done`: how many rows came before it. */
  rows?: number;
  /** `ack`: the command is waiting or running. If false, its id is out of step and it is not run. */
  accepted?: boolean;
}

export const crcOf = (text: string): string =>
  crc32(Buffer.from(text, 'latin1')).toString(16).padStart(8, '0');

/** Unlike any other host's, and of one length, so that a simulated run always takes the same time. */
export const randomId = (): number => randomInt(100_000_000, 900_000_000);

/** The first word of a checked command. A firmware without checks names it as an unknown command. */
export const idWord = (id: number): string => `@${id}`;

/** All that is written for one command. The firmware reads a tab as a space, so none is sent. */
export function frame(id: number, command: string): string {
  const body = `${idWord(id)} ${command.replaceAll('\t', ' ')} @`;
  return `${CTRL_U}${body}${crcOf(body)}\n`;
}

/** `plain` is a line with no check: one of an older firmware, or the answer to a plain command. */
export function unseal(text: string): Checked | 'plain' | 'invalid' {
  if (!text.includes('"crc":')) return 'plain';
  const [, body, crc] = ENDING.exec(text) ?? [];
  if (body === undefined || crcOf(body) !== crc) return 'invalid';
  try {
    const value: unknown = JSON.parse(`${body}}`);
    const { n, id, rows, accepted, ...rest } = GUARDS.parse(value);
    const line = checkLine(rest);
    if (line === 'invalid') return line;
    return { line: line === 'foreign' ? undefined : line, n, id, rows, accepted };
  } catch {
    return 'invalid';
  }
}

export const isUnasked = ({ n, id }: Checked): boolean => n !== undefined && id === undefined;

/** Follows the numbers of the unasked lines, which start from 1 at each restart. */
export class Numbering {
  private last: number | undefined;

  /** How many unasked lines were lost just ahead of this line, and whether the count began again. */
  note(checked: Checked): { missed: number; restarted: boolean } {
    if (checked.n === undefined) return { missed: 0, restarted: false };
    const before = isUnasked(checked) ? checked.n - 1 : checked.n;
    const last = this.last ?? before;
    const restarted = before < last;
    this.last = checked.n;
    return { missed: restarted ? before : before - last, restarted };
  }
}
