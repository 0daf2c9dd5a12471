/** `time EPOCH_MS`: the board has no calendar, so the host gives it the date for the journal. */
import { SAVE_PATIENCE_US, type Journal } from '../journal/journal.js';
import { PROGRESS_POLL_US, refusal } from '../protocol/outcome.js';
import type { Clock } from '../scheduler/scheduler.js';
import { madeOf, usage } from './parse.js';
import type { Answer } from './session.js';

/** Milliseconds since 1970 have this many digits from 2001 to 2286. */
const EPOCH_DIGITS = 13;
/** A smaller difference may be the time that the command was on its way. */
const DRIFT_MS = 1000;

interface Parts {
  journal: Pick<Journal, 'reportInFull' | 'backlog'>;
  clock: Clock;
  /** When this boot began, by the last `clock` event. */
  bootEpochMs?: number;
}

export function timeCommand(parts: Parts, words: string[]): Answer | undefined {
  const { journal, clock } = parts;
  if (words[0] !== 'time') return undefined;
  if (words.length !== 2) return usage('time EPOCH_MS');
  const digits = words[1];
  if (digits.length !== EPOCH_DIGITS || digits.charAt(0) === '0' || !madeOf(digits, '0123456789')) {
    return refusal('bad-number', 'EPOCH_MS is the milliseconds since 1970, in 13 digits');
  }
  const epochMs = parseInt(digits, 10);
  const bootEpochMs = epochMs - Math.floor(clock.nowUs / 1000);
  if (Math.abs(bootEpochMs - (parts.bootEpochMs || 0)) < DRIFT_MS) return {};
  if (!journal.reportInFull({ kind: 'clock', epochMs })) {
    return refusal('busy', 'too many events are waiting for the flash; try again');
  }
  parts.bootEpochMs = bootEpochMs;
  const patienceUs = clock.nowUs + SAVE_PATIENCE_US;
  return () =>
    journal.backlog() && clock.nowUs < patienceUs ? clock.nowUs + PROGRESS_POLL_US : {};
}
