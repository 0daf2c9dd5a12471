/**
 * Collapses repeating events, so that a flapping rail neither wears out the flash nor pushes out
 * the first cause. The first of a kind is always stored, and the next two while an allowance
 * lasts. The rest are counted, and the counts are stored at ever longer gaps.
 */
import type { EventFields } from '../protocol/lines.js';
import type { Core } from '../core.js';
import { post } from './journal.js';

const STORED_IN_FULL = 3;
/** A tally is the times stored in full, plus this for each time that was only counted. */
const COUNTED = 4;
/** Kinds kept track of, beside two for each channel. */
const SPARE_KEYS = 24;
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

/** Takes bytes from the allowance for what is not essential. True while some is left. */
export function spend(core: Core, bytes: number): boolean {
  const journal = core.journal;
  const earned = (core.nowUs - journal.spentUs) / US_PER_BYTE;
  const whole = ALLOWANCE_SHARE * journal.owners.length * core.hal.flash.pageBytes;
  journal.spentBytes = Math.min(Math.max(journal.spentBytes - earned, 0) + bytes, whole + 1);
  journal.spentUs = core.nowUs;
  return journal.spentBytes <= whole;
}

/** Notes an event. True if it is to be stored in full. */
export function isNews(core: Core, event: EventFields): boolean {
  const journal = core.journal;
  const key = [event.kind, event.name || '', event.state || '', event.reason || ''].join(' ');
  if (!journal.flushUs && core.nowUs - journal.lastEventUs > QUIET_US) {
    journal.keys = [];
    journal.tallies = [];
    journal.flushGapUs = 0;
  }
  journal.lastEventUs = core.nowUs;
  // The list is kept in order of last occurrence.
  let at = journal.keys.indexOf(key);
  let tally = at < 0 ? 0 : journal.tallies[at];
  if (at < 0 && journal.keys.length >= SPARE_KEYS + 2 * core.tables.channels.length) {
    at = 0;
    journal.unlisted += Math.floor(journal.tallies[0] / COUNTED);
  }
  if (at >= 0) {
    journal.keys.splice(at, 1);
    journal.tallies.splice(at, 1);
  }
  const news = !tally || (tally < STORED_IN_FULL && spend(core, 0));
  tally += news ? 1 : COUNTED;
  journal.keys.push(key);
  journal.tallies.push(tally);
  if (!news && !journal.flushUs) {
    journal.flushGapUs = Math.min(GAP_GROWTH * journal.flushGapUs || FIRST_GAP_US, LONGEST_GAP_US);
    journal.flushUs = core.nowUs + journal.flushGapUs;
  }
  return news;
}

/** Queues the counts, the latest last, so that the journal ends in the present state. */
export function flushRepeats(core: Core): void {
  const journal = core.journal;
  const events: EventFields[] = [];
  for (let at = journal.keys.length - 1; at >= 0; at--) {
    const count = Math.floor(journal.tallies[at] / COUNTED);
    journal.tallies[at] %= COUNTED;
    if (!count) continue;
    const key = journal.keys[at].split(' ').map((part) => part || undefined);
    if (events.length === FLUSH_LINES) journal.unlisted += count;
    else events.unshift({ kind: key[0]!, name: key[1], state: key[2], reason: key[3], count });
  }
  if (journal.unlisted) events.unshift({ kind: 'repeats', count: journal.unlisted });
  journal.unlisted = journal.flushUs = 0;
  for (let i = 0; i < events.length; i++) post(core, { event: events[i], uptimeUs: core.nowUs });
}
