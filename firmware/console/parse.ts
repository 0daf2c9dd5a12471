/** What commands share: words, numbers, names and rows. */
import type { Channels } from '../monitor/channels.js';
import type { Outcome } from '../protocol/lines.js';
import { refusal, type Progress } from '../protocol/outcome.js';
import { AT_ONCE } from '../scheduler/scheduler.js';

const DIGIT_LIMIT = 12;
const BINARY_LIMIT = 34;

export function usage(text: string): Outcome {
  return refusal('usage', 'usage: ' + text);
}

export function isWord(word: string | undefined, expected: string): boolean {
  return !!word && word.toLowerCase() === expected;
}

/** The index, below `count`, that has that name in any letter case; or -1. */
export function findName(count: number, nameOf: (index: number) => string, name: string): number {
  const wanted = name.toLowerCase();
  let i = count;
  while (i-- && nameOf(i).toLowerCase() !== wanted);
  return i;
}

export function findChannel(channels: Channels, name: string): number {
  return findName(channels.count, (index) => channels.tableOf(index).name, name);
}

export function madeOf(text: string, characters: string): boolean {
  let i = text.length;
  while (i-- && characters.indexOf(text.charAt(i)) >= 0);
  return i < 0 && text !== '';
}

/** A decimal, 0x or 0b number with no sign or unit, or NaN. */
export function parseWhole(word: string): number {
  const text = word.toLowerCase();
  if (text.substr(0, 2) === '0b' && text.length <= BINARY_LIMIT) {
    return madeOf(text.substr(2), '01') ? parseInt(text.substr(2), 2) : NaN;
  }
  if (text.length > DIGIT_LIMIT) return NaN;
  if (text.substr(0, 2) === '0x') {
    return madeOf(text.substr(2), '0123456789abcdef') ? parseInt(text.substr(2), 16) : NaN;
  }
  return madeOf(text, '0123456789') ? parseInt(text, 10) : NaN;
}

/**
 * Takes a signed decimal and its unit off the front of `words`; the unit may be a word of its
 * own. Returns the number times the unit's factor, or NaN.
 */
export function takeQuantity(words: string[], units: string[], factors: number[]): number {
  let text = (words.shift() || '').toLowerCase();
  if (words.length && units.indexOf(words[0].toLowerCase()) >= 0) {
    if (!madeOf(text, '+-.0123456789')) return NaN;
    text += (words.shift() || '').toLowerCase();
  }
  const sign = text.charAt(0) === '-' ? -1 : 1;
  let at = sign < 0 || text.charAt(0) === '+' ? 1 : 0;
  let value = 0;
  let digits = 0;
  let divisor = 0;
  for (; at < text.length; at++) {
    const digit = text.charCodeAt(at) - 0x30;
    if (text.charAt(at) === '.' && !divisor) divisor = 1;
    else if (digit >= 0 && digit <= 9) {
      value = value * 10 + digit;
      divisor *= 10;
      digits++;
    } else break;
  }
  const unit = units.indexOf(text.substr(at));
  if (unit < 0 || !digits || digits > DIGIT_LIMIT) return NaN;
  return (sign * value * factors[unit]) / (divisor || 1);
}

/** An answer that calls `row` once a step, `count` times, and then `outcome`. */
export function eachRow(
  count: number,
  row: (i: number) => void,
  outcome?: () => Outcome,
): Progress {
  let i = 0;
  return function (): number | Outcome {
    if (i === count) return outcome ? outcome() : {};
    row(i);
    i++;
    return AT_ONCE;
  };
}
