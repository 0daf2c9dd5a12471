/**
 * Decides which events are stored in full. Most go by their count alone (see repeats.ts). An
 * excursion is a value that is past a limit for a while, and how bad it is shows only later. So one
 * that is printed as a repeat is followed, and is stored after all if it lasts or goes deep.
 */
import type { EventFields } from '../protocol/lines.js';
import { WHEN_WOKEN, type Clock } from '../scheduler/scheduler.js';
import type { Attachment, EventPost } from './clerk.js';
import { APART_US, STORED_IN_FULL, worsen, type Repeats, type Tally } from './repeats.js';

/** Short of a second by the time that it takes to notice an excursion and store its attachment. */
const LASTING_US = 800_000;
/** Attachments held for repeats that may yet last. Others get a new one when they do. */
const HELD_LIMIT = 2;

/** Makes an attachment as of now, if there is room for one. */
export type Attach = () => Attachment | undefined;

export interface Excursion extends EventPost {
  /** Without it, the excursion is a minor one, and a repeat stays a repeat. */
  attach?: Attach;
  /** How far past its limit it has been, and the event that shows that. */
  depth: number;
  worst: EventFields;
  /** The depth in its latest line. */
  toldDepth: number;
  tally?: DepthTally;
  /** It has an entry of its own. */
  stored?: boolean;
  ended?: boolean;
}

interface DepthTally extends Tally {
  /** The depth of the deepest that was folded lately, or else of the last that was stored. */
  usualDepth?: number;
  foldedUs?: number;
  /** The run of deep ones that were stored: how many, and the depth and time of the last. */
  deep?: { count: number; depth: number; atUs: number };
}

export interface Sorter {
  /** Follows an excursion that has just been queued. */
  follow(excursion: Excursion): void;
  /** True if that is deeper than the excursion with this name had been. */
  deepen(event: EventFields, depth: number): boolean;
  end(name: string | undefined): void;
  /** Marks an event that is a repeat. Returns the entries that go ahead of it. */
  decide(post: EventPost): EventPost[];
  /** Counts the repeats that have ended. Returns the entries for one that has turned out grave. */
  review(): EventPost[];
  /** When `review` may find one that has lasted. */
  dueUs(): number;
}

function isExcursion(post: EventPost): post is Excursion {
  return !!(post as Excursion).worst;
}

function isWaiting(excursion: Excursion): boolean {
  return !!excursion.tally && !!excursion.attach && !excursion.stored;
}

/** Twice the usual depth is news, until those come so often that they are the usual. */
function admitDeep(tally: DepthTally, depth: number, nowUs: number): boolean {
  if (!tally.usualDepth || depth < 2 * tally.usualDepth) return false;
  const run = tally.deep && nowUs - tally.deep.atUs < APART_US ? tally.deep : undefined;
  if (run && run.count >= STORED_IN_FULL && depth < 2 * run.depth) return false;
  tally.deep = { count: run ? run.count + 1 : 1, depth, atUs: nowUs };
  return true;
}

/** Learns what is usual from an excursion that is followed no further. */
function learnDepth(tally: DepthTally, excursion: Excursion, nowUs: number): void {
  const folding = !!tally.foldedUs && nowUs - tally.foldedUs < APART_US;
  const usual = (folding && tally.usualDepth) || 0;
  if (excursion.stored && folding) return;
  if (!excursion.stored) tally.foldedUs = nowUs;
  if (!excursion.stored && excursion.depth >= 2 * usual) delete tally.deep;
  tally.usualDepth = Math.max(usual, excursion.depth);
}

export function createSorter(repeats: Repeats, clock: Clock): Sorter {
  /** Oldest first. */
  const followed: Excursion[] = [];

  function goingOn(name: string | undefined): Excursion | undefined {
    let at = followed.length;
    while (at-- && (followed[at].ended || followed[at].event.name !== name));
    return at < 0 ? undefined : followed[at];
  }

  function end(name: string | undefined): void {
    const excursion = goingOn(name);
    if (excursion) excursion.ended = true;
  }

  function letGo(excursion: Excursion, tally: DepthTally): void {
    followed.splice(followed.indexOf(excursion), 1);
    if (!excursion.attach) return;
    if (!excursion.stored)
      repeats.fold(tally, excursion.worst, excursion.depth, excursion.uptimeUs);
    learnDepth(tally, excursion, clock.nowUs);
  }

  /** The counts go first, or the journal would end with an older `clear`. */
  function countsAhead(tally: Tally): EventPost[] {
    return repeats
      .takeCountsBeside(tally)
      .map((event) => ({ event, uptimeUs: clock.nowUs, sorted: true }));
  }

  function sortExcursion(excursion: Excursion, tally: DepthTally, news: boolean): EventPost[] {
    const deep = !news && admitDeep(tally, excursion.toldDepth, clock.nowUs);
    if (!news && !deep) {
      excursion.event.repeat = true;
      const held = followed.filter((other) => isWaiting(other) && other.attachment);
      if (held.length > HELD_LIMIT) excursion.attachment = undefined;
      return [];
    }
    excursion.stored = true;
    repeats.noteEntry(tally);
    if (deep) repeats.favourOthers(tally);
    // Only beside folded ones is there a depth to compare with.
    if (!tally.foldedUs) letGo(excursion, tally);
    return countsAhead(tally);
  }

  function decide(post: EventPost): EventPost[] {
    const tally = repeats.note(post.event, post.uptimeUs);
    const news = repeats.admit(tally);
    post.sorted = true;
    if (isExcursion(post)) {
      post.tally = tally;
      if (post.attach) return sortExcursion(post, tally, news);
      if (news) letGo(post, tally);
    }
    if (news) repeats.noteEntry(tally);
    else {
      post.event.repeat = true;
      const depth = isExcursion(post) ? post.toldDepth : post.event.tookMs;
      repeats.fold(tally, post.event, depth || 0, post.uptimeUs);
    }
    return [];
  }

  /** As it began, if that was all but the same and its attachment is at hand; else as it is now. */
  function storeLate(excursion: Excursion, tally: Tally, deep: boolean): EventPost[] {
    const held = deep ? undefined : excursion.attachment;
    const shown = held ? excursion.event : excursion.worst;
    const event: EventFields = Object.assign({}, shown, { printedAs: excursion.seq });
    delete event.repeat;
    if (!held) excursion.toldDepth = excursion.depth;
    excursion.attachment = undefined;
    excursion.stored = true;
    repeats.noteEntry(tally);
    repeats.favourOthers(tally);
    const attachment = held || (excursion.attach && excursion.attach());
    const uptimeUs = held ? excursion.uptimeUs : clock.nowUs;
    return countsAhead(tally).concat([{ event, attachment, uptimeUs, sorted: true }]);
  }

  function review(): EventPost[] {
    for (let at = 0, excursion; (excursion = followed[at]);) {
      const tally = excursion.tally;
      if (!tally) break;
      if (excursion.attach) {
        const deeper = !excursion.stored || excursion.depth >= 2 * excursion.toldDepth;
        const deep = deeper && admitDeep(tally, excursion.depth, clock.nowUs);
        const lasted = !excursion.stored && clock.nowUs >= excursion.uptimeUs + LASTING_US;
        if (deep || lasted) return storeLate(excursion, tally, deep);
      } else worsen(tally, excursion.worst, excursion.depth);
      if (excursion.ended) letGo(excursion, tally);
      else at++;
    }
    return [];
  }

  return {
    follow: (excursion) => followed.push(excursion),
    deepen(event, depth) {
      const excursion = goingOn(event.name);
      if (!excursion || excursion.event.kind !== event.kind || depth <= excursion.depth)
        return false;
      excursion.depth = depth;
      excursion.worst = Object.assign({}, excursion.event, event);
      return true;
    },
    end,
    decide,
    review,
    dueUs() {
      let at = 0;
      while (at < followed.length && !isWaiting(followed[at])) at++;
      return at < followed.length ? followed[at].uptimeUs + LASTING_US : WHEN_WOKEN;
    },
  };
}
