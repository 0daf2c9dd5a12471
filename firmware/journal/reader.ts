/** Reads one stream of the journal, oldest first, while it may still be written. */
import { entryParts, readEntry, type Place } from './entry.js';
import { pageAfter, type Ring } from './ring.js';

const READS_PER_CALL = 4;

/**
 * Each call gives the line of the next entry whose `seq` is wanted, an empty text if it has not
 * come to one yet, or nothing at the end.
 */
export type Reader = () => string | undefined;

/** Ends with the last entry that is there now. */
export function openReader(ring: Ring, stream: number, wanted: (seq: number) => boolean): Reader {
  const place: Place = { page: -1, within: 0 };
  const newest = ring.serial;
  /** The first serial of the page being read, and the last serial that was seen. */
  let pageSerial = -1;
  let seen = -1;

  /** Moves on from a page that is finished, or that the ring has taken. False at the end. */
  function turnToPage(): boolean {
    const kept =
      place.page >= 0 &&
      ring.owners[place.page] === stream &&
      ring.serials[place.page] === pageSerial;
    if (kept && place.within < ring.storage.flash.pageBytes) return true;
    place.page = pageAfter(ring, stream, pageSerial);
    if (place.page < 0) return false;
    place.within = 0;
    pageSerial = ring.serials[place.page];
    return true;
  }

  return function (): string | undefined {
    for (let reads = 0; reads < READS_PER_CALL; reads++) {
      if (!turnToPage()) return undefined;
      const entry = readEntry(ring.storage, place);
      if (!entry) break;
      if (entry.stream !== stream || entry.serial <= seen) continue;
      if (entry.serial > newest) return undefined;
      seen = entry.serial;
      if (wanted(entry.lastSeq)) return (entryParts(ring.storage, entry)[1] || '').trim();
    }
    return '';
  };
}
