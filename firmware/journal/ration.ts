/**
 * The ration of events, which bounds the wear from a channel that flaps. Each line that is stored
 * is owed until uptime has repaid it. The more is owed, the more an event must say to get an entry of its own.
 * Saved state and each boot's first events are stored regardless, so power-ups and restarts wear the flash without bound.
 */
import { WHEN_WOKEN } from '../scheduler/scheduler.js';
import { round } from '../util/numbers.js';
import { STREAM_EVENTS, type Ring } from './ring.js';
import { NUMBER_CODEC, savedKey, type Remember } from './saved.js';

/** 173 kB a day, or about 50 erases. Four pages are the fewest that share those, and each may have 27. */
const US_PER_BYTE = 500_000;
/** What is owed is counted in pages of 4 kB. */
const PAGE_US = 4096 * US_PER_BYTE;

// How many pages may be owed for each sort of entry.
/** Counts ahead of their hour, and the second and third of a run of repeats. */
export const OWED_FOR_EXTRAS = 32;
/** An event that has had an entry before, and lasts or comes after a pause. */
export const OWED_FOR_RECURRENCE = 48;
export const OWED_FOR_DEEP = 64;
/** An event of a kind that has had no entry. */
export const OWED_FOR_FIRST = 80;
/** More is not counted. Only entries that are never folded get that far. */
const MOST_OWED = 96;

const SAVED_OWED = 'pages owed';
/** Repayment is saved in steps of so many pages. They grow with uptime, or those entries would fill a quiet journal. */
const FIRST_SAVED_STEP = 2;
const LONGEST_SAVED_STEP = 16;
/** Without this, a board that is never on for an hour would stay in debt for ever. */
const REPAID_BY_RESTART = 0.5;

function savedOwed(ring: Ring): number {
  return +ring.saved[STREAM_EVENTS][SAVED_OWED] || 0;
}

function saveOwed(remember: Remember, pages: number): void {
  remember(savedKey(SAVED_OWED, NUMBER_CODEC), pages > 0 ? pages : undefined);
}

/** From when no more than so many pages are owed. */
export function affordableUs(ring: Ring, pages: number): number {
  return ring.repaidUs - pages * PAGE_US;
}

export function charge(ring: Ring, bytes: number, nowUs: number): void {
  const repaidUs = Math.max(ring.repaidUs, nowUs) + bytes * US_PER_BYTE;
  ring.repaidUs = Math.min(repaidUs, nowUs + MOST_OWED * PAGE_US);
}

/** A restart does not refill the ration, but each boot has room for the first event of each kind. */
export function resumeRation(ring: Ring, remember: Remember): void {
  const owed = Math.min(savedOwed(ring), OWED_FOR_RECURRENCE) - REPAID_BY_RESTART;
  ring.repaidUs = Math.max(owed, 0) * PAGE_US;
  saveOwed(remember, owed);
}

/** When so much of the saved debt has been repaid that it is saved again. */
function nextSaveUs(ring: Ring, nowUs: number): number {
  const saved = savedOwed(ring);
  const step = Math.min(FIRST_SAVED_STEP + Math.floor(nowUs / PAGE_US / 2), LONGEST_SAVED_STEP);
  return saved ? affordableUs(ring, Math.max(saved - step, 0)) : WHEN_WOKEN;
}

/** Saves what is owed with each page that it grows by, and as it is repaid. Returns when to do that next. */
export function saveRation(ring: Ring, remember: Remember, nowUs: number): number {
  const owed = (ring.repaidUs - nowUs) / PAGE_US;
  if (owed >= savedOwed(ring) + 1 || nowUs >= nextSaveUs(ring, nowUs))
    saveOwed(remember, round(owed));
  return nextSaveUs(ring, nowUs);
}
