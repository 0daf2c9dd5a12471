/**
 * Lets the app use the console's commands beside a person. Neither waits for the other, and nothing
 * that the app's commands answer is printed.
 */
import type { Port } from '../console/port.js';
import { isOffLine, wordsOf } from '../console/session.js';
import type { Answer, Commands, Hear, Session } from '../console/session.js';
import type { Outcome } from '../protocol/lines.js';
import { refusal } from '../protocol/outcome.js';

/** Each of these reads something, and later writes it back, so only one of a name may be under way. */
const EXCLUSIVE = ['tag', 'calibrate', 'doctor'];

interface Offered {
  ask(words: string[]): Answer | undefined;
  actsAhead(words: string[]): boolean;
}

/** Stands in for the port, and gives what stands in for the session. */
export interface SharedPort extends Port {
  shareSession(session: Session): Session;
  /** The app's lines that wait for their turn. */
  appLines: string[];
  /** Acts on an `off` at once. True if the line is one. */
  hearAhead(line: string): boolean;
  /** Begins a command of the app's, or goes on with it. */
  advance(words: string[], progress?: () => number | Outcome): number | Answer;
}

export function sharePort(port: Port): SharedPort {
  const offered: Offered[] = [];
  const appLines: string[] = [];
  let isAppsTurn = false;
  /** The commands that are under way. */
  let personRuns = '';
  let appRuns = '';

  function conflict(command: string, other: string): Outcome | undefined {
    const clashes = command === other && EXCLUSIVE.indexOf(command) >= 0;
    return clashes ? refusal('busy', 'another ' + command + ' is under way') : undefined;
  }

  /** Notes for how long a person's command is under way. */
  function follow(command: string, answer: Answer | undefined): Answer | undefined {
    personRuns = '';
    if (typeof answer !== 'function') return answer;
    personRuns = command;
    return function (): number | Outcome {
      personRuns = '';
      const next = answer();
      if (typeof next === 'number') personRuns = command;
      return next;
    };
  }

  function shareSession(session: Session): Session {
    function offer<Parts>(commands: Commands<Parts>, parts: Parts, hear?: Hear<Parts>): void {
      offered.push({
        ask: (words) => commands(parts, words),
        actsAhead: (words) => !!hear && hear(parts, words),
      });
      session.offer(
        (own, words) => conflict(words[0], appRuns) || follow(words[0], commands(own, words)),
        parts,
        hear,
      );
    }

    // The app's start gives way to an `off` from either. A person's does not know of the app's lines.
    const waiting = (): string[][] =>
      session.waiting().concat(isAppsTurn ? appLines.filter(isOffLine).map(wordsOf) : []);
    return Object.assign({}, session, { offer, waiting });
  }

  function dispatch(words: string[]): Answer {
    let answer: Answer | undefined = conflict(words[0], personRuns);
    for (let i = 0; !answer && i < offered.length; i++) answer = offered[i].ask(words);
    return answer || refusal('unknown-command', 'no such command; try help');
  }

  function advance(words: string[], progress?: () => number | Outcome): number | Answer {
    let next: number | Answer;
    isAppsTurn = true;
    appRuns = '';
    try {
      next = progress ? progress() : dispatch(words);
    } catch (error) {
      isAppsTurn = false;
      throw error;
    }
    isAppsTurn = false;
    if (typeof next !== 'object') appRuns = words[0];
    return next;
  }

  function hearAhead(line: string): boolean {
    const words = isOffLine(line) && wordsOf(line);
    return !!words && offered.some((each) => each.actsAhead(words));
  }

  const answer: Port['answer'] = (line) => void (isAppsTurn || port.answer(line));
  return Object.assign({}, port, {
    answer,
    shareSession,
    appLines,
    advance,
    hearAhead,
  });
}
