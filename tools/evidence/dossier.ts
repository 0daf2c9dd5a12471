/** All that a board said in answer to a report's questions, and the saved forms that hold it. */
import { z } from 'zod';
import type { Line } from '../../firmware/protocol/lines.js';
import type { Anchor, Reply, Row } from '../device/protocol.js';
import { checkLine, LINES } from '../device/schema.js';

export const DOSSIER_FORMAT = 1;

/** Many times the report of a full journal on eight chips. */
export const MAX_DOSSIER_BYTES = 16 * 1024 * 1024;

export interface Dossier {
  /** When the board was asked, in ISO form; through what; and by which version of these tools. */
  madeAt?: string;
  source?: string;
  toolVersion?: string;
  anchor?: Anchor;
  /** The console's own lines: each answer's rows, and then its `done`. */
  lines: Line[];
  /** Questions that got no usable answer. */
  gaps: string[];
}

const SAVED = z.object({
  format: z.literal(DOSSIER_FORMAT, `this version reads format ${DOSSIER_FORMAT} only`),
  madeAt: z.iso.datetime().optional(),
  source: z.string().optional(),
  toolVersion: z.string().optional(),
  anchor: z.object({ boot: z.number(), uptimeMs: z.number(), epochMs: z.number() }).optional(),
  lines: LINES,
  gaps: z.array(z.string()).default([]),
});

export function repliesOf(lines: Line[]): Reply[] {
  const replies: Reply[] = [];
  let rows: Row[] = [];
  for (const line of lines) {
    if (line.type === 'done') {
      replies.push({ rows, done: line });
      rows = [];
    } else if (line.type !== 'dropped') rows.push(line);
  }
  return replies;
}

/** One JSON value, which may span lines, or else one value a line. */
export function parseJsonValues(text: string): unknown[] {
  try {
    return [JSON.parse(text)];
  } catch {
    return text.split('\n').flatMap((line, index) => {
      try {
        return line.trim() === '' ? [] : [JSON.parse(line) as unknown];
      } catch {
        throw new Error(`Line ${index + 1} is not whole JSON. Give all that --json printed.`);
      }
    });
  }
}

/** Takes what `report --json` wrote, or the lines of other commands' `--json`. */
export function toDossier(values: unknown[]): Dossier {
  if (values.length === 1 && (values[0] as { type?: unknown } | null)?.type === 'report') {
    const saved = SAVED.safeParse(values[0]);
    if (saved.success) return saved.data;
    const [{ path, message }] = saved.error.issues;
    throw new Error(`The report cannot be read at ${path.join('.')}: ${message}.`);
  }
  const lines = values.map(checkLine);
  if (lines.includes('invalid')) {
    const place = lines.indexOf('invalid') + 1;
    throw new Error(`JSON value ${place} is not a line that railkeeper prints with --json.`);
  }
  return { lines: lines.filter((line) => typeof line !== 'string'), gaps: [] };
}
