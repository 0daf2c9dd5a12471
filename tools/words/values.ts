/** Values and times in words. No colour and no escaping, so a page can use them too. */
import type {
  ChannelLine,
  Measured,
  ReadingLine,
  Stamped,
  Unit,
} from '../../firmware/protocol/lines.js';

export const UNITS: Record<Unit, { symbol: string; digits: number }> = {
  millivolts: { symbol: 'V', digits: 3 },
  milliamps: { symbol: 'A', digits: 3 },
  millicelsius: { symbol: '°C', digits: 2 },
};

export const unitOf = (line: Measured): Unit | undefined =>
  (Object.keys(UNITS) as Unit[]).find((unit) => unit in line);

/** `1.002 V`, or nothing for no value. */
export function quantity(value: number | null | undefined, unit: Unit | undefined): string {
  if (value === null || value === undefined) return '';
  if (unit === undefined) return String(value);
  return `${(value / 1000).toFixed(UNITS[unit].digits)} ${UNITS[unit].symbol}`;
}

export const volts = (millivolts: number | null | undefined): string =>
  quantity(millivolts, 'millivolts');

/** A line's value. A clipped one is only a bound, which for a negative rail is an upper one. */
export function measurement(line: Measured): string {
  const unit = unitOf(line);
  if (line.atLeast !== undefined)
    return `${line.atLeast < 0 ? '<=' : '>='} ${quantity(line.atLeast, unit)}`;
  return unit ? quantity(line[unit], unit) : '';
}

/** -1 for a negative rail, whose limits go by size. A value times this compares as any other channel's does. */
export const signOf = (channel: { nominal?: number } | undefined): number =>
  (channel?.nominal ?? 0) < 0 ? -1 : 1;

export function isOutside(
  value: number,
  { under, over }: Pick<ChannelLine, 'under' | 'over'> = {},
  sign = 1,
): boolean {
  return sign * value < sign * (under ?? NaN) || sign * value > sign * (over ?? NaN);
}

/** `below its limit of 0.950 V`. Of a negative voltage, "below" and "above" could be read either way. */
export function pastLimit(side: 'under' | 'over', limit: number | undefined, unit?: Unit): string {
  const level = limit === undefined ? '' : ` of ${quantity(limit, unit)}`;
  if (unit === 'millivolts' && (limit ?? 0) < 0) return `past its ${side} limit${level}`;
  return `${side === 'under' ? 'below' : 'above'} its limit${level}`;
}

/** `5.120 s`, `2:05.120` or `3 d 04:02:05.120`. */
export function uptime(ms: number): string {
  if (ms < 60_000) return `${(ms / 1000).toFixed(3)} s`;
  const days = Math.floor(ms / 86_400_000);
  const clock = new Date(ms % 86_400_000 || 0).toISOString().slice(11, 23);
  return days > 0 ? `${days} d ${clock}` : clock.replace(/^00:0?/, '');
}

export const stampOf = (line: Pick<Stamped, 'boot' | 'uptimeMs'>): string =>
  `boot ${line.boot}, ${uptime(line.uptimeMs)}`;

export const plural = (count: number, noun: string): string =>
  `${count} ${noun}${count === 1 ? '' : 's'}`;

export const hexByte = (value: number): string =>
  `0x${value.toString(16).toUpperCase().padStart(2, '0')}`;

/** `0.4 ms`, `12 ms` or `1.250 s`. */
export const duration = (ms: number): string =>
  Math.abs(ms) < 1000 ? `${Number(ms.toFixed(1))} ms` : uptime(ms);

/** `2026-01-15T12:00:05.120Z`, or nothing for what is no date. */
export function isoDate(epochMs: number | undefined): string | undefined {
  const moment = new Date(epochMs ?? NaN);
  return Number.isNaN(moment.getTime()) ? undefined : moment.toISOString();
}

/** `2026-01-15 12:00:05.120`, in UTC. */
export const date = (epochMs: number | undefined): string =>
  isoDate(epochMs)?.replace('T', ' ').replace('Z', '') ?? '';

/** `a, b and c`. */
export const listed = (names: string[], last = 'and'): string =>
  [names.slice(0, -1).join(', '), names.at(-1)].filter(Boolean).join(` ${last} `);

/** `0.950 to 1.050 V`, or the one end that there is. */
export function span(low: number | undefined, high: number | undefined, unit?: Unit): string {
  if (low === undefined) return high === undefined ? '' : `up to ${quantity(high, unit)}`;
  if (high === undefined) return `from ${quantity(low, unit)}`;
  return `${quantity(low, unit).split(' ')[0]} to ${quantity(high, unit)}`;
}

/** Where a channel's value comes from: `u1 VMON1`, or for a spread `io - aux`. */
export const sourceOf = ({ chip, input, between }: ChannelLine): string =>
  between ? between.join(' - ') : input === 'app' ? 'the app' : `${chip} ${input}`;

/** What a reading says beside its state and value. */
export function readingNote({ reason, doubt, setpoint, average }: ReadingLine): string {
  return [
    reason,
    doubt && (doubt === 'discharge' ? 'still live' : `${doubt} check fails`),
    setpoint !== undefined && `set to ${volts(setpoint)}`,
    average !== undefined && `avg ${quantity(average, 'milliamps')}`,
  ]
    .filter(Boolean)
    .join(', ');
}

/** For a `done` with `stored: false`. */
export const UNSAVED = 'the change was made but could not be saved, so a restart may undo it';

/** The counters in the answer to `stats`. */
export const COUNTERS = [
  ['sweeps', 'Sweeps'],
  ['sweepUs', 'Sweep time (µs)'],
  ['glitches', 'Wild samples ignored'],
  ['dropped', 'Console lines dropped'],
  ['lostEvents', 'Events lost'],
  ['flashErrors', 'Flash errors'],
  ['flashErases', 'Flash pages erased'],
  ['erasedPages', 'Erased pages in reserve'],
  ['logErases', 'Chip logs erased'],
] as const;
