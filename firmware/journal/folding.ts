/**
 * Decides which events are stored in full. Most go by their count alone (see repeats.ts). An
 * excursion is a value that is past a limit for a while, and how bad it is shows only later. So one
 * that is printed as a repeat is followed, and is stored after all if it lasts or goes deep.
 */
import type { EventFields } from '../protocol/lines.js';
import { WHEN_WOKEN, type Clock } from '../scheduler/scheduler.js';
import { OWED_FOR_DEEP, OWED_FOR_RECURRENCE, affordableUs } from './ration.js';
import type { Attachment, QueuedEvent } from './recorder.js';
import { APART_US, STORED_IN_FULL, worsen, type Repeats, type EventKind } from './repeats.js';
import type { Ring } from './ring.js';

/** Short of a second by the time that it takes to notice an excursion and store its attachment. */
const LASTING_US = 800_000;
/** Attachments held for repeats that may yet last. Others get a new one when they do. */
const HELD_LIMIT = 2;

/**
 * Makes an attachment as of now, if there is room for one. It is told the excursion's channel, since
 * a closure for each waiting alarm would take a third of that alarm's memory.
 */
export type Attach = (channel: number) => Attachment | undefined;

export interface Excursion extends QueuedEvent {
  /** Without it, the excursion is a minor one, and a repeat stays a repeat. */
  attach?: Attach;
  channel: number;
  /** How far past its limit it has been, and the event that shows that if its first does not. */
  depth: number;
  worst?: EventFields;
  /** The depth in its latest line. */
  reportedDepth: number;
  kind?: AlarmKind;
  /** It has an entry of its own. */
  stored?: boolean;
  ended?: boolean;
}

interface AlarmKind extends EventKind {
  /** The depth of the deepest that was folded lately, or else of the last that was stored. */
  usualDepth?: number;
  foldedUs?: number;
  /** The run of deep ones that were stored: how many, and the depth and time of the last. */
  deep?: { count: number; depth: number; atUs: number };
}

export interface Folding {
  /** Follows an excursion that has just been queued. */
  follow(excursion: Excursion): void;
  /** True if that is deeper than the excursion with this name had been. */
  deepen(event: EventFields, depth: number): boolean;
  end(name: string | undefined): void;
  /** Marks an event that is a repeat. Returns the entries that go ahead of it. */
  decide(queued: QueuedEvent): QueuedEvent[];
  /** Counts the repeats that have ended. Returns the entries for one that has turned out grave. */
  review(): QueuedEvent[];
  /** When `review` may find one that has lasted. */
  dueUs(): number;
}

function isExcursion(queued: QueuedEvent): queued is Excursion {
  return (queued as Excursion).depth !== undefined;
}

function worstOf(excursion: Excursion): EventFields {
  return excursion.worst || excursion.event;
}

function isWaiting(excursion: Excursion): boolean {
  return !!excursion.kind && !!excursion.attach && !excursion.stored;
}

/** Twice the usual depth is stored in full, until those come so often that they are the usual. */
function admitDeep(ring: Ring, kind: AlarmKind, depth: number, nowUs: number): boolean {
  if (!kind.usualDepth || depth < 2 * kind.usualDepth) return false;
  if (nowUs < affordableUs(ring, OWED_FOR_DEEP)) return false;
  const run = kind.deep && nowUs - kind.deep.atUs < APART_US ? kind.deep : undefined;
  if (run && run.count >= STORED_IN_FULL && depth < 2 * run.depth) return false;
  kind.deep = { count: run ? run.count + 1 : 1, depth, atUs: nowUs };
  return true;
}

/** When an excursion is stored for having lasted. */
function lastingUs(ring: Ring, excursion: Excursion): number {
  return Math.max(excursion.uptimeUs + LASTING_US, affordableUs(ring, OWED_FOR_RECURRENCE));
}

/** Learns what is usual from an excursion that is followed no further. */
function learnDepth(kind: AlarmKind, excursion: Excursion, nowUs: number): void {
  const folding = !!kind.foldedUs && nowUs - kind.foldedUs < APART_US;
  const usual = (folding && kind.usualDepth) || 0;
  if (excursion.stored && folding) return;
  if (!excursion.stored) kind.foldedUs = nowUs;
  if (!excursion.stored && excursion.depth >= 2 * usual) delete kind.deep;
  kind.usualDepth = Math.max(usual, excursion.depth);
}

export function createFolding(ring: Ring, repeats: Repeats, clock: Clock): Folding {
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

  function stopFollowing(excursion: Excursion, kind: AlarmKind): void {
    followed.splice(followed.indexOf(excursion), 1);
    if (!excursion.attach) return;
    if (!excursion.stored)
      repeats.fold(kind, worstOf(excursion), excursion.depth, excursion.uptimeUs);
    learnDepth(kind, excursion, clock.nowUs);
  }

  /** The counts go first, or the journal would end with an older `clear`. */
  function countsAhead(kind: EventKind): QueuedEvent[] {
    return repeats
      .takeCountsBeside(kind)
      .map((event) => ({ event, uptimeUs: clock.nowUs, classified: true }));
  }

  function classifyExcursion(
    excursion: Excursion,
    kind: AlarmKind,
    inFull: boolean,
  ): QueuedEvent[] {
    const deep = !inFull && admitDeep(ring, kind, excursion.reportedDepth, clock.nowUs);
    if (!inFull && !deep) {
      excursion.event.repeat = true;
      const held = followed.filter((other) => isWaiting(other) && other.attachment);
      if (held.length > HELD_LIMIT) excursion.attachment = undefined;
      return [];
    }
    excursion.stored = true;
    repeats.noteEntry(kind);
    repeats.storeNextOfOthers(kind);
    // Only beside folded ones is there a depth to compare with.
    if (!kind.foldedUs) stopFollowing(excursion, kind);
    return countsAhead(kind);
  }

  function decide(queued: QueuedEvent): QueuedEvent[] {
    const kind = repeats.note(queued.event, queued.uptimeUs);
    const inFull = repeats.admit(kind);
    queued.classified = true;
    if (isExcursion(queued)) {
      queued.kind = kind;
      if (queued.attach) return classifyExcursion(queued, kind, inFull);
      if (inFull) stopFollowing(queued, kind);
    }
    if (inFull) repeats.noteEntry(kind);
    else {
      queued.event.repeat = true;
      const depth = isExcursion(queued) ? queued.reportedDepth : queued.event.tookMs;
      repeats.fold(kind, queued.event, depth || 0, queued.uptimeUs);
    }
    return [];
  }

  /** As it began, if that was all but the same and its attachment is at hand; else as it is now. */
  function storeLate(excursion: Excursion, kind: EventKind, deep: boolean): QueuedEvent[] {
    const held = deep ? undefined : excursion.attachment;
    const shown = held ? excursion.event : worstOf(excursion);
    const event: EventFields = Object.assign({}, shown, { printedAs: excursion.seq });
    delete event.repeat;
    if (!held) excursion.reportedDepth = excursion.depth;
    excursion.attachment = undefined;
    excursion.stored = true;
    repeats.noteEntry(kind);
    repeats.storeNextOfOthers(kind);
    const attachment = held || (excursion.attach && excursion.attach(excursion.channel));
    const uptimeUs = held ? excursion.uptimeUs : clock.nowUs;
    return countsAhead(kind).concat([{ event, attachment, uptimeUs, classified: true }]);
  }

  function review(): QueuedEvent[] {
    for (let at = 0, excursion; (excursion = followed[at]);) {
      const kind = excursion.kind;
      if (!kind) break;
      if (excursion.attach) {
        const deeper = !excursion.stored || excursion.depth >= 2 * excursion.reportedDepth;
        const deep = deeper && admitDeep(ring, kind, excursion.depth, clock.nowUs);
        const lasted = !excursion.stored && clock.nowUs >= lastingUs(ring, excursion);
        if (deep || lasted) return storeLate(excursion, kind, deep);
      } else worsen(kind, worstOf(excursion), excursion.depth);
      if (excursion.ended) stopFollowing(excursion, kind);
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
      return at < followed.length ? lastingUs(ring, followed[at]) : WHEN_WOKEN;
    },
  };
}
