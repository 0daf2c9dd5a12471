/** The console task: runs one command at a time, a row a step. */
import { mayUse } from '../protocol/features.js';
import type { DoneLine, Outcome } from '../protocol/lines.js';
import { refusal, type Progress } from '../protocol/outcome.js';
import { PRIORITY_CONSOLE } from '../scheduler/priorities.js';
import { AT_ONCE, FINISHED, WHEN_WOKEN, startJob, type Scheduler } from '../scheduler/scheduler.js';
import { withText, type Port } from './port.js';
import { COMMAND_CHARS, LINE_LIMIT, TOO_LONG, WAITING_LIMIT, createTyping } from './typing.js';

/** A FIFO of 128 characters lasts 11 ms at 115200 baud. */
const PUMP_US = 4000;
/** Commands wait this long for the first readings, so that they tell of the board and not of the start. */
const START_WAIT_US = 2_000_000;
/**
 * A checked command is `@ID COMMAND @CRC`. No plain command has this mark, and it is at both ends, so
 * one wrong character leaves no piece that could pass for a plain command.
 */
const MARK = '@';
/** A checked command waits for its turn as its id, this, and its words. No typed line holds a tab. */
const AFTER_ID = '\t';
/** The one checked command that may have any id. */
const SYNC = 'sync';
/** The id of an `off` that a host sends ahead of the command itself. It acts at once, and has no answer. */
const AHEAD_ID = 0;

/** What a command returns: how it ended, or the steps that lead to that. */
export type Answer = Outcome | Progress;

/** Returns nothing for a command that is not its own. `words[0]` is in lower case. */
export type Commands<Parts> = (parts: Parts, words: string[]) => Answer | undefined;

/** Acts on a line that cannot wait for its turn, as it is typed. True if it is such a line. */
export type Hear<Parts> = (parts: Parts, words: string[]) => boolean;

export interface Session {
  /** Adds some commands, with the parts that they use. Those added first are asked first. */
  offer<Parts>(commands: Commands<Parts>, parts: Parts, hear?: Hear<Parts>): void;
  /** The words of the lines that have been heard, and wait for their turn to be answered. An app may ask for `all` that wait. */
  waiting(all?: boolean): string[][];
  receive(text: string): void;
  /** Prints an unasked line. */
  announce(text: string): void;
}

export interface SessionParts {
  scheduler: Scheduler;
  port: Port;
  /** The board's name, as JSON. */
  title: string;
  isStarting(): boolean;
}

interface Offer<Parts> {
  commands(parts: Parts, words: string[]): Answer | undefined;
  hear?(parts: Parts, words: string[]): boolean;
  parts: Parts;
}

/** Only a line that may switch something off, or to step 0, is taken apart ahead of its turn. */
export function isOffLine(line: string): boolean {
  const end = line.substr(-4).toLowerCase();
  return line.charAt(0) !== TOO_LONG && (end === ' off' || end.charAt(3) === '0');
}

export function wordsOf(line: string): string[] {
  const words = line
    .substr(line.indexOf(AFTER_ID) + 1)
    .trim()
    .split(' ')
    .filter((word) => word !== '');
  words[0] = (words[0] || '').substr(0, COMMAND_CHARS).toLowerCase();
  return words;
}

export function createSession(parts: SessionParts): Session {
  const { scheduler, port } = parts;
  const offers: Offer<unknown>[] = [];
  /** Ids count up from a `sync`. So no command is run twice, nor after a restart that its sender has missed. */
  let lastId = -1;
  /** A line whose turn has come still waits until it is carried out, and an app's `off` overtakes it. */
  let taken: string[] = [];

  function isHeard(line: string): boolean {
    return (
      isOffLine(line) && offers.some(({ hear, parts: own }) => hear && hear(own, wordsOf(line)))
    );
  }

  function admit(typed: string, hasRoom: boolean): string | undefined {
    const end = typed.charAt(0) === MARK ? typed.lastIndexOf(MARK) + 1 : 0;
    const isWhole = end && typed.substr(end) === port.crcOf(typed.substr(0, end));
    const id = isWhole ? parseInt(typed.substr(1), 10) : -1;
    let line = typed;
    if (id >= 0) {
      const command = typed.substring(typed.indexOf(' '), end - 1).trim();
      if (id === AHEAD_ID) {
        isHeard(command);
        return '';
      }
      if (id === lastId || (id !== lastId + 1 && command !== SYNC)) {
        port.acknowledge(id, id === lastId);
        return '';
      }
      line = id + AFTER_ID + command;
    }
    // A line that has been acted on needs its answer, so it has more room.
    if (!isHeard(line) && !hasRoom) return undefined;
    if (id > 0) lastId = id;
    return line;
  }

  const typing = createTyping(() => scheduler.wake(task), admit);

  function finish(command: string, outcome: Outcome): void {
    const done: DoneLine = { type: 'done', command, ok: !outcome.error };
    port.finish(withText(Object.assign(done, outcome), 'board', outcome.product && parts.title));
  }

  function dispatch(words: string[]): Answer {
    for (let i = 0; i < offers.length; i++) {
      const answer = offers[i].commands(offers[i].parts, words);
      if (answer) return answer;
    }
    return refusal('unknown-command', 'no such command; try help');
  }

  /** Sends what it can, and says when to send more. */
  function flush(): number {
    return port.flush() ? scheduler.nowUs + PUMP_US : WHEN_WOKEN;
  }

  function startCommand(line: string): number {
    const words = wordsOf(line);
    const command = words[0];
    let progress: Progress | undefined;
    let dueUs = 0;
    const isChecked = line.indexOf(AFTER_ID) > 0;
    // A listing can be asked for again. The rows of a change cannot, so they are kept.
    const keepsRows = command === 'clear' || (command === 'output' && words.length > 1);
    if (isChecked) port.begin(parseInt(line, 10), keepsRows);
    if (mayUse('app')) taken = [line];

    function advance(): number | Outcome {
      if (progress) return progress();
      if (mayUse('app')) taken = [];
      if (line.charAt(0) === TOO_LONG)
        return refusal('line-too-long', 'a line holds ' + LINE_LIMIT + ' characters');
      if (!isChecked && line.indexOf(MARK) >= 0)
        return refusal('damaged', 'the line has an @ and fails its check; nothing was done');
      const answer = isChecked && command === SYNC ? {} : dispatch(words);
      if (typeof answer !== 'function') return answer;
      progress = answer;
      return AT_ONCE;
    }

    function job(): number {
      if (scheduler.nowUs >= dueUs && port.hasRoom()) {
        const result = advance();
        if (typeof result !== 'number') {
          finish(command, result);
          return FINISHED;
        }
        dueUs = result;
      }
      const pumpUs = flush();
      return port.hasRoom() ? Math.min(dueUs, pumpUs) : pumpUs;
    }

    return startJob(task, job, () =>
      finish(command, refusal('internal-error', 'the command threw; see events')),
    );
  }

  function step(): number {
    const pumpUs = flush();
    if (!typing.hasLine() || !port.hasRoom()) return pumpUs;
    if (scheduler.nowUs <= START_WAIT_US && parts.isStarting()) return scheduler.nowUs + PUMP_US;
    const line = typing.takeLine();
    if (line) return startCommand(line);
    finish('', refusal('busy', WAITING_LIMIT + ' commands were waiting; this one was not run'));
    return AT_ONCE;
  }

  const task = scheduler.add({
    name: 'console',
    priority: PRIORITY_CONSOLE,
    deadlineUs: 2000,
    step,
  });

  return {
    offer: (commands, own, hear) => offers.push({ commands, hear, parts: own }),
    waiting: mayUse('app')
      ? (all) =>
          (all ? taken : [])
            .concat(typing.lines())
            .filter((line) => all || isOffLine(line))
            .map(wordsOf)
      : () => typing.lines().filter(isOffLine).map(wordsOf),
    receive: typing.receive,
    announce(text) {
      port.announce(text);
      scheduler.wake(task);
    },
  };
}
