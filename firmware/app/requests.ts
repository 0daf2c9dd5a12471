/** The console commands that the app runs: one at a time, in order, and at a bounded pace. */
import { wordsOf } from '../console/session.js';
import { LINE_LIMIT } from '../console/typing.js';
import type { DoneLine, Outcome } from '../protocol/lines.js';
import { POSTPONED, PROGRESS_POLL_US, refusal, type Progress } from '../protocol/outcome.js';
import { WHEN_WOKEN, type Clock } from '../scheduler/scheduler.js';
import { callbackOf, type Calls } from './calls.js';
import { allowedUs, draw, plainText, type Ration } from './limits.js';
import type { Overtaken } from './overtaking.js';
import type { SharedPort } from './shared-console.js';

const WAITING_LIMIT = 16;
/** Commands cause events, so they have a pace too. */
const COMMAND_GAP_US = 50_000;

type Done = (line: DoneLine) => void;

interface Request extends Overtaken {
  done?: Done;
  /** Once it has begun. */
  words?: string[];
  progress?: Progress;
}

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
  const queue: Request[] = shared.appQueue;
  const ration: Ration = { gapUs: COMMAND_GAP_US, wholeUs: 0 };
  let nextUs = 0;

  /** With no room for it, a command is answered at once, so that a flood takes no memory. */
  function ask(command: string, done?: Done): void {
    const commandLine = plainText(command, LINE_LIMIT).trim();
    const fits = command.length <= LINE_LIMIT;
    const isHeard = fits && shared.hearAhead(commandLine);
    if (fits && queue.length < (isHeard ? 2 * WAITING_LIMIT : WAITING_LIMIT)) {
      if (!queue.length) nextUs = clock.nowUs;
      queue.push({ commandLine, offs: [], done });
      return;
    }
    const outcome = fits
      ? refusal('busy', WAITING_LIMIT + ' commands were waiting; this one was not run')
      : refusal('line-too-long', 'a line holds ' + LINE_LIMIT + ' characters');
    if (done) done(doneLine(wordsOf(commandLine)[0], outcome));
  }

  function finish(command: string, outcome: Outcome): void {
    const done = queue.splice(0, 1)[0].done;
    const line = doneLine(command, outcome);
    if (done) parts.calls.post(callbackOf(done, 'the done of ' + command, () => done(line)));
  }

  function step(): void {
    const request = queue[0];
    nextUs = clock.nowUs;
    if (!request.words && (parts.mustWait() || !draw(ration, nextUs))) {
      nextUs = Math.max(nextUs + PROGRESS_POLL_US, allowedUs(ration));
      return;
    }
    const words = request.words || (request.words = wordsOf(request.commandLine));
    try {
      const next = shared.advance(words, request.progress);
      if (typeof next === 'function') request.progress = next;
      else if (typeof next === 'number') nextUs = Math.max(next, nextUs);
      else finish(words[0], next);
    } catch (error) {
      if (error !== POSTPONED)
        finish(words[0], refusal('internal-error', 'the command threw; see events'));
      throw error;
    }
  }

  function forget(): void {
    const begun = queue[0] && queue[0].words ? 1 : 0;
    queue.splice(begun, queue.length);
    if (begun) queue[0].done = undefined;
  }

  return { ask, step, forget, dueUs: () => (queue.length ? nextUs : WHEN_WOKEN) };
}
