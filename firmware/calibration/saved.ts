/**
 * The saved form of a unit's calibration. It is one short text, since all saved state is written
 * again with each change. docs/journal-internals.md gives the format.
 */
import { savedKey, type SavedKey } from '../journal/saved.js';
import type { Unit } from '../protocol/lines.js';

/** A correction is at most this many steps from none. */
export const STEPS = 500;

const BASE = 36;
const ENTRY_DIGITS = 3;
/** A letter for each unit, so that the gain of a rail is never read as the offset of a temperature. */
const LETTERS = 'VAC';

export interface Correction {
  /** The chip's `id`, and its input as ADC_MUX numbers it. */
  place: string;
  input: number;
  unit: Unit;
  steps: number;
}

export interface SavedCalibration {
  corrections: Correction[];
  /** Some of the text meant nothing, or was past the limits, and has been left out. */
  isInvalid?: boolean;
}

/** The text begins with 1 or 2, for the first copy of a calibration or the second. */
export function calibrationKey(): SavedKey<string> {
  return savedKey('unit calibration', { encode: (text) => text, decode: (stored) => '' + stored });
}

function units(): Unit[] {
  return ['millivolts', 'milliamps', 'millicelsius'];
}

/** The value of a digit in base 36, or NaN. */
function digitAt(text: string, at: number): number {
  const code = text.charCodeAt(at);
  if (code >= 0x30 && code <= 0x39) return code - 0x30;
  return code >= 0x61 && code <= 0x7a ? code - 0x57 : NaN;
}

/** Adds the corrections of one chip and unit. False if any of them cannot be right. */
function decodeWord(word: string, corrections: Correction[]): boolean {
  // An address has two digits.
  const end = word.indexOf(':') + 3;
  const letter = end < word.length ? LETTERS.indexOf(word.charAt(end)) : -1;
  if (end < 4 || letter < 0 || (word.length - end - 1) % ENTRY_DIGITS) return false;
  const place = word.substr(0, end);
  const unit = units()[letter];
  let isValid = true;
  for (let at = end + 1; at < word.length; at += ENTRY_DIGITS) {
    const input = digitAt(word, at);
    const steps = BASE * digitAt(word, at + 1) + digitAt(word, at + 2) - STEPS;
    if (input >= 0 && steps <= STEPS) corrections.push({ place, input, unit, steps });
    else isValid = false;
  }
  return isValid;
}

export function decodeCalibration(text: string | undefined): SavedCalibration {
  const saved: SavedCalibration = { corrections: [] };
  if (text === undefined) return saved;
  const words = text.split(' ');
  if (words[0] !== '1' && words[0] !== '2') saved.isInvalid = true;
  else {
    for (let i = 1; i < words.length; i++)
      if (!decodeWord(words[i], saved.corrections)) saved.isInvalid = true;
  }
  return saved;
}

/** All but the number of the copy. */
export function encodeCalibration(corrections: Correction[]): string {
  const heads: string[] = [];
  const words: string[] = [];
  corrections.forEach(({ place, input, unit, steps }) => {
    const head = ' ' + place + LETTERS.charAt(units().indexOf(unit));
    if (heads.indexOf(head) < 0) {
      heads.push(head);
      words.push(head);
    }
    // The leading 1 keeps the zeros after it.
    const entry = ((BASE + input) * BASE * BASE + steps + STEPS).toString(BASE).substr(1);
    const at = heads.indexOf(head);
    words[at] = words[at] + entry;
  });
  return words.join('');
}
