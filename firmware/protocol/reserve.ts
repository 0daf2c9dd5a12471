/** The size of the journal's reserve of erased pages, which the firmware keeps and `check` states. */

/** The journal's flash on every ESP32. */
export const JOURNAL_PAGES = 16;
export const JOURNAL_PAGE_BYTES = 4096;
/** An event's entry with its share of saved state. Measured on the example boards, and rounded up. */
export const EVENT_BYTES = 225;

/** How many pages are erased ahead. */
export function reservePages(pageCount: number): number {
  return Math.max(pageCount >> 2, 1);
}

/**
 * The events that so many erased pages take before the next erase. One page is left out for fault
 * records, and one because the last erased page is replaced as soon as it is taken.
 */
export function eventsCovered(erasedPages: number, pageBytes: number): number {
  return Math.floor((Math.max(erasedPages - 2, 0) * pageBytes) / EVENT_BYTES);
}
