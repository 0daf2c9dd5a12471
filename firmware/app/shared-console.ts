/**
 * Lets the app use the console's commands beside a person. Neither waits for the other, and nothing
 * that the app's commands answer is printed.
 */
import type { Port } from '../console/port.js';
import { isOffLine, wordsOf } from '../console/session.js';
import type { Answer, Commands, Hear, Session } from '../console/session.js';
import type { Outcome } from '../protocol/lines.js';
import { refusal, type Progress } from '../protocol/outcome.js';
import { noteOff, takeOvertaken, type Overtaken } from './overtaking.js';
import type { Wear } from './wear.js';

/** Each of these reads something, and later writes it back, so only one of a name may be under way. */
const EXCLUSIVE = ['tag', 'calibrate', 'doctor'];

interface Offered {
  ask(words: string[]): Answer | undefined;
  actsAhead(words: string[]): boolean;
}

/** Stands in for the port, and gives what stands in for the session. */
export interface SharedPort extends Port {
  shareSession(session: Session): Session;
  /** The app's commands: the one that is under way, and then those that wait. */
  appQueue: Overtaken[];
  /** Has a function print its own rows ahead of those of a person's `doctor`. */
  joinDoctor(print: () => void): void;
  /** Has a function see each command as it begins, and perhaps refuse it. */
  vetWith(vet: Wear['vet']): void;
  /** Acts on an `off` of the app's at once. True if the line is one. */
  hearAhead(line: string): boolean;
  /** Begins the first of the app's commands, or goes on with it. */
  advance(words: string[], progress?: Progress): number | Answer;
}

export function sharePort(port: Port): SharedPort {
  const offered: Offered[] = [];
  const appQueue: Overtaken[] = [];
  let typed: Session;
  let vet: Wear['vet'] = () => undefined;
  let printFindings: (() => void) | undefined;
  /** The person's commands that waited when the app last said `off`, and the one that is under way. */
  let personQueue: Overtaken[] = [];
  let personsOwn: Overtaken = { commandLine: '', offs: [] };
  let isAppsTurn = false;
  /** The names of the commands that are under way. */
  let personRuns = '';
  let appRuns = '';

  function conflict(command: string, other: string): Outcome | undefined {
    const clashes = command === other && EXCLUSIVE.indexOf(command) >= 0;
    return clashes ? refusal('busy', 'another ' + command + ' is under way') : undefined;
  }

  /** Sees each command of the person's before any other part does. */
  function beginPersons(_parts: undefined, words: string[]): Outcome | undefined {
    personRuns = '';
    personsOwn = takeOvertaken(personQueue, words);
    const refused = conflict(words[0], appRuns) || vet(words, false);
    if (!refused && printFindings && personsOwn.commandLine === 'doctor') printFindings();
    return refused;
  }

  /** Notes for how long a person's command is under way. */
  function follow(command: string, answer: Answer | undefined): Answer | undefined {
    if (typeof answer !== 'function') return answer;
    personRuns = command;
    return function (): number | Outcome {
      personRuns = '';
      const next = answer();
      if (typeof next === 'number') personRuns = command;
      return next;
    };
  }

  function offer<Parts>(commands: Commands<Parts>, parts: Parts, hear?: Hear<Parts>): void {
    function hearPersons(own: Parts, words: string[]): boolean {
      const isOff = !!hear && hear(own, words);
      if (isOff) noteOff(appQueue, words);
      return isOff;
    }
    offered.push({
      ask: (words) => commands(parts, words),
      actsAhead: (words) => !!hear && hear(parts, words),
    });
    typed.offer((own, words) => follow(words[0], commands(own, words)), parts, hear && hearPersons);
  }

  /** The `off` commands that overtake the one whose turn it is. */
  function waiting(): string[][] {
    if (isAppsTurn) return appQueue[0].offs.map(wordsOf);
    return typed.waiting().concat(personsOwn.offs.map(wordsOf));
  }

  function shareSession(session: Session): Session {
    (typed = session).offer(beginPersons, undefined);
    return Object.assign({}, session, { offer, waiting });
  }

  function hearAhead(line: string): boolean {
    const words = isOffLine(line) && wordsOf(line);
    if (!words || !offered.some((each) => each.actsAhead(words))) return false;
    personQueue = typed.waiting(true).map((each) => takeOvertaken(personQueue, each));
    noteOff(personQueue.concat([personsOwn], appQueue), words);
    return true;
  }

  function dispatch(words: string[]): Answer {
    let answer: Answer | undefined = conflict(words[0], personRuns) || vet(words, true);
    for (let i = 0; !answer && i < offered.length; i++) answer = offered[i].ask(words);
    return answer || refusal('unknown-command', 'no such command; try help');
  }

  function advance(words: string[], progress?: Progress): number | Answer {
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

  const answer: Port['answer'] = (line) => void (isAppsTurn || port.answer(line));
  const joinDoctor = (print: () => void): void => void (printFindings = print);
  return Object.assign({}, port, {
    answer,
    shareSession,
    joinDoctor,
    vetWith: (given: Wear['vet']) => void (vet = given),
    appQueue,
    advance,
    hearAhead,
  });
}
