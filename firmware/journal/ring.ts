/** The flash as a ring of pages: whose each page is, and where each stream's next entry goes. */
import type { Storage } from './storage.js';
import type { SavedState } from './saved.js';

// Each stream has pages of its own, so events never take the records' half of the flash.
export const STREAM_RECORDS = 0;
export const STREAM_EVENTS = 1;
/** A page that holds no entry, and may need an erase. */
export const PAGE_UNUSED = 2;
/** An erased page. Together they are the reserve. */
export const PAGE_SPARE = 3;
/** A page that did not take a write, and one that did not erase. */
export const PAGE_BAD = 4;
export const PAGE_STUCK = 5;

/** Two streams, a spare, and one to turn to. */
const FEWEST_PAGES = 4;

export interface Ring {
  storage: Storage;
  /** By stream: its state, its newest page, and where in that page the next entry goes. */
  saved: SavedState[];
  heads: number[];
  ends: number[];
  /** Pages in which the mount met damage. In any other, all past the last entry is known to be blank. */
  damaged: number[];
  /** By page: its stream or PAGE_ kind, and the serial of its first entry. Empty without a flash. */
  owners: Uint8Array;
  serials: Uint32Array;
  /** The first serials of the pages of events, oldest first. Dropped whenever those pages change. */
  marks?: number[];
  /** The last serial and the last `seq` that were given out. */
  serial: number;
  lastSeq: number;
  /** When the ration of events is whole again. */
  repaidUs: number;
  /** Tries of the present entry that failed. */
  misses: number;
  /** Since an entry was last stored: a page has failed to take a write; pages of entries erased. */
  writesFail: boolean;
  sacrificed: number;
  /** Rounds of trying bad pages again since then, and when the next may be. */
  retries: number;
  retryUs: number;
  /** Pages in a row that did not erase, further tries at pages that failed, and when the next may be. */
  failedErases: number;
  eraseRetries: number;
  eraseRetryUs: number;
  /** Erasing has proved useless, and is not tried again before a restart. */
  wornOut: boolean;
  flashErrors: number;
  flashErases: number;
  /** The present step has been held up by an erase. */
  onErase(): void;
}

export function createRing(storage: Storage, onErase: () => void): Ring {
  const pages = storage.flash.pageCount < FEWEST_PAGES ? 0 : storage.flash.pageCount;
  return {
    storage,
    onErase,
    saved: [{}, {}],
    heads: [-1, -1],
    ends: [0, 0],
    damaged: [],
    owners: new Uint8Array(pages),
    serials: new Uint32Array(pages),
    serial: 0,
    lastSeq: 0,
    repaidUs: 0,
    misses: 0,
    writesFail: false,
    sacrificed: 0,
    retries: 0,
    retryUs: 0,
    failedErases: 0,
    eraseRetries: 0,
    eraseRetryUs: 0,
    wornOut: false,
    flashErrors: 0,
    flashErases: 0,
  };
}

/** The page of a stream that follows the one whose first serial is `after`, or -1. */
export function pageAfter(ring: Ring, stream: number, after: number): number {
  let found = -1;
  for (let page = 0; page < ring.owners.length; page++) {
    const serial = ring.serials[page];
    if (ring.owners[page] !== stream || serial <= after) continue;
    if (found < 0 || serial < ring.serials[found]) found = page;
  }
  return found;
}

export function countPages(ring: Ring, owner: number): number {
  const owners = ring.owners;
  let count = 0;
  for (let page = owners.length; page--;) if (owners[page] === owner) count++;
  return count;
}

/** The first page of that owner or kind after the page `from`, going round, or -1. */
export function nextPageOf(ring: Ring, owner: number, from: number): number {
  const owners = ring.owners;
  for (let page = from + 1; page < owners.length; page++) if (owners[page] === owner) return page;
  return owners.indexOf(owner);
}
