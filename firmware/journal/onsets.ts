/**
 * Notes where things begin that may turn into a flood, and has those pages kept once they do (see
 * floods.ts). There are three: an event that comes again and again, a burst of any events, and a
 * loop of restarts.
 */
import { WHEN_WOKEN } from '../scheduler/scheduler.js';
import { RECENT_PAGES, floodsIn, floodsKey, noteFlood, pageMarks, type Flood } from './floods.js';
import { STREAM_EVENTS, type Ring } from './ring.js';
import { decodeFrom, savedKey, type Codec, type Remember, type SavedKey } from './saved.js';

/** An event that has had fewer entries than this is no flood of its own. */
const FLOOD_ENTRIES = 3;
/** A burst ends when nothing is stored for this long. */
const BURST_GAP_US = 60_000_000;
/** Events that begin this early in a burst are one flood, however many pages they fill. */
const TOGETHER_US = 10_000_000;
/**
 * A loop of restarts ends with a life of this length. There are three lengths, so that a fast loop
 * has a beginning of its own on a board that is switched off often anyway.
 */
const LOOP_ENDS_US = [3_600_000_000, 180_000_000, 15_000_000];

interface Restarts {
  /** A digest of the last reset reason. */
  reason: number;
  /** For each of LOOP_ENDS_US that this life has not reached: the mark of the loop's first restart. */
  marks: number[];
}

const RESTARTS_CODEC: Codec<Restarts> = {
  encode: (restarts) => [restarts.reason].concat(restarts.marks),
  decode: (stored) => ({ reason: (stored as number[])[0], marks: (stored as number[]).slice(1) }),
};

export interface Onsets {
  /** The first page to keep for an event that begins now. */
  markOfEvent(nowUs: number): number;
  /** The event with this key, first seen at `mark`, gets one more of its `entries`. */
  noteRecurrence(key: string, mark: number, entries: number): void;
  /** The event with this key has been away for long, so it does not go on with an earlier flood. */
  noteAbsence(key: string): void;
  /** Some event is about to be stored. True for the first on a page, which takes a look at the floods. */
  noteEntry(nowUs: number): boolean;
  noteRestart(reason: string): void;
  /** Ends the loops that this life has outlasted, and returns when to do that next. */
  endLoops(nowUs: number): number;
}

function restartsKey(): SavedKey<Restarts> {
  return savedKey('restart marks', RESTARTS_CODEC);
}

/** From 1 to 9973, which is short in flash. Two that collide only keep some pages for longer. */
function digestOf(text: string): number {
  let digest = 0;
  for (let i = 0; i < text.length; i++) digest = (digest * 31 + text.charCodeAt(i)) % 9973;
  return digest + 1;
}

/** It is a flood when its mark is about to leave the pages that are sure to be there. */
function keepIfFlood(floods: Flood[], marks: number[], firstMark: number, key: string): void {
  const reaches = marks.length >= RECENT_PAGES && marks[marks.length - RECENT_PAGES] >= firstMark;
  const isNew = reaches && firstMark > 0;
  if (isNew || floods.some((flood) => flood.digest))
    noteFlood(floods, marks, isNew ? firstMark : 0, key ? digestOf(key) : 0);
}

export function createOnsets(ring: Ring, remember: Remember): Onsets {
  let burstMark = 0;
  let burstUs = -BURST_GAP_US;
  let lastEntryUs = -BURST_GAP_US;
  /** The newest page when the burst and the loops were last looked at. */
  let seenPage = -1;
  /** The marks of the loops that earlier lives began. */
  let loopMarks: number[] = [];
  let loopsOpen = 0;

  /** Chosen so that two pages hold at least half a page from before, and half a page from after. */
  function mark(): number {
    const marks = pageMarks(ring);
    const back = ring.ends[STREAM_EVENTS] < ring.storage.flash.pageBytes / 2 ? 2 : 1;
    return marks[Math.max(marks.length - back, 0)] || ring.serial + 1;
  }

  function change(edit: (floods: Flood[], marks: number[]) => void): void {
    const marks = pageMarks(ring);
    const floods = floodsIn(ring, marks);
    edit(floods, marks);
    remember(floodsKey(), floods.length ? floods : undefined);
  }

  function noteEntry(nowUs: number): boolean {
    if (nowUs - lastEntryUs >= BURST_GAP_US) {
      burstMark = mark();
      burstUs = nowUs;
    }
    lastEntryUs = nowUs;
    if (seenPage === ring.heads[STREAM_EVENTS]) return false;
    seenPage = ring.heads[STREAM_EVENTS];
    const firstMarks = loopMarks.concat([burstMark]);
    change((floods, marks) => firstMarks.forEach((each) => keepIfFlood(floods, marks, each, '')));
    return true;
  }

  function noteRestart(text: string): void {
    const before = decodeFrom(ring.saved[STREAM_EVENTS], restartsKey());
    const reason = digestOf(text);
    const here = mark();
    loopsOpen = LOOP_ENDS_US.length;
    // Another reason begins the fastest loop anew.
    if (before) loopMarks = before.marks.slice(0, loopsOpen - (before.reason === reason ? 0 : 1));
    remember(restartsKey(), { reason, marks: LOOP_ENDS_US.map((_, at) => loopMarks[at] || here) });
  }

  function endLoops(nowUs: number): number {
    while (loopsOpen && nowUs >= LOOP_ENDS_US[loopsOpen - 1]) {
      const restarts = decodeFrom(ring.saved[STREAM_EVENTS], restartsKey());
      loopsOpen--;
      loopMarks.splice(loopsOpen, 1);
      if (restarts) restarts.marks.splice(loopsOpen, 1);
      remember(restartsKey(), loopsOpen ? restarts : undefined);
    }
    return loopsOpen ? LOOP_ENDS_US[loopsOpen - 1] : WHEN_WOKEN;
  }

  return {
    markOfEvent: (nowUs) => (nowUs - burstUs < TOGETHER_US ? burstMark : mark()),
    noteRecurrence(key, firstMark, entries) {
      const recurs = entries >= FLOOD_ENTRIES;
      if (recurs || ring.saved[STREAM_EVENTS][floodsKey().text])
        change((floods, marks) => keepIfFlood(floods, marks, recurs ? firstMark : 0, key));
    },
    noteAbsence(key) {
      change((floods) =>
        floods.forEach((flood) => {
          if (flood.digest === digestOf(key)) flood.digest = 0;
        }),
      );
    },
    noteEntry,
    noteRestart,
    endLoops,
  };
}
