/**
 * Collapses repeating events, so that a flapping rail neither wears out the flash nor pushes out
 * the first cause. The first of a kind is always stored, and the next two while an allowance
 * lasts. The rest are counted, and the counts are stored at ever longer gaps.
 */
import type { EventFields } from '../protocol/lines.js';
import type { Clock } from '../scheduler/scheduler.js';

const STORED_IN_FULL = 3;
/** A tally is the times stored in full, plus this for each time that was only counted. */
const COUNTED = 4;
/** Counts stored one by one at a time. Any more go into one line. */
const FLUSH_LINES = 8;
const FIRST_GAP_US = 1_000_000;
const GAP_GROWTH = 4;
const LONGEST_GAP_US = 86_400_000_000;
/** With no event for this long, everything is news again. */
const QUIET_US = 3_600_000_000;
/** The allowance is this share of the flash, and comes back at one byte in two seconds. */
const ALLOWANCE_SHARE = 0.375;
const US_PER_BYTE = 2_000_000;

export interface Repeats {
  /** Notes an event. True if it is to be stored in full. */
  admit(event: EventFields): boolean;
  /** Takes bytes from the allowance for what is not essential. True while some is left. */
  spend(bytes: number): boolean;
  /** When the counts are due to be stored; 0 if there are none. */
  flushUs(): number;
  /** Takes the counts, the latest last, so that the journal ends in the present state. */
  takeCounts(): EventFields[];
}

export function createRepeats(clock: Clock, flashBytes: number, keyLimit: number): Repeats {
  /** In order of last occurrence. */
  let keys: string[] = [];
  let tallies: number[] = [];
  let dueUs = 0;
  let gapUs = 0;
  let lastEventUs = 0;
  let unlisted = 0;
  let spentBytes = 0;
  let spentUs = 0;

  function spend(bytes: number): boolean {
    const earned = (clock.nowUs - spentUs) / US_PER_BYTE;
    const whole = ALLOWANCE_SHARE * flashBytes;
    spentBytes = Math.min(Math.max(spentBytes - earned, 0) + bytes, whole + 1);
    spentUs = clock.nowUs;
    return spentBytes <= whole;
  }

  function admit(event: EventFields): boolean {
    const key = [event.kind, event.name || '', event.state || '', event.reason || ''].join(' ');
    if (!dueUs && clock.nowUs - lastEventUs > QUIET_US) {
      keys = [];
      tallies = [];
      gapUs = 0;
    }
    lastEventUs = clock.nowUs;
    let at = keys.indexOf(key);
    let tally = at < 0 ? 0 : tallies[at];
    if (at < 0 && keys.length >= keyLimit) {
      at = 0;
      unlisted += Math.floor(tallies[0] / COUNTED);
    }
    if (at >= 0) {
      keys.splice(at, 1);
      tallies.splice(at, 1);
    }
    const news = !tally || (tally < STORED_IN_FULL && spend(0));
    tally += news ? 1 : COUNTED;
    keys.push(key);
    tallies.push(tally);
    if (!news && !dueUs) {
      gapUs = Math.min(GAP_GROWTH * gapUs || FIRST_GAP_US, LONGEST_GAP_US);
      dueUs = clock.nowUs + gapUs;
    }
    return news;
  }

  function takeCounts(): EventFields[] {
    const events: EventFields[] = [];
    for (let at = keys.length - 1; at >= 0; at--) {
      const count = Math.floor(tallies[at] / COUNTED);
      tallies[at] %= COUNTED;
      if (!count) continue;
      const key = keys[at].split(' ').map((part) => part || undefined);
      if (events.length === FLUSH_LINES) unlisted += count;
      else
        events.unshift({ kind: key[0] || '', name: key[1], state: key[2], reason: key[3], count });
    }
    if (unlisted) events.unshift({ kind: 'repeats', count: unlisted });
    unlisted = dueUs = 0;
    return events;
  }

  return { admit, spend, flushUs: () => dueUs, takeCounts };
}
