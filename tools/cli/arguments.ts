/** Times and percentages on the command line. */
import { InvalidArgumentError } from 'commander';

const MS_PER_UNIT = new Map([
  ['ms', 1],
  ['s', 1000],
  ['min', 60_000],
  ['h', 3_600_000],
]);

export const HOUR_MS = 3_600_000;

/** Returns milliseconds. */
export function parseDuration(text: string, maxMs = HOUR_MS): number {
  const [, number, unit] =
    /^(\d+(?:\.\d+)?|\.\d+)\s*([a-z]+)$/.exec(text.trim().toLowerCase()) ?? [];
  const ms = Number(number) * (MS_PER_UNIT.get(unit) ?? NaN);
  if (Number.isNaN(ms)) {
    throw new InvalidArgumentError('Give a time with its unit, such as 500ms, 2s, 5min or 1h.');
  }
  if (ms > maxMs) throw new InvalidArgumentError(`The longest time is ${maxMs / 60_000} min.`);
  return ms;
}

export function parsePercent(text: string): number {
  const percent = Number(/^(\d+(?:\.\d{1,2})?)\s*%$/.exec(text.trim())?.[1]);
  if (!(percent > 0 && percent <= 50)) {
    throw new InvalidArgumentError('Give a percentage above 0 and up to 50, such as 3% or 2.5%.');
  }
  return percent;
}

export function parseCount(text: string): number {
  if (!/^[1-9]\d{0,8}$/.test(text))
    throw new InvalidArgumentError('Give a whole number, 1 or more.');
  return Number(text);
}
