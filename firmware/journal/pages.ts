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
const MISSES_PER_ENTRY = 9;
/** A flash that erases but no longer writes must not be wiped in search of a good page. */
const SACRIFICE_LIMIT = 3;
const FLASH_RETRY_US = 1_000_000;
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
  const text = JSON.stringify(journal.saved[stream]) + '\n';
  const serial = journal.serial + 1;
  journal.heads[stream] = spare;
  journal.ends[stream] = 0;
  for (let tries = 0; tries < MISSES_PER_PAGE; tries++) {
    const bytes = encodeEntry(core.hal, stream, journal.serial + 1, journal.lastSeq, text);
    if (journal.ends[stream] + bytes.length > core.hal.flash.pageBytes) break;
    if (!program(core, stream, bytes)) continue;
    journal.owners[spare] = stream;
    journal.serials[spare] = serial;
    return;
  }
  journal.owners[spare] = PAGE_BAD;
  journal.heads[stream] = before;
  journal.ends[stream] = core.hal.flash.pageBytes;
  journal.misses++;
}

/** The page to erase next: an unused one, or else the oldest of the stream that has more. */
function victim(journal: Journal): number {
  const unused = journal.owners.indexOf(PAGE_UNUSED);
  if (unused >= 0 || journal.sacrificed >= SACRIFICE_LIMIT) return unused;
  let lead = 0;
  for (let page = 0; page < journal.owners.length; page++) {
    if (journal.owners[page] <= STREAM_EVENTS) lead += journal.owners[page] ? -1 : 1;
  }
  const stream = lead > 0 ? STREAM_RECORDS : STREAM_EVENTS;
  const oldest = pageAfter(journal, stream, -1);
  if (oldest < 0 || oldest === journal.heads[stream]) return -1;
  journal.sacrificed++;
  return oldest;
}

/** A job that makes a spare page, or nothing if no page can be had for now. */
export function prepareSpare(core: Core): Job | undefined {
  const journal = core.journal;
  const flash = core.hal.flash;
  if (core.nowUs < journal.retryUs) return undefined;
  const page = victim(journal);
  if (page < 0) {
    // The pages that failed hold nothing, so they can be tried again at no risk.
    for (let i = 0; i < journal.owners.length; i++) {
      if (journal.owners[i] === PAGE_BAD) journal.owners[i] = PAGE_UNUSED;
    }
    journal.retryUs = core.nowUs + FLASH_RETRY_US * Math.min(1 + journal.flashErrors / 8, 60);
    return undefined;
  }
  let checked = 0;
  let erases = 0;
  journal.owners[page] = PAGE_BAD;
  return function (): number {
    const length = Math.min(BLANK_CHECK_BYTES, flash.pageBytes - checked);
    if (isBlank(core, page * flash.pageBytes + checked, length)) {
      checked += length;
      if (checked < flash.pageBytes) return AT_ONCE;
      journal.owners[page] = PAGE_SPARE;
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
  const pageBytes = core.hal.flash.pageBytes;
  const bytes = encodeEntry(core.hal, stream, journal.serial + 1, seq, text);
  if (journal.misses < MISSES_PER_ENTRY && bytes.length <= pageBytes / 2) {
    if (journal.heads[stream] >= 0 && journal.ends[stream] + bytes.length <= pageBytes) {
      if (program(core, stream, bytes)) {
        journal.misses = journal.sacrificed = 0;
        return true;
      }
      if (++journal.misses % MISSES_PER_PAGE === 0) journal.ends[stream] = pageBytes;
      return undefined;
    }
    const spare = journal.owners.indexOf(PAGE_SPARE);
    if (spare >= 0) turnPage(core, stream, spare);
    else journal.task!.job = prepareSpare(core);
    if (spare >= 0 || journal.task!.job) return undefined;
  }
  journal.misses = 0;
  return false;
}
