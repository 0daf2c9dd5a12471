/** Makes spare pages: which page is given up, its erase, and what follows when the flash fails. */
import { AT_ONCE, FINISHED, type Job } from '../scheduler/scheduler.js';
import { PROOF_BYTES } from './entry.js';
import { eventPageToGiveUp } from './floods.js';
import {
  PAGE_BAD,
  PAGE_SPARE,
  PAGE_STUCK,
  PAGE_UNUSED,
  STREAM_EVENTS,
  STREAM_RECORDS,
  countPages,
  nextPageOf,
  pageAfter,
  type Ring,
} from './ring.js';
import { BLANK_CHECK_BYTES, isBlank } from './storage.js';

/** A flash that no longer writes, or no longer erases, must not be wiped in search of a good page. */
export const SACRIFICE_LIMIT = 3;
const RETRIES_PER_SACRIFICE = 5;
const ROUNDS_WHEN_MANY_FAIL = 12;
/** Before bad pages are tried again. It grows by as much with each round. */
const FIRST_PAUSE_US = 500_000;
const LONGEST_PAUSE_US = 5_000_000;
/** After so many rounds with no entry stored, about two minutes, no more erases are spent on them. */
const ROUNDS_WITH_ERASES = 30;
/** Tries at stuck pages, at pauses that double, about a minute in all. */
const ERASE_RETRIES = 6;
const FIRST_ERASE_PAUSE_US = 1_000_000;

export function markBad(ring: Ring, page: number, nowUs: number): void {
  ring.owners[page] = PAGE_BAD;
  ring.marks = undefined;
  ring.writesFail = true;
  ring.retryUs = nowUs + Math.min(FIRST_PAUSE_US * (1 + ring.retries), LONGEST_PAUSE_US);
}

function tryAgain(ring: Ring, kind: number): void {
  for (let page = 0; page < ring.owners.length; page++) {
    if (ring.owners[page] === kind) ring.owners[page] = PAGE_UNUSED;
  }
}

/** The oldest page that the stream with more pages can do without, or -1. */
function oldestPage(ring: Ring): number {
  const records = countPages(ring, STREAM_RECORDS) > countPages(ring, STREAM_EVENTS);
  const oldest = records ? pageAfter(ring, STREAM_RECORDS, -1) : eventPageToGiveUp(ring, false);
  return oldest === ring.heads[records ? STREAM_RECORDS : STREAM_EVENTS] ? -1 : oldest;
}

/** The failed page of that kind whose turn it is for another try, or -1. */
function nextToRetry(ring: Ring, kind: number): number {
  let page = ring.owners.indexOf(kind);
  for (let turn = ring.eraseRetries; page >= 0 && turn--;) page = nextPageOf(ring, kind, page);
  return page;
}

/**
 * A failed page that is to be tried ahead of any with entries, or -1. An erase has worked since, so the
 * failure may have passed. Each try stops the processor, so a boot has only a few.
 */
export function secondChance(ring: Ring, kind: number): number {
  return ring.failedErases || ring.eraseRetries >= ERASE_RETRIES ? -1 : nextToRetry(ring, kind);
}

/**
 * The page to make the spare, or -1 for now. Bad pages hold nothing, and the failure may have passed,
 * so after a pause they are tried again before any page with entries is given up.
 */
function choosePage(ring: Ring, nowUs: number): number {
  const owners = ring.owners;
  if (owners.indexOf(PAGE_UNUSED) >= 0) return owners.indexOf(PAGE_UNUSED);
  const stuck = secondChance(ring, PAGE_STUCK);
  if (stuck >= 0) return stuck;
  const bad = countPages(ring, PAGE_BAD);
  const erases = !ring.wornOut && ring.failedErases < SACRIFICE_LIMIT;
  // So many failures say that the whole flash is failing for now, and not that those pages are.
  const rounds =
    4 * (bad + countPages(ring, PAGE_STUCK)) > owners.length ? ROUNDS_WHEN_MANY_FAIL : 0;
  // One page is given up without waiting for the pause, or entries would be lost meanwhile.
  const first = !rounds && !ring.sacrificed && nowUs < ring.retryUs;
  const tried = !bad || first || ring.retries > rounds + RETRIES_PER_SACRIFICE * ring.sacrificed;
  const oldest = erases && tried && ring.sacrificed < SACRIFICE_LIMIT ? oldestPage(ring) : -1;
  if (oldest >= 0) {
    ring.sacrificed++;
    return oldest;
  }
  if (!bad || nowUs < ring.retryUs) {
    const waits = (bad && erases) || ring.wornOut || nowUs < ring.eraseRetryUs;
    return waits ? -1 : nextToRetry(ring, PAGE_STUCK);
  }
  ring.retries++;
  tryAgain(ring, PAGE_BAD);
  return owners.indexOf(PAGE_UNUSED);
}

/** Clearing a page's last word shows that it takes writes, before an entry depends on that. */
function takesWrites(ring: Ring, page: number): boolean {
  const flash = ring.storage.flash;
  const start = (page + 1) * flash.pageBytes - PROOF_BYTES;
  const proof = new Uint8Array(PROOF_BYTES);
  flash.write(start, proof);
  // A read that fails leaves the buffer as it was.
  proof.fill(0xff);
  flash.read(start, proof);
  return !new Int32Array(proof.buffer)[0];
}

/**
 * A job that makes a page a spare. The page counts as bad until the job ends, since a HAL
 * that throws cuts it short.
 */
export function prepareSpare(ring: Ring, page: number, nowUs: number): Job {
  const flash = ring.storage.flash;
  const usable = flash.pageBytes - PROOF_BYTES;
  const wasStuck = ring.owners[page] === PAGE_STUCK;
  const writesFailed = ring.writesFail;
  /** One erase that fails may have been disturbed, so it gets a second, unless others have failed too. */
  const eraseLimit = ring.failedErases ? 1 : 2;
  let checked = 0;
  let erases = 0;

  function finish(): number {
    if (erases || wasStuck) ring.failedErases = 0;
    if (wasStuck) ring.eraseRetries = 0;
    ring.owners[page] = PAGE_BAD;
    if (takesWrites(ring, page)) {
      ring.owners[page] = PAGE_SPARE;
      ring.writesFail = writesFailed;
    } else ring.flashErrors++;
    if (wasStuck) tryAgain(ring, PAGE_STUCK);
    return FINISHED;
  }

  function giveUp(): number {
    ring.owners[page] = PAGE_STUCK;
    ring.writesFail = writesFailed;
    ring.sacrificed = Math.max(ring.sacrificed - 1, 0);
    ring.eraseRetryUs =
      nowUs + (FIRST_ERASE_PAUSE_US << Math.min(ring.eraseRetries, ERASE_RETRIES));
    if (ring.eraseRetries >= ERASE_RETRIES && ring.failedErases > SACRIFICE_LIMIT)
      ring.wornOut = true;
    return FINISHED;
  }

  if (ring.owners[page] >= PAGE_BAD) ring.eraseRetries++;
  markBad(ring, page, nowUs);
  return function (): number {
    const length = Math.min(BLANK_CHECK_BYTES, usable - checked);
    if (isBlank(ring.storage, page * flash.pageBytes + checked, length)) {
      checked += length;
      return checked < usable ? AT_ONCE : finish();
    }
    if (erases) ring.flashErrors++;
    if (ring.retries > ROUNDS_WITH_ERASES) ring.wornOut = true;
    if (erases === eraseLimit || ring.wornOut) return giveUp();
    if (!erases++) ring.failedErases++;
    checked = 0;
    ring.flashErases++;
    flash.erase(page);
    ring.onErase();
    return AT_ONCE;
  };
}

/** The same for a ring with no spare left, or nothing if no page can be had for now. */
export function prepareNeededSpare(ring: Ring, nowUs: number): Job | undefined {
  const page = choosePage(ring, nowUs);
  return page < 0 ? undefined : prepareSpare(ring, page, nowUs);
}
