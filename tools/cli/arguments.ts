/** Times and percentages on the command line. */
import { InvalidArgumentError } from 'commander';
import { durationMs, HOUR_MS } from '../words/durations.js';

export { HOUR_MS };

/** Returns milliseconds. */
export function parseDuration(text: string, maxMs = HOUR_MS): number {
  try {
    return durationMs(text, maxMs);
  } catch (error) {
    throw new InvalidArgumentError((error as Error).message);
  }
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
