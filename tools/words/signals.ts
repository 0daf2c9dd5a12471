/** The state of an input or output, in words that cannot be read the wrong way round. */
import { NOT_FITTED } from './tones.js';

interface Signal {
  name?: string;
  state?: string;
  activeLow?: boolean;
  reason?: string;
}

/** As on a schematic: RESET_L, PERST_N, PROG_B, nRESET. */
const NAMED_ACTIVE_LOW = /[_.-][LNBlnb]$|^n[A-Z]/;

/**
 * `active (low)`, or only `high` where the name has a polarity of its own: a step may wait for
 * RESET_L to be high, and "RESET_L active" would say the opposite. Older firmware gives no polarity.
 */
export function signalState({ name = '', state = 'unknown', activeLow, reason }: Signal): string {
  if (reason === NOT_FITTED && state !== 'on') return 'not fitted';
  if (activeLow === undefined || state === 'unknown') return state;
  const level = ['active', 'on'].includes(state) === activeLow ? 'low' : 'high';
  if (NAMED_ACTIVE_LOW.test(name)) return level;
  return activeLow ? `${state} (${level})` : state;
}
