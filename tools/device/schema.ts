/** Checks what a device sends against firmware/protocol/lines.ts. Unknown properties pass through. */
import { z } from 'zod';
import type { Line } from '../../firmware/protocol/lines.js';

const text = z.string();
const number = z.number();
const hex = z.string().regex(/^(?:[0-9a-f]{2})*$/i);
const optional = <K extends string, T extends z.ZodType>(
  type: T,
  ...keys: K[]
): Record<K, z.ZodOptional<T>> =>
  Object.fromEntries(keys.map((key) => [key, type.optional()])) as Record<K, z.ZodOptional<T>>;

const measured = {
  ...optional(number.nullable(), 'millivolts', 'milliamps', 'millicelsius'),
  atLeast: number.optional(),
};
const corrected = optional(number, 'gain', 'offsetMillicelsius');
const stamped = {
  seq: number,
  boot: number,
  uptimeMs: number,
  stored: z.literal(false).optional(),
};

const SCHEMAS: { [T in Line['type']]: z.ZodType<Omit<Extract<Line, { type: T }>, 'type'>> } = {
  reading: z.object({
    name: text,
    state: z.enum(['ok', 'warning', 'under', 'over', 'off', 'unknown']),
    ...measured,
    ...optional(number, 'ageMs', 'min', 'max', 'setpoint', 'average'),
    ...optional(text, 'reason', 'doubt'),
  }),
  event: z.object({
    ...stamped,
    ...measured,
    ...corrected,
    kind: text,
    activeLow: z.boolean().optional(),
    ...optional(text, 'name', 'state', 'reason', 'message', 'domain'),
    ...optional(text, 'fingerprint', 'previous'),
    previousSince: number.optional(),
    ...optional(number, 'sinceMs', 'step', 'tookMs', 'epochMs', 'count', 'firstMs', 'lastMs'),
    ...optional(number, 'printedAs', 'limit', 'switchedMs'),
    repeat: z.literal(true).optional(),
  }),
  input: z.object({
    name: text,
    state: z.enum(['active', 'inactive', 'unknown']),
    activeLow: z.boolean().optional(),
    reason: text.optional(),
    description: text.optional(),
  }),
  domain: z.object({
    name: text,
    state: z.enum(['unknown', 'off', 'starting', 'paused', 'on', 'stopping']),
    step: number,
    steps: number,
    reason: text.optional(),
  }),
  record: z.object({
    ...stamped,
    chip: text,
    raw: hex.length(14),
    ...optional(z.literal(true), 'maybeDuplicate', 'damaged', 'foundAtStart'),
    count: number.optional(),
  }),
  snapshot: z.object({
    alarm: number,
    agoMs: z.array(number).optional(),
    samples: z.array(z.tuple([text], number.nullable())),
    ageMs: z.array(number).optional(),
  }),
  chip: z.object({
    name: text,
    bus: text,
    address: number,
    state: text,
    protection: z.enum(['none', 'gpio1', 'locked']).optional(),
    memory: z.enum(['faults', 'tags']).optional(),
    busErrors: number,
  }),
  channel: z.object({
    name: text,
    chip: text,
    input: text,
    unit: z.enum(['millivolts', 'milliamps', 'millicelsius']),
    ...optional(number, 'nominal', 'under', 'warnUnder', 'warnOver', 'over'),
    ...optional(number, 'trimMin', 'trimMax', 'tripA', 'tripB'),
    window: z.boolean().optional(),
    pinScale: z.tuple([number, number]).optional(),
    between: z.array(text).optional(),
    domain: text.optional(),
    description: text.optional(),
  }),
  output: z.object({
    name: text,
    state: z.enum(['on', 'off', 'unknown']),
    activeLow: z.boolean().optional(),
    ...optional(text, 'reason', 'description'),
  }),
  latch: z.object({ name: text, action: text, domain: text.optional() }),
  calibration: z.object({
    name: text,
    state: z.enum(['set', 'unused']),
    chip: text,
    input: text,
    ...corrected,
  }),
  task: z.object({
    name: text,
    runs: number,
    longestUs: number,
    latestUs: number,
    failures: number,
  }),
  config: z.object({ chip: text, live: hex, eeprom: hex, signature: hex }),
  tag: z.object({ chip: text, row: number, raw: hex }),
  check: z.object({
    check: text,
    name: text,
    result: z.enum(['pass', 'warn', 'fail', 'info']),
    message: text,
  }),
  help: z.object({ usage: text, message: text }),
  file: z.object({ packed: z.string().regex(/^[\w-]*$/) }),
  dropped: z.object({ count: number, reason: z.literal('cable').optional() }),
  done: z.object({
    command: text,
    ok: z.boolean(),
    ...optional(text, 'error', 'message', 'state', 'reason', 'name'),
    ...optional(text, 'version', 'board', 'fingerprint', 'unitId', 'journal'),
    ...corrected,
    stored: stamped.stored,
    ...optional(number, 'millivolts', 'expiresMs', 'step', 'boot', 'uptimeMs', 'periodUs'),
    ...optional(number, 'sweeps', 'sweepUs', 'glitches', 'dropped', 'lostEvents'),
    ...optional(number, 'flashErrors', 'flashErases', 'erasedPages', 'logErases'),
    measured: number.nullable().optional(),
    raw: hex.optional(),
    origin: z.enum(['flash', 'apply', 'try', 'none']).optional(),
    pagesToErase: number.optional(),
    product: z.literal('railkeeper').optional(),
    unchecked: z.literal(true).optional(),
  }),
};

/** `foreign` is a well-formed line of a type that a later firmware may have added. */
export function checkLine(value: unknown): Line | 'foreign' | 'invalid' {
  const type = (value as { type?: unknown } | null)?.type;
  if (typeof type !== 'string') return 'invalid';
  if (!Object.hasOwn(SCHEMAS, type)) return 'foreign';
  return SCHEMAS[type as Line['type']].safeParse(value).success ? (value as Line) : 'invalid';
}

const FATAL = z.object({ type: z.literal('fatal'), error: text, message: text });

/** What hal/espruino/fatal.ts prints in place of a firmware that has stopped. */
export type FatalLine = z.infer<typeof FATAL>;

export function parseLine(json: string): Line | FatalLine | 'foreign' | 'invalid' {
  try {
    const value: unknown = JSON.parse(json);
    const line = checkLine(value);
    return line === 'foreign' ? (FATAL.safeParse(value).data ?? line) : line;
  } catch {
    return 'invalid';
  }
}

/** For console lines that are kept inside other JSON. Those of unknown types are left out. */
export const LINES: z.ZodType<Line[]> = z
  .array(z.unknown().refine((value) => checkLine(value) !== 'invalid', 'not a console line'))
  .transform((values) => values.map(checkLine).filter((line) => typeof line !== 'string'));
