/** Writing to the ring: each entry is read back, and a stream whose page is full takes a spare. */
import type { Job } from '../scheduler/scheduler.js';
import { PROOF_BYTES, encodeEntry, entryBytes } from './entry.js';
import { PAGE_SPARE, nextPageOf, type Ring } from './ring.js';
import { markBad, prepareNeededSpare } from './spares.js';
import { isBlank, readsBack } from './storage.js';

/** Failed writes before a page is left, and before an entry is given up. */
const MISSES_PER_PAGE = 3;
const MISSES_PER_ENTRY = 8;

/** Writes at the end of the stream's page, and moves past the place whatever comes of it. */
function program(ring: Ring, stream: number, seq: number, text: string): boolean {
  const storage = ring.storage;
  const length = entryBytes(text.length);
  const page = ring.heads[stream];
  const start = page * storage.flash.pageBytes + ring.ends[stream];
  ring.ends[stream] += length;
  try {
    if (ring.damaged.indexOf(page) >= 0 && !isBlank(storage, start, length)) return false;
    const bytes = encodeEntry(storage, stream, ++ring.serial, seq, text);
    storage.flash.write(start, bytes);
    if (readsBack(storage, start, bytes)) return true;
    // It may be the read that failed. Spoil the entry, or its next try could be a duplicate.
    storage.flash.write(start, new Uint8Array(4));
  } catch {
    // A HAL that throws has failed like one that is silent.
  }
  ring.flashErrors++;
  return false;
}

/** Moves a stream to a spare page, and begins that with the stream's whole state. False if it failed. */
function turnPage(ring: Ring, stream: number, spare: number, nowUs: number): boolean {
  const before = ring.heads[stream];
  const end = ring.ends[stream];
  const text = JSON.stringify(ring.saved[stream]) + '\n';
  const lastStart = ring.storage.flash.pageBytes - PROOF_BYTES - entryBytes(text.length);
  const serial = ring.serial + 1;
  ring.heads[stream] = spare;
  ring.ends[stream] = 0;
  for (let tries = 0; tries < MISSES_PER_PAGE && ring.ends[stream] <= lastStart; tries++) {
    if (!program(ring, stream, ring.lastSeq, text)) continue;
    ring.owners[spare] = stream;
    ring.serials[spare] = serial;
    ring.marks = undefined;
    return true;
  }
  markBad(ring, spare, nowUs);
  ring.heads[stream] = before;
  ring.ends[stream] = end;
  return false;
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
  const length = entryBytes(text.length);
  const fits = ring.heads[stream] >= 0 && ring.ends[stream] + length <= usable;
  if (ring.misses < MISSES_PER_ENTRY && 2 * length <= usable) {
    const leaves = !fits || ring.misses === MISSES_PER_PAGE;
    // Spares are taken in turn, so that they wear alike.
    const spare = leaves ? nextPageOf(ring, PAGE_SPARE, ring.heads[stream]) : -1;
    if (spare >= 0) {
      // An entry that has no page goes through all the spares, since those found blank are unproven.
      if (turnPage(ring, stream, spare, nowUs) || fits) ring.misses++;
      return 'again';
    }
    if (fits && program(ring, stream, seq, text)) {
      ring.misses = ring.sacrificed = ring.retries = 0;
      ring.writesFail = false;
      return 'stored';
    }
    if (fits) ring.misses++;
    const next = fits ? 'again' : prepareNeededSpare(ring, nowUs);
    if (next) return next;
  }
  ring.misses = 0;
  return 'lost';
}
