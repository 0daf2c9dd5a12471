/** The console commands that the app runs: one at a time, in order, and at a bounded pace. */
import { wordsOf } from '../console/session.js';
import { LINE_LIMIT } from '../console/typing.js';
import type { DoneLine, Outcome } from '../protocol/lines.js';
import { POSTPONED, PROGRESS_POLL_US, refusal, type Progress } from '../protocol/outcome.js';
import { WHEN_WOKEN, type Clock } from '../scheduler/scheduler.js';
import { callbackOf, type Calls } from './calls.js';
import { allowedUs, draw, plainText, type Ration } from './limits.js';
import type { Overtaken } from './overtaking.js';
import type { Reports } from './reports.js';
import type { SharedPort } from './shared-console.js';
import type { Wear } from './wear.js';

const WAITING_LIMIT = 16;
const QUOTED_CHARS = 48;
/** Commands cause events, so they have a pace too. */
const COMMAND_GAP_US = 50_000;

type Done = (line: DoneLine) => void;

interface Request extends Overtaken {
  done?: Done;
  /** An `off`, which has acted already. */
  isHeard?: boolean;
  /** Once it has begun. */
  words?: string[];
  progress?: Progress;
}

export interface Requests {
  ask(command: string, done?: Done): void;
  dueUs(): number;
  step(): void;
  /** Drops those that wait. One that has begun or acted goes on to its end, and the app is not told. */
  forget(): void;
}

export interface RequestParts {
  shared: SharedPort;
  calls: Pick<Calls, 'post'>;
  clock: Clock;
  reports: Pick<Reports, 'tell'>;
  wear: Pick<Wear, 'settle'>;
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

  /** A refusal that the app does not hear of is an event. */
  function tellRefusal(commandLine: string, { error, message = error }: Outcome): void {
    if (!error) return;
    const text = commandLine.substr(0, QUOTED_CHARS) + ': ' + message;
    parts.reports.tell({ kind: 'app', state: 'refused', reason: error, message: text });
  }

  /** With no room for it, a command is answered at once, so that a flood takes no memory. */
  function ask(command: string, done?: Done): void {
    const commandLine = plainText(command.substr(0, LINE_LIMIT).trim(), LINE_LIMIT);
    const fits = command.length <= LINE_LIMIT;
    const isHeard = fits && shared.hearAhead(commandLine);
    if (fits && queue.length < (isHeard ? 2 * WAITING_LIMIT : WAITING_LIMIT)) {
      if (!queue.length) nextUs = clock.nowUs;
      queue.push({ commandLine, offs: [], done, isHeard });
      return;
    }
    const outcome = fits
      ? refusal('busy', WAITING_LIMIT + ' commands were waiting; this one was not run')
      : refusal('line-too-long', 'a line holds ' + LINE_LIMIT + ' characters');
    if (done) done(doneLine(wordsOf(commandLine)[0], outcome));
    else tellRefusal(commandLine, outcome);
  }

  function finish(command: string, outcome: Outcome): void {
    const { done, commandLine, progress } = queue.splice(0, 1)[0];
    parts.wear.settle(!!progress);
    const line = doneLine(command, outcome);
    if (!done) return tellRefusal(commandLine, outcome);
    const callback = callbackOf(done, 'the done of ' + command, () => done(line));
    callback.isOnce = true;
    parts.calls.post(callback);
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
    queue.splice(0, queue.length).forEach((request) => {
      request.done = undefined;
      if (request.words || request.isHeard) queue.push(request);
    });
  }

  return { ask, step, forget, dueUs: () => (queue.length ? nextUs : WHEN_WOKEN) };
}
