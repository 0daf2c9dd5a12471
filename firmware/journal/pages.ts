/** The ring of pages: writing that is read back, and a spare page erased ahead of need. */
import { sameItems } from '../bytes.js';
import type { Core } from '../core.js';
import { AT_ONCE, FINISHED, type Job } from '../scheduler/scheduler.js';
import { encodeEntry } from './entry.js';
import {
  PAGE_BAD,
  PAGE_SPARE,
  PAGE_UNUSED,
  STREAM_EVENTS,
  STREAM_RECORDS,
  type Journal,
} from './journal.js';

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

/** The page of a stream that follows the one whose first serial is `after`, or -1. */
export function pageAfter(journal: Journal, stream: number, after: number): number {
  let found = -1;
  for (let page = 0; page < journal.owners.length; page++) {
    const serial = journal.serials[page];
    if (journal.owners[page] !== stream || serial <= after) continue;
    if (found < 0 || serial < journal.serials[found]) found = page;
  }
  return found;
}

function isBlank(core: Core, start: number, length: number): boolean {
  const words = new Int32Array(length >> 2);
  core.hal.flash.read(start, new Uint8Array(words.buffer));
  let i = words.length;
  while (i-- && words[i] === -1);
  return i < 0;
}

/** Writes at the end of the stream's page, and moves past the place whatever comes of it. */
function program(core: Core, stream: number, bytes: Uint8Array): boolean {
  const journal = core.journal;
  const flash = core.hal.flash;
  const start = journal.heads[stream] * flash.pageBytes + journal.ends[stream];
  journal.ends[stream] += bytes.length;
  journal.serial++;
  try {
    if (!isBlank(core, start, bytes.length)) return false;
    const back = new Int32Array(bytes.length >> 2);
    flash.write(start, bytes);
    flash.read(start, new Uint8Array(back.buffer));
    if (sameItems(back, new Int32Array(bytes.buffer))) return true;
    // It may be the read that failed. Spoil the entry, or its next try could be a duplicate.
    flash.write(start, new Uint8Array(4));
  } catch {
    // A HAL that throws has failed like one that is silent.
  }
  journal.flashErrors++;
  return false;
}

/** Moves a stream to the spare page, and begins that with the stream's whole state. */
function turnPage(core: Core, stream: number, spare: number): void {
  const journal = core.journal;
  const before = journal.heads[stream];
  const end = journal.ends[stream];
  const text = JSON.stringify(journal.saved[stream]) + '\n';
  const serial = journal.serial + 1;
  journal.heads[stream] = spare;
  journal.ends[stream] = 0;
  for (let tries = 0; tries < MISSES_PER_PAGE; tries++) {
    const bytes = encodeEntry(core.hal, stream, journal.serial + 1, journal.lastSeq, text);
    if (journal.ends[stream] + bytes.length > core.hal.flash.pageBytes - PROOF_BYTES) break;
    if (!program(core, stream, bytes)) continue;
    journal.owners[spare] = stream;
    journal.serials[spare] = serial;
    return;
  }
  giveUpPage(core, spare);
  journal.heads[stream] = before;
  journal.ends[stream] = end;
}

function giveUpPage(core: Core, page: number): void {
  const journal = core.journal;
  journal.owners[page] = PAGE_BAD;
  journal.retryUs = core.nowUs + Math.min(FIRST_PAUSE_US * (1 + journal.retries), LONGEST_PAUSE_US);
}

/** The oldest page of the stream that has more, or -1. */
function oldestPage(journal: Journal): number {
  let lead = 0;
  for (let page = 0; page < journal.owners.length; page++) {
    if (journal.owners[page] <= STREAM_EVENTS) lead += journal.owners[page] ? -1 : 1;
  }
  const stream = lead > 0 ? STREAM_RECORDS : STREAM_EVENTS;
  const oldest = pageAfter(journal, stream, -1);
  return oldest === journal.heads[stream] ? -1 : oldest;
}

/**
 * The page to make the spare, or -1 for now. Pages that failed hold nothing, and the failure may
 * have passed, so after a pause they are tried again before any page with entries is given up.
 */
function victim(core: Core): number {
  const journal = core.journal;
  const owners = journal.owners;
  if (owners.indexOf(PAGE_UNUSED) >= 0) return owners.indexOf(PAGE_UNUSED);
  let bad = 0;
  for (let page = 0; page < owners.length; page++) if (owners[page] === PAGE_BAD) bad++;
  // So many failures say that the whole flash is failing for now, and not that those pages are.
  const rounds = 4 * bad > owners.length ? ROUNDS_WHEN_MANY_FAIL : 0;
  const tried = !bad || journal.retries > rounds + RETRIES_PER_SACRIFICE * journal.sacrificed;
  const oldest = tried && journal.sacrificed < SACRIFICE_LIMIT ? oldestPage(journal) : -1;
  if (oldest >= 0) journal.sacrificed++;
  if (oldest >= 0 || core.nowUs < journal.retryUs) return oldest;
  journal.retries++;
  for (let page = 0; page < owners.length; page++) {
    if (owners[page] === PAGE_BAD) owners[page] = PAGE_UNUSED;
  }
  return owners.indexOf(PAGE_UNUSED);
}

/**
 * A job that makes a spare page, or nothing if no page can be had for now. Clearing the page's
 * last word shows that it takes writes, before an entry depends on that.
 */
export function prepareSpare(core: Core): Job | undefined {
  const journal = core.journal;
  const flash = core.hal.flash;
  const page = victim(core);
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

  giveUpPage(core, page);
  return function (): number {
    const length = Math.min(BLANK_CHECK_BYTES, usable - checked);
    if (isBlank(core, start + checked, length)) {
      checked += length;
      if (checked < usable) return AT_ONCE;
      if (takesWrites()) journal.owners[page] = PAGE_SPARE;
      else journal.flashErrors++;
      return FINISHED;
    }
    if (erases) journal.flashErrors++;
    if (++erases === MISSES_PER_PAGE) return FINISHED;
    checked = 0;
    journal.flashErases++;
    flash.erase(page);
    return AT_ONCE;
  };
}

/**
 * One try at storing an entry. True if it is in flash, false if that cannot be done, and nothing
 * if the caller is to try again in a later step.
 */
export function append(core: Core, stream: number, seq: number, text: string): boolean | undefined {
  const journal = core.journal;
  const usable = core.hal.flash.pageBytes - PROOF_BYTES;
  const bytes = encodeEntry(core.hal, stream, journal.serial + 1, seq, text);
  const spare = journal.owners.indexOf(PAGE_SPARE);
  const fits = journal.heads[stream] >= 0 && journal.ends[stream] + bytes.length <= usable;
  if (journal.misses < MISSES_PER_ENTRY && bytes.length <= usable / 2) {
    if (spare >= 0 && (!fits || journal.misses === MISSES_PER_PAGE)) {
      journal.misses++;
      turnPage(core, stream, spare);
      return undefined;
    }
    if (fits && program(core, stream, bytes)) {
      journal.misses = journal.sacrificed = journal.retries = 0;
      return true;
    }
    if (fits) journal.misses++;
    else journal.task!.job = prepareSpare(core);
    if (fits || journal.task!.job) return undefined;
  }
  journal.misses = 0;
  return false;
}
