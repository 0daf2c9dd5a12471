/**
 * A flood is something that keeps writing to the journal: a flapping rail, or a loop of restarts.
 * The pages on which it began are kept while the ring turns through the others, so it pushes out
 * neither its first cause nor the last entries from before it.
 *
 * Here a page of events goes by its mark, which is the serial of its first entry.
 */
import { STREAM_EVENTS, pageAfter, type Ring } from './ring.js';
import { decodeFrom, savedKey, type Codec, type SavedKey } from './saved.js';

const FLOOD_LIMIT = 3;
/** Pages kept for each flood: where there is room, and at least. */
const MOST_KEPT = 3;
const FEWEST_KEPT = 2;
/** The newest entries always have this many pages, whatever else is kept. */
export const RECENT_PAGES = 3;
/** A flood that wrote to none of the last so many pages has ebbed. */
const EBB_PAGES = 2;

export interface Flood {
  /** The first of the pages that are kept, and the last page that it wrote to. */
  firstMark: number;
  lastMark: number;
  /** A digest of the event that repeats, by which it is known again after a restart; or 0. */
  digest: number;
}

/** Three numbers for each flood. */
const FLOODS_CODEC: Codec<Flood[]> = {
  encode(floods) {
    const numbers: number[] = [];
    floods.forEach((flood) => numbers.push(flood.firstMark, flood.lastMark, flood.digest));
    return numbers;
  },
  decode(stored) {
    const numbers = stored as number[];
    const floods: Flood[] = [];
    for (let at = 0; at + 2 < numbers.length; at += 3) {
      floods.push({ firstMark: numbers[at], lastMark: numbers[at + 1], digest: numbers[at + 2] });
    }
    return floods;
  },
};

export function floodsKey(): SavedKey<Flood[]> {
  return savedKey('kept pages', FLOODS_CODEC);
}

/** The marks of all pages of events, oldest first. */
export function pageMarks(ring: Ring): number[] {
  if (ring.marks) return ring.marks;
  const marks: number[] = (ring.marks = []);
  for (let page = 0; page < ring.owners.length; page++) {
    if (ring.owners[page] !== STREAM_EVENTS) continue;
    let at = marks.length;
    while (at && marks[at - 1] > ring.serials[page]) at--;
    marks.splice(at, 0, ring.serials[page]);
  }
  return marks;
}

/** The saved floods whose beginning is still in the flash, oldest first. */
export function floodsIn(ring: Ring, marks: number[]): Flood[] {
  const floods = decodeFrom(ring.saved[STREAM_EVENTS], floodsKey()) || [];
  return floods.filter((flood) => marks.indexOf(flood.firstMark) >= 0);
}

/** Drops the flood that ebbed longest ago. If all go on, the newest is the likeliest to be an effect. */
function dropOne(floods: Flood[], marks: number[]): void {
  let dropped = floods.length - 1;
  let stalest = marks[Math.max(marks.length - EBB_PAGES, 0)];
  for (let at = floods.length - 1; at >= 0; at--) {
    if (floods[at].lastMark >= stalest) continue;
    stalest = floods[at].lastMark;
    dropped = at;
  }
  floods.splice(dropped, 1);
}

/**
 * Notes in `floods` that the one which began at `firstMark`, and any with that digest, has written to
 * the newest page. A mark that is no page's adds none.
 */
export function noteFlood(
  floods: Flood[],
  marks: number[],
  firstMark: number,
  digest: number,
): void {
  const lastMark = marks[marks.length - 1];
  let known = false;
  floods.forEach((flood) => {
    if (flood.firstMark === firstMark) {
      known = true;
      flood.digest = flood.digest || digest;
    } else if (!digest || flood.digest !== digest) return;
    flood.lastMark = lastMark;
  });
  if (known || marks.indexOf(firstMark) < 0) return;
  if (floods.length >= FLOOD_LIMIT) dropOne(floods, marks);
  floods.push({ firstMark, lastMark, digest });
}

function marksNotKept(marks: number[], floods: Flood[], pagesEach: number): number[] {
  const kept = new Uint8Array(marks.length);
  floods.forEach((flood) => {
    const first = marks.indexOf(flood.firstMark);
    for (let at = first; at < first + pagesEach && at < marks.length; at++) kept[at] = 1;
  });
  return floods.length ? marks.filter((_, at) => !kept[at]) : marks;
}

/**
 * The page of events that is to be erased next, or -1 if there is none. To erase `ahead` of need, no
 * flood and none of the recent pages is given up.
 */
export function eventPageToGiveUp(ring: Ring, ahead: boolean): number {
  const marks = pageMarks(ring);
  const floods = floodsIn(ring, marks);
  let free = marksNotKept(marks, floods, MOST_KEPT);
  if (free.length <= RECENT_PAGES) free = marksNotKept(marks, floods, FEWEST_KEPT);
  if (free.length <= RECENT_PAGES && ahead) return -1;
  while (free.length <= RECENT_PAGES && floods.length) {
    dropOne(floods, marks);
    free = marksNotKept(marks, floods, FEWEST_KEPT);
  }
  // Once ordinary entries have replaced the last of the floods, their beginnings go too.
  const flooded = floods.some((flood) => flood.lastMark >= free[0]);
  return pageAfter(ring, STREAM_EVENTS, flooded ? free[0] - 1 : -1);
}
