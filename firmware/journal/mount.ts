/** Reads the flash at start: whose each page is, where each stream ends, and the saved state. */
import { AT_ONCE, FINISHED, type Job } from '../scheduler/scheduler.js';
import { entryParts, readEntry, type Entry, type Place } from './entry.js';
import { PAGE_UNUSED, STREAM_EVENTS, STREAM_RECORDS, pageAfter, type Ring } from './ring.js';
import type { SavedState } from './saved.js';

const READS_PER_STEP = 16;
/** The newest page starts with the whole state. The one before stands in if that is damaged. */
const REPLAYED_PAGES = 2;
const OPENING_BRACE = 0x7b;
const TEXT_AT = 16;

export function mount(ring: Ring, done: (saved: SavedState[]) => void): Job {
  const pageBytes = ring.storage.flash.pageBytes;
  const place: Place = { page: 0, within: 0 };
  const saved: SavedState[] = [{}, {}];
  let replayed: number[] | undefined;

  function restoreState(entry: Entry): void {
    let state: SavedState;
    try {
      state = JSON.parse(entryParts(entry)[0]);
    } catch {
      // Not ours, whatever its CRC says.
      return;
    }
    // Records carry only the cursor that they move; events carry all of their state or none.
    if (entry.stream === STREAM_EVENTS) saved[STREAM_EVENTS] = state;
    else Object.assign(saved[STREAM_RECORDS], state);
  }

  function replay(entry: Entry): void {
    if (entry.serial > ring.serial) ring.serial = entry.serial;
    if (entry.lastSeq > ring.lastSeq) ring.lastSeq = entry.lastSeq;
    // What an erase that failed left behind is older than the page's first entry.
    if (entry.stream !== ring.owners[place.page]) return;
    if (entry.serial < ring.serials[place.page]) return;
    ring.ends[entry.stream] = place.within;
    if (entry.bytes[TEXT_AT] === OPENING_BRACE) restoreState(entry);
  }

  function newestPages(stream: number): number[] {
    const pages: number[] = [];
    for (let page = pageAfter(ring, stream, -1); page >= 0;) {
      pages.push((ring.heads[stream] = page));
      page = pageAfter(ring, stream, ring.serials[page]);
    }
    return pages.slice(Math.max(0, pages.length - REPLAYED_PAGES));
  }

  /** Moves to the next page to read. False when there is none. */
  function nextPage(): boolean {
    place.within = 0;
    if (!replayed && ++place.page < ring.owners.length) return true;
    replayed = replayed || newestPages(STREAM_RECORDS).concat(newestPages(STREAM_EVENTS));
    const page = replayed.shift();
    if (page === undefined) return false;
    place.page = page;
    return true;
  }

  ring.owners.fill(PAGE_UNUSED);
  return function (): number {
    for (let reads = 0; reads < READS_PER_STEP; reads++) {
      if (!ring.owners.length || (place.within >= pageBytes && !nextPage())) {
        done(saved);
        return FINISHED;
      }
      const entry = readEntry(ring.storage, place);
      if (!entry) continue;
      // An entry is the work of several searches.
      reads += 3;
      if (replayed) replay(entry);
      else {
        ring.owners[place.page] = entry.stream;
        ring.serials[place.page] = entry.serial;
        place.within = pageBytes;
      }
    }
    return AT_ONCE;
  };
}
