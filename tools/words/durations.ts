/** A span of time as a user types it. */

const MS_PER_UNIT = new Map([
  ['ms', 1],
  ['s', 1000],
  ['min', 60_000],
  ['h', 3_600_000],
]);

export const HOUR_MS = 3_600_000;

export function durationMs(text: string, maxMs = HOUR_MS): number {
  const [, number, unit] =
    /^(\d+(?:\.\d+)?|\.\d+)\s*([a-z]+)$/.exec(text.trim().toLowerCase()) ?? [];
  const ms = Number(number) * (MS_PER_UNIT.get(unit) ?? NaN);
  if (Number.isNaN(ms))
    throw new Error('Give a time with its unit, such as 500ms, 2s, 5min or 1h.');
  if (ms > maxMs) throw new Error(`The longest time is ${maxMs / 60_000} min.`);
  return ms;
}
