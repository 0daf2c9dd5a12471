/** What keeps an app's output bounded: a pace for what it repeats, and plain short text. */
import { findName } from '../console/parse.js';

/** So many may come at once, before the pace applies. */
const BURST = 16;

export interface Ration {
  gapUs: number;
  /** In place of BURST. */
  burst?: number;
  /** When the burst is whole again. */
  wholeUs: number;
}

/** From when one more is allowed. */
export function allowedUs(ration: Ration): number {
  return ration.wholeUs - ((ration.burst || BURST) - 1) * ration.gapUs;
}

/** Takes one, if it is allowed now. */
export function draw(ration: Ration, nowUs: number): boolean {
  if (nowUs < allowedUs(ration)) return false;
  ration.wholeUs = Math.max(ration.wholeUs, nowUs) + ration.gapUs;
  return true;
}

/** Cuts a text to a length, with `?` for all but printable ASCII. The journal and the console hold no other. */
export function plainText(given: string, length: number): string {
  let text = given.substr(0, length);
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code < 0x20 || code > 0x7e) text = text.substr(0, at) + '?' + text.substr(at + 1);
  }
  return text;
}

/** The text is joined only when it is needed, since that costs the app's own time. */
export function demand(holds: unknown, message: string, subject?: unknown): asserts holds {
  if (!holds) throw new Error(subject === undefined ? message : message + ' ' + subject);
}

/** The index of a name in any letter case, or -1. One that is written as in the board file is found quickly. */
export function indexOfName(names: string[], name: string): number {
  const index = names.indexOf(name);
  return index < 0 ? findName(names.length, (each) => names[each], name) : index;
}
