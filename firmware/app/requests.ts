/** The console commands that the app runs: one at a time, in order, and at a bounded pace. */
import { wordsOf } from '../console/session.js';
import { LINE_LIMIT } from '../console/typing.js';
import type { DoneLine, Outcome } from '../protocol/lines.js';
import { POSTPONED, PROGRESS_POLL_US, refusal, type Progress } from '../protocol/outcome.js';
import { WHEN_WOKEN, type Clock } from '../scheduler/scheduler.js';
import { callbackOf, type Calls } from './calls.js';
import { allowedUs, draw, plainText, type Ration } from './limits.js';
import type { SharedPort } from './shared-console.js';

const WAITING_LIMIT = 16;
/** Commands cause events, so they have a pace too. */
const COMMAND_GAP_US = 50_000;

type Done = (line: DoneLine) => void;

export interface Requests {
  ask(command: string, done?: Done): void;
  dueUs(): number;
  step(): void;
  /** Drops those that wait. One that has begun goes on to its end, and nobody is told. */
  forget(): void;
}

export interface RequestParts {
  shared: SharedPort;
  calls: Pick<Calls, 'post'>;
  clock: Clock;
  /** The manager is starting or its journal is busy, so no command should begin. */
  mustWait(): boolean;
}

function doneLine(command: string, outcome: Outcome): DoneLine {
  const line: DoneLine = { type: 'done', command, ok: !outcome.error };
  return Object.assign(line, outcome);
}

export function createRequests(parts: RequestParts): Requests {
  const { shared, clock } = parts;
  const lines = shared.appLines;
  const ration: Ration = { gapUs: COMMAND_GAP_US, wholeUs: 0 };
  /** Beside `lines`. */
  let dones: (Done | undefined)[] = [];
  let current: { words: string[]; done?: Done; progress?: Progress } | undefined;
  let nextUs = 0;

  /** With no room for it, a command is answered at once, so that a flood takes no memory. */
  function ask(command: string, done?: Done): void {
    const line = plainText(command, LINE_LIMIT).trim();
    const fits = command.length <= LINE_LIMIT;
    const room = fits && shared.hearAhead(line) ? 2 * WAITING_LIMIT : WAITING_LIMIT;
    if (fits && lines.length < room) {
      if (!current && !lines.length) nextUs = clock.nowUs;
      lines.push(line);
      dones.push(done);
    } else if (done) {
      const outcome = fits
        ? refusal('busy', WAITING_LIMIT + ' commands were waiting; this one was not run')
        : refusal('line-too-long', 'a line holds ' + LINE_LIMIT + ' characters');
      done(doneLine(wordsOf(line)[0], outcome));
    }
  }

  function finish(command: string, outcome: Outcome, done?: Done): void {
    const line = doneLine(command, outcome);
    current = undefined;
    if (done) parts.calls.post(callbackOf(done, 'the done of ' + command, () => done(line)));
  }

  function step(): void {
    nextUs = clock.nowUs;
    if (!current && (parts.mustWait() || !draw(ration, nextUs))) {
      nextUs = Math.max(nextUs + PROGRESS_POLL_US, allowedUs(ration));
      return;
    }
    const request = current || { words: wordsOf(lines.shift() || ''), done: dones.shift() };
    current = request;
    try {
      const next = shared.advance(request.words, request.progress);
      if (typeof next === 'function') request.progress = next;
      else if (typeof next === 'number') nextUs = Math.max(next, nextUs);
      else finish(request.words[0], next, request.done);
    } catch (error) {
      const outcome = refusal('internal-error', 'the command threw; see events');
      if (error !== POSTPONED) finish(request.words[0], outcome, request.done);
      throw error;
    }
  }

  return {
    ask,
    step,
    dueUs: () => (current || lines.length ? nextUs : WHEN_WOKEN),
    forget() {
      lines.splice(0, lines.length);
      dones = [];
      if (current) current.done = undefined;
    },
  };
}
