/** Reads the flash at start: whose each page is, where each stream ends, and the saved state. */
import { AT_ONCE, FINISHED, type Job } from '../scheduler/scheduler.js';
import { entryParts, hasState, readEntry, type Entry, type Place } from './entry.js';
import { PAGE_SPARE, PAGE_UNUSED, STREAM_EVENTS, STREAM_RECORDS, type Ring } from './ring.js';
import type { SavedState } from './saved.js';

/** The newest page of a stream whose first serial is below `before`, or -1. */
function pageBefore(ring: Ring, stream: number, before: number): number {
  let found = -1;
  for (let page = 0; page < ring.owners.length; page++) {
    if (ring.owners[page] !== stream || ring.serials[page] >= before) continue;
    if (found < 0 || ring.serials[page] > ring.serials[found]) found = page;
  }
  return found;
}

/** A job of short pieces, each of which reads one entry or one stretch of a page. */
export function mount(ring: Ring, done: (saved: SavedState[], stateIsLost: boolean) => void): Job {
  const pageBytes = ring.storage.flash.pageBytes;
  const saved: SavedState[] = [{}, {}];
  /** The pages that are still to be read whole, oldest first. */
  const replayed: number[] = [];
  let place: Place = { page: 0, within: 0 };
  /** Events carry all of their state or none, so only the last that has any is parsed. */
  let lastWithState: Entry | undefined;
  /** The serials of the damaged entries with state that came after it. */
  let lostStates: number[] = [];
  let piece: Job;

  /** A write that a power cut tore is no loss, and is known by the next boot using its serial again. */
  function forgetTorn(serial: number): void {
    if (lostStates.length) lostStates = lostStates.filter((each) => each < serial);
  }

  function onDamaged(entry: Entry): void {
    const isNewer = !lastWithState || entry.serial > lastWithState.serial;
    if (entry.stream !== STREAM_EVENTS || !hasState(entry) || !isNewer) return;
    forgetTorn(entry.serial);
    lostStates.push(entry.serial);
  }

  function restoreState(entry: Entry): void {
    try {
      Object.assign(saved[entry.stream], JSON.parse(entryParts(ring.storage, entry)[0]));
    } catch {
      // Not ours, whatever its CRC says.
    }
  }

  function finish(): number {
    if (lastWithState) restoreState(lastWithState);
    done(saved, lostStates.length > 1);
    return FINISHED;
  }

  function nextToReplay(): number {
    const page = replayed.shift();
    place = { page: page || 0, within: 0, onDamaged };
    piece = page === undefined ? finish : replay;
    return AT_ONCE;
  }

  function replay(): number {
    if (place.within >= pageBytes) {
      if (place.metJunk) ring.damaged.push(place.page);
      return nextToReplay();
    }
    const entry = readEntry(ring.storage, place);
    if (!entry) return AT_ONCE;
    if (entry.serial > ring.serial) ring.serial = entry.serial;
    if (entry.lastSeq > ring.lastSeq) ring.lastSeq = entry.lastSeq;
    // What an erase that failed left behind is older than the page's first entry.
    if (entry.stream !== ring.owners[place.page] || entry.serial < ring.serials[place.page])
      return AT_ONCE;
    ring.ends[entry.stream] = place.within;
    const carriesState = hasState(entry);
    forgetTorn(carriesState ? 0 : entry.serial);
    if (carriesState && entry.stream === STREAM_EVENTS) lastWithState = entry;
    else if (carriesState) restoreState(entry);
    return AT_ONCE;
  }

  /** The newest page begins with the whole state. The one before stands in if that is damaged. */
  function findHead(stream: number): void {
    const head = (ring.heads[stream] = pageBefore(ring, stream, Infinity));
    const before =
      ring.damaged.indexOf(head) < 0 ? -1 : pageBefore(ring, stream, ring.serials[head]);
    if (before >= 0) replayed.push(before);
    if (head >= 0) replayed.push(head);
  }

  function identifyPage(): number {
    const page = place.page;
    const from = place.within;
    const entry = readEntry(ring.storage, place);
    if (entry) {
      ring.owners[page] = entry.stream;
      ring.serials[page] = entry.serial;
      if (from) ring.damaged.push(page);
    } else if (place.within < pageBytes) return AT_ONCE;
    else ring.owners[page] = place.metJunk ? PAGE_UNUSED : PAGE_SPARE;
    place = { page: page + 1, within: 0 };
    if (place.page < ring.owners.length) return AT_ONCE;
    findHead(STREAM_RECORDS);
    findHead(STREAM_EVENTS);
    return nextToReplay();
  }

  piece = ring.owners.length ? identifyPage : finish;
  return () => piece();
}
