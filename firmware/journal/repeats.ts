/**
 * Folds events that repeat quickly into a count, so that a flapping rail does not wear out the
 * flash. After a pause the first of a kind is stored, and the next two while an allowance lasts. The
 * counts are stored at ever longer gaps, and when the repeats stop. The ration bounds it all.
 */
import { mayUse } from '../protocol/features.js';
import type { EventFields } from '../protocol/lines.js';
import { WHEN_WOKEN, type Clock } from '../scheduler/scheduler.js';
import { entryBytes } from './entry.js';
import type { Onsets } from './onsets.js';
import { OWED_FOR_EXTRAS, OWED_FOR_FIRST, OWED_FOR_RECURRENCE } from './ration.js';
import { affordableUs, charge } from './ration.js';
import type { Ring } from './ring.js';

/** Events that are this far apart are not repeats. */
export const APART_US = 90_000_000;
export const STORED_IN_FULL = 3;
/** A kind of event that stays away for this long is forgotten. */
const FORGOTTEN_US = 3_600_000_000;
const FIRST_GAP_US = 1_000_000;
const GAP_GROWTH = 4;
const LONGEST_GAP_US = 3_600_000_000;
/** With the ration short, counts are this far apart for each kind, and so take a third of it at most. */
const GAP_PER_KIND_US = 300_000_000;
/** The allowance is this share of the flash, and comes back at one byte in two seconds. */
const ALLOWANCE_SHARE = 0.375;
const US_PER_BYTE = 2_000_000;

/** Repeats that wait to be stored as one entry. */
interface Fold {
  count: number;
  firstMs: number;
  lastMs: number;
  worst: EventFields;
  depth: number;
}

/** What is known of one kind of event. */
export interface EventKind {
  /** The event's name, a space, and what else tells it from others. */
  key: string;
  name: string | undefined;
  lastUs: number;
  /** How many were stored in full since the last pause, and how many entries it has had in all. */
  inFull: number;
  entries: number;
  /** Where in the flash it began. */
  mark: number;
  /** The next one is stored whatever its count, since it follows something that was. */
  storeNext?: boolean;
  fold?: Fold;
}

export interface Repeats {
  /** Notes an event, and returns its kind. */
  note(event: EventFields, atUs: number): EventKind;
  /** True if the event that was just noted is to be stored in full. */
  admit(kind: EventKind): boolean;
  /** An entry of this kind is about to be stored. */
  noteEntry(kind: EventKind): void;
  /** Counts a repeat. Of the repeats in one count, the entry shows the one with the greatest `depth`. */
  fold(kind: EventKind, event: EventFields, depth: number, atUs: number): void;
  /** Has the next event of each other kind with the same name stored, such as the end of an alarm. */
  storeNextOfOthers(kind: EventKind): void;
  /** Takes the counts with the same name, the latest last. */
  takeCountsBeside(kind: EventKind): EventFields[];
  /** Charges a line of so many characters. True while there is room for what is not essential. */
  spend(bytes: number): boolean;
  /** When the counts are due to be stored, and a way to make that now. */
  dueUs(): number;
  flush(): void;
  /** Takes one count that is due, the latest last, so that the journal ends in the present state. */
  takeCount(): EventFields | undefined;
}

/** A repeat that has been counted has become worse. */
export function worsen(kind: EventKind, event: EventFields, depth: number): void {
  if (!kind.fold || depth < kind.fold.depth) return;
  kind.fold.worst = event;
  kind.fold.depth = depth;
}

function keyOf(event: EventFields): string {
  if (mayUse('app') && event.topic) return ' app ' + event.topic;
  const what = (event.name || '') + ' ' + event.kind + ' ' + (event.state || '');
  return what + ' ' + (event.reason || '') + ' ' + (event.domain || '') + ' ' + (event.step || '');
}

function entryOf(fold: Fold): EventFields {
  const counted = { count: fold.count, firstMs: fold.firstMs, lastMs: fold.lastMs };
  const entry: EventFields = Object.assign({}, fold.worst, counted);
  delete entry.repeat;
  delete entry.sinceMs;
  delete entry.switchedMs;
  return entry;
}

export function createRepeats(
  clock: Clock,
  onsets: Onsets,
  ring: Ring,
  kindLimit: number,
): Repeats {
  /** In order of last occurrence. */
  const kinds: EventKind[] = [];
  /** The repeats of kinds that had to make room for others. */
  let unlisted: Fold | undefined;
  /** When the counts are due, unless the repeats stop first; 0 if there are none. */
  let gapEndUs = 0;
  let gapUs = 0;
  let foldedUs = 0;
  /** Counts that began by this time are being stored, or -1. */
  let flushingMs = -1;
  /** When the allowance is whole again. */
  let refilledUs = 0;

  function spend(bytes: number): boolean {
    const nowUs = clock.nowUs;
    const flash = ring.storage.flash;
    const emptyUs = nowUs + ALLOWANCE_SHARE * flash.pageCount * flash.pageBytes * US_PER_BYTE;
    refilledUs = Math.min(Math.max(refilledUs, nowUs) + bytes * US_PER_BYTE, emptyUs + US_PER_BYTE);
    if (bytes) charge(ring, entryBytes(bytes), nowUs);
    return refilledUs <= emptyUs && nowUs >= affordableUs(ring, OWED_FOR_EXTRAS);
  }

  function forgetOldest(): void {
    const lost = kinds.splice(0, 1)[0].fold;
    if (!lost) return;
    lost.worst = { kind: 'repeats' };
    if (unlisted) {
      lost.count += unlisted.count;
      lost.firstMs = Math.min(lost.firstMs, unlisted.firstMs);
      lost.lastMs = Math.max(lost.lastMs, unlisted.lastMs);
    }
    unlisted = lost;
  }

  function note(event: EventFields, atUs: number): EventKind {
    const key = keyOf(event);
    while (kinds.length && atUs - kinds[0].lastUs > FORGOTTEN_US) forgetOldest();
    let at = kinds.length;
    while (at-- && kinds[at].key !== key);
    if (at < 0 && kinds.length >= kindLimit) forgetOldest();
    if (at < 0 && atUs > FORGOTTEN_US) onsets.noteAbsence(key);
    const kind: EventKind =
      at < 0
        ? {
            key,
            name: event.name,
            lastUs: atUs,
            inFull: 0,
            entries: 0,
            mark: onsets.markOfEvent(atUs),
          }
        : kinds.splice(at, 1)[0];
    if (atUs - kind.lastUs >= APART_US) kind.inFull = 0;
    kind.lastUs = atUs;
    kinds.push(kind);
    return kind;
  }

  function admit(kind: EventKind): boolean {
    const rank = kind.entries ? OWED_FOR_RECURRENCE : OWED_FOR_FIRST;
    if (kind.storeNext) delete kind.storeNext;
    else if (clock.nowUs < affordableUs(ring, rank)) return false;
    else if (kind.inFull && (kind.inFull >= STORED_IN_FULL || !spend(0))) return false;
    kind.inFull++;
    return true;
  }

  function noteEntry(kind: EventKind): void {
    onsets.noteRecurrence(kind.key, kind.mark, ++kind.entries);
  }

  function fold(kind: EventKind, worst: EventFields, depth: number, atUs: number): void {
    const atMs = Math.floor(atUs / 1000);
    kind.fold = kind.fold || { count: 0, firstMs: atMs, lastMs: atMs, worst, depth };
    kind.fold.count++;
    kind.fold.lastMs = atMs;
    worsen(kind, worst, depth);
    if (clock.nowUs - foldedUs > FORGOTTEN_US) gapUs = 0;
    foldedUs = clock.nowUs;
    if (gapEndUs) return;
    const grown = Math.min(GAP_GROWTH * gapUs || FIRST_GAP_US, LONGEST_GAP_US);
    gapUs = spend(0) ? grown : LONGEST_GAP_US;
    const short = clock.nowUs < affordableUs(ring, OWED_FOR_EXTRAS);
    gapEndUs = clock.nowUs + Math.max(gapUs, short ? kinds.length * GAP_PER_KIND_US : 0);
  }

  function take(kind: EventKind, taken: Fold): EventFields {
    delete kind.fold;
    noteEntry(kind);
    return entryOf(taken);
  }

  function dueUs(): number {
    if (flushingMs >= 0) return 0;
    if (!gapEndUs) return WHEN_WOKEN;
    return Math.min(gapEndUs, Math.max(foldedUs + APART_US, affordableUs(ring, OWED_FOR_EXTRAS)));
  }

  function takeCountsBeside(kind: EventKind): EventFields[] {
    const counts: EventFields[] = [];
    if (dueUs() === WHEN_WOKEN) return counts;
    for (let i = 0, other; (other = kinds[i]); i++) {
      if (other.name === kind.name && other.fold) counts.push(take(other, other.fold));
    }
    return counts;
  }

  function flush(): void {
    if (gapEndUs) flushingMs = clock.nowUs / 1000;
    gapEndUs = 0;
  }

  function takeCount(): EventFields | undefined {
    if (flushingMs < 0 && clock.nowUs >= dueUs()) flush();
    if (flushingMs < 0) return undefined;
    const rest = unlisted;
    unlisted = undefined;
    if (rest) return entryOf(rest);
    for (let i = 0, kind; (kind = kinds[i]); i++) {
      if (kind.fold && kind.fold.firstMs <= flushingMs) return take(kind, kind.fold);
    }
    flushingMs = -1;
    return undefined;
  }

  return {
    note,
    admit,
    noteEntry,
    fold,
    storeNextOfOthers(kind) {
      for (let i = 0, other; (other = kinds[i]); i++) {
        if (other.name === kind.name && other !== kind) other.storeNext = true;
      }
    },
    takeCountsBeside,
    spend,
    dueUs,
    flush,
    takeCount,
  };
}
