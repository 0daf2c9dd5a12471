/** Writing to the ring: each entry is read back, and a spare page is erased ahead of need. */
import { AT_ONCE, FINISHED, type Job } from '../scheduler/scheduler.js';
import { sameItems } from '../util/bytes.js';
import { encodeEntry } from './entry.js';
import { eventPageToGiveUp } from './floods.js';
import {
  PAGE_BAD,
  PAGE_SPARE,
  PAGE_UNUSED,
  STREAM_EVENTS,
  STREAM_RECORDS,
  pageAfter,
  type Ring,
} from './ring.js';

/** Failed writes before a page is left, and before an entry is given up. */
const MISSES_PER_PAGE = 3;
const MISSES_PER_ENTRY = 8;
/** A flash that erases but no longer writes must not be wiped in search of a good page. */
const SACRIFICE_LIMIT = 3;
const RETRIES_PER_SACRIFICE = 5;
const ROUNDS_WHEN_MANY_FAIL = 12;
/** Before pages that failed are tried again. It grows by as much with each round. */
const FIRST_PAUSE_US = 500_000;
const LONGEST_PAUSE_US = 5_000_000;
/** The end of each page, which holds no entry. */
const PROOF_BYTES = 4;
const BLANK_CHECK_BYTES = 512;

function isBlank(ring: Ring, start: number, length: number): boolean {
  const words = new Int32Array(length >> 2);
  ring.storage.flash.read(start, new Uint8Array(words.buffer));
  let i = words.length;
  while (i-- && words[i] === -1);
  return i < 0;
}

/** Writes at the end of the stream's page, and moves past the place whatever comes of it. */
function program(ring: Ring, stream: number, bytes: Uint8Array): boolean {
  const flash = ring.storage.flash;
  const start = ring.heads[stream] * flash.pageBytes + ring.ends[stream];
  ring.ends[stream] += bytes.length;
  ring.serial++;
  try {
    if (!isBlank(ring, start, bytes.length)) return false;
    const back = new Int32Array(bytes.length >> 2);
    flash.write(start, bytes);
    flash.read(start, new Uint8Array(back.buffer));
    if (sameItems(back, new Int32Array(bytes.buffer))) return true;
    // It may be the read that failed. Spoil the entry, or its next try could be a duplicate.
    flash.write(start, new Uint8Array(4));
  } catch {
    // A HAL that throws has failed like one that is silent.
  }
  ring.flashErrors++;
  return false;
}

/** Moves a stream to the spare page, and begins that with the stream's whole state. */
function turnPage(ring: Ring, stream: number, spare: number, nowUs: number): void {
  const before = ring.heads[stream];
  const end = ring.ends[stream];
  const text = JSON.stringify(ring.saved[stream]) + '\n';
  const serial = ring.serial + 1;
  ring.heads[stream] = spare;
  ring.ends[stream] = 0;
  for (let tries = 0; tries < MISSES_PER_PAGE; tries++) {
    const bytes = encodeEntry(ring.storage, stream, ring.serial + 1, ring.lastSeq, text);
    if (ring.ends[stream] + bytes.length > ring.storage.flash.pageBytes - PROOF_BYTES) break;
    if (!program(ring, stream, bytes)) continue;
    ring.owners[spare] = stream;
    ring.serials[spare] = serial;
    return;
  }
  giveUpPage(ring, spare, nowUs);
  ring.heads[stream] = before;
  ring.ends[stream] = end;
}

function giveUpPage(ring: Ring, page: number, nowUs: number): void {
  ring.owners[page] = PAGE_BAD;
  ring.retryUs = nowUs + Math.min(FIRST_PAUSE_US * (1 + ring.retries), LONGEST_PAUSE_US);
}

/** The oldest page that the stream with more pages can do without, or -1. */
function oldestPage(ring: Ring): number {
  let lead = 0;
  for (let page = 0; page < ring.owners.length; page++) {
    if (ring.owners[page] <= STREAM_EVENTS) lead += ring.owners[page] ? -1 : 1;
  }
  const stream = lead > 0 ? STREAM_RECORDS : STREAM_EVENTS;
  const oldest = lead > 0 ? pageAfter(ring, stream, -1) : eventPageToGiveUp(ring);
  return oldest === ring.heads[stream] ? -1 : oldest;
}

/**
 * Takes the page to make the spare, or returns -1 for now. Pages that failed hold nothing, and the failure may
 * have passed, so after a pause they are tried again before any page with entries is given up.
 */
function chooseVictim(ring: Ring, nowUs: number): number {
  const owners = ring.owners;
  if (owners.indexOf(PAGE_UNUSED) >= 0) return owners.indexOf(PAGE_UNUSED);
  let bad = 0;
  for (let page = 0; page < owners.length; page++) if (owners[page] === PAGE_BAD) bad++;
  // So many failures say that the whole flash is failing for now, and not that those pages are.
  const rounds = 4 * bad > owners.length ? ROUNDS_WHEN_MANY_FAIL : 0;
  const tried = !bad || ring.retries > rounds + RETRIES_PER_SACRIFICE * ring.sacrificed;
  const oldest = tried && ring.sacrificed < SACRIFICE_LIMIT ? oldestPage(ring) : -1;
  if (oldest >= 0) ring.sacrificed++;
  if (oldest >= 0 || nowUs < ring.retryUs) return oldest;
  ring.retries++;
  for (let page = 0; page < owners.length; page++) {
    if (owners[page] === PAGE_BAD) owners[page] = PAGE_UNUSED;
  }
  return owners.indexOf(PAGE_UNUSED);
}

/**
 * A job that makes a spare page, or nothing if no page can be had for now. Clearing the page's
 * last word shows that it takes writes, before an entry depends on that.
 */
export function prepareSpare(ring: Ring, nowUs: number): Job | undefined {
  const flash = ring.storage.flash;
  const page = chooseVictim(ring, nowUs);
  if (page < 0) return undefined;
  const start = page * flash.pageBytes;
  const usable = flash.pageBytes - PROOF_BYTES;
  let checked = 0;
  let erases = 0;

  function takesWrites(): boolean {
    const proof = new Int32Array(1);
    const bytes = new Uint8Array(proof.buffer);
    flash.write(start + usable, bytes);
    proof[0] = -1;
    flash.read(start + usable, bytes);
    return !proof[0];
  }

  giveUpPage(ring, page, nowUs);
  return function (): number {
    const length = Math.min(BLANK_CHECK_BYTES, usable - checked);
    if (isBlank(ring, start + checked, length)) {
      checked += length;
      if (checked < usable) return AT_ONCE;
      if (takesWrites()) ring.owners[page] = PAGE_SPARE;
      else ring.flashErrors++;
      return FINISHED;
    }
    if (erases) ring.flashErrors++;
    if (++erases === MISSES_PER_PAGE) return FINISHED;
    checked = 0;
    ring.flashErases++;
    flash.erase(page);
    ring.onErase();
    return AT_ONCE;
  };
}

/** `stored`, `lost`, `again` in a later step, or a job that makes room for the next try. */
export type Appended = 'stored' | 'lost' | 'again' | Job;

/** One try at storing an entry. */
export function append(
  ring: Ring,
  stream: number,
  seq: number,
  text: string,
  nowUs: number,
): Appended {
  const usable = ring.storage.flash.pageBytes - PROOF_BYTES;
  const bytes = encodeEntry(ring.storage, stream, ring.serial + 1, seq, text);
  const spare = ring.owners.indexOf(PAGE_SPARE);
  const fits = ring.heads[stream] >= 0 && ring.ends[stream] + bytes.length <= usable;
  if (ring.misses < MISSES_PER_ENTRY && bytes.length <= usable / 2) {
    if (spare >= 0 && (!fits || ring.misses === MISSES_PER_PAGE)) {
      ring.misses++;
      turnPage(ring, stream, spare, nowUs);
      return 'again';
    }
    if (fits && program(ring, stream, bytes)) {
      ring.misses = ring.sacrificed = ring.retries = 0;
      return 'stored';
    }
    if (fits) ring.misses++;
    const next = fits ? 'again' : prepareSpare(ring, nowUs);
    if (next) return next;
  }
  ring.misses = 0;
  return 'lost';
}
