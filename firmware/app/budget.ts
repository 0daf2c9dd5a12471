/**
 * Times each call into the app, and ends one that is past its budget. No engine pre-empts a loop, so
 * the build has the user's code call `enter` at the top of each function, `catch` and `finally`, and
 * `look` in each loop. Once a call is ended each of those throws, so the app cannot catch its end.
 */
import type { Hal } from '../../hal/hal.js';
import { APP_DEPTH_LIMIT, APP_FUNCTION_LIMIT } from '../protocol/app.js';
import type { AppBoard } from './api.js';

/** What an ended call is thrown. */
const ENDED = 'the call was ended';
/** No engine looks at the clock this often, so a clock that stands still ends a call too. */
const LOOKS_PER_US = 10;
const LONGEST_ERROR_TEXT = 120;

/** A frame is a number: its depth times APP_FUNCTION_LIMIT, plus its function's place in `names` from 1. */
type Enter = (place: number, caller?: number) => number;
type Leave = (caller: number, result?: unknown) => unknown;
export type Watch = (names: string[]) => [Enter, Leave, () => void];

/** An app as the build leaves it. An app that was not built takes no `watch`. */
export type BuiltApp = (board: AppBoard, watch: Watch) => void;

/** How a call went wrong. */
export interface Mishap {
  isOverrun: boolean;
  /** It was past its budget, but did reach its end. */
  isWhole?: boolean;
  /** Such as `readLoad (app.ts:12)`, if the app was built. */
  culprit?: string;
  text: string;
}

export interface Budget {
  watch: Watch;
  /** Throws if the present call is past its budget. */
  look(): void;
  /** Runs code of the app's. */
  within(code: () => void): Mishap | undefined;
}

export function createBudget(hal: Pick<Hal, 'nowUs' | 'markApp'>, budgetUs: number): Budget {
  const overrun = 'took more than ' + budgetUs / 1000 + ' ms';
  let names: string[] = [];
  let frame = 0;
  let endUs = Infinity;
  let looksLeft = Infinity;
  let mishap: Mishap | undefined;

  function noteMishap(isOverrun: boolean, text: string, at: number): Mishap {
    const place = at % APP_FUNCTION_LIMIT;
    return mishap || (mishap = { isOverrun, text, culprit: place ? names[place - 1] : undefined });
  }

  function look(): void {
    if (hal.nowUs() <= endUs && --looksLeft > 0 && !mishap) return;
    noteMishap(true, overrun, frame);
    throw ENDED;
  }

  /** Without `caller` it begins a function, and with it goes on in one. Returns the frame before. */
  function enter(place: number, caller?: number): number {
    const before = frame;
    const outer = caller === undefined ? before : caller;
    frame = outer - (outer % APP_FUNCTION_LIMIT) + APP_FUNCTION_LIMIT + place;
    if (frame >= (APP_DEPTH_LIMIT + 1) * APP_FUNCTION_LIMIT)
      noteMishap(false, 'went more than ' + APP_DEPTH_LIMIT + ' calls deep', frame);
    look();
    return before;
  }

  function leave(caller: number, result?: unknown): unknown {
    frame = caller;
    return result;
  }

  /** The thrown value may have a `toString` of the user's, so this is a part of the call. */
  function noteThrow(error: unknown): void {
    const thrower = frame;
    let text = 'a value with no text';
    frame = 0;
    try {
      text = ('' + error).substr(0, LONGEST_ERROR_TEXT);
    } catch {
      // The text above stands.
    }
    noteMishap(false, 'threw ' + text, thrower);
  }

  function within(code: () => void): Mishap | undefined {
    frame = 0;
    looksLeft = LOOKS_PER_US * budgetUs;
    if (hal.markApp) hal.markApp(true);
    endUs = hal.nowUs() + budgetUs;
    try {
      code();
    } catch (error) {
      if (!mishap) noteThrow(error);
    }
    if (hal.markApp) hal.markApp(false);
    const isLate = hal.nowUs() > endUs;
    const found =
      mishap || (isLate ? { isOverrun: true, isWhole: true, text: overrun } : undefined);
    endUs = looksLeft = Infinity;
    mishap = undefined;
    return found;
  }

  return {
    look,
    within,
    watch(given) {
      names = given;
      return [enter, leave, look];
    },
  };
}
