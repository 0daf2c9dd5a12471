/** The console commands that come with an app: `app`, and those that it adds itself. */
import { helpCommand } from '../console/help.js';
import { isWord, madeOf, usage } from '../console/parse.js';
import type { Port } from '../console/port.js';
import type { Answer } from '../console/session.js';
import { COMMAND_CHARS } from '../console/typing.js';
import type { Outcome } from '../protocol/lines.js';
import { PROGRESS_POLL_US, refusal } from '../protocol/outcome.js';
import type { Tables } from '../protocol/tables.js';
import { AT_ONCE, type Clock } from '../scheduler/scheduler.js';
import { callbackOf, type Callback, type Calls } from './calls.js';
import { demand, plainText } from './limits.js';

const COMMAND_LIMIT = 16;
const MESSAGE_CHARS = 200;
const APP_USAGE = 'app [start | stop]';
/**
 * The firmware's own, whether or not this image has them. The full stop is for Espruino, whose `indexOf`
 * finds a text if the searched one merely ends in its beginning.
 */
export const FIRMWARE_COMMANDS =
  ' app apply board calibrate clear config doctor events faults help info input margin output peaks power snapshots stats status sync tag time vid volatile .';

type Handler = (words: string[]) => unknown;

interface Added {
  word: string;
  /** Left out from when the app throws or stops, until it adds the command again. */
  callback?: Callback;
}

/** A command that waits for the app's turn. */
interface Asked {
  words: string[];
  outcome?: Outcome;
}

export interface AppCommands {
  addCommand(name: string, handler: Handler): void;
  /** Answers `app`, `help` and the app's own commands. */
  answerTo(words: string[]): Answer | undefined;
  /** The call that has just been made was cut short. With `all`, no other will be made. */
  fail(message: string, all: boolean): void;
}

export interface CommandParts {
  tables: Tables;
  port: Port;
  clock: Clock;
  calls: Pick<Calls, 'post'>;
  wakeApp(): void;
  /** `app`, and with `on` also `app start` or `app stop`. */
  switchApp(on?: boolean): Outcome;
}

export function createAppCommands(parts: CommandParts): AppCommands {
  const added: Added[] = [];
  /** Oldest first. The console has one at most, and so has the app. */
  const asked: Asked[] = [];
  let running: Asked | undefined;

  const findAdded = (word: string): Added | undefined =>
    added.filter((each) => each.word === word)[0];

  function addCommand(name: string, handler: Handler): void {
    const word = name.toLowerCase();
    const isName = madeOf(
      word.substr(0, COMMAND_CHARS + 1),
      'abcdefghijklmnopqrstuvwxyz0123456789_-',
    );
    demand(isName && word.length < COMMAND_CHARS, "a command's name is a short word");
    const known = findAdded(word);
    const isOurs = FIRMWARE_COMMANDS.indexOf(' ' + word + ' ') >= 0;
    demand(!isOurs && !(known && known.callback), 'there is already a command named', word);
    demand(
      known || added.length < COMMAND_LIMIT,
      'an app has at most ' + COMMAND_LIMIT + ' commands',
    );
    const callback = callbackOf(handler, 'the command ' + word, function (): void {
      const request = (running = asked.splice(0, 1)[0]);
      const result = handler(request.words.slice(1));
      const message = result === undefined ? undefined : ('' + result).substr(0, MESSAGE_CHARS);
      request.outcome = { message };
      running = undefined;
    });
    if (known) known.callback = callback;
    else added.push({ word, callback });
  }

  function askApp({ callback }: Added, words: string[]): Answer {
    if (!callback) return refusal('app-stopped', 'the app is not running; see app');
    const request: Asked = { words };
    asked.push(request);
    parts.calls.post(callback);
    parts.wakeApp();
    return function (): number | Outcome {
      const outcome = request.outcome;
      if (outcome && outcome.message) outcome.message = plainText(outcome.message, MESSAGE_CHARS);
      return outcome || parts.clock.nowUs + PROGRESS_POLL_US;
    };
  }

  function help(words: string[]): Answer | undefined {
    const ours = helpCommand(parts, words);
    const rows = [[APP_USAGE, "the board's own TypeScript"]].concat(
      added.map(({ word }) => [word, 'added by the app']),
    );
    if (typeof ours !== 'function') return ours;
    return function (): number | Outcome {
      const next = ours();
      const row = typeof next !== 'number' && rows.shift();
      if (row) parts.port.answer({ type: 'help', usage: row[0], message: row[1] });
      return row ? AT_ONCE : next;
    };
  }

  function answerTo(words: string[]): Answer | undefined {
    if (words[0] === 'help') return help(words);
    const own = findAdded(words[0]);
    if (words[0] !== 'app') return own && askApp(own, words);
    if (words.length === 1) return parts.switchApp();
    const on = isWord(words[1], 'start');
    const isValid = words.length === 2 && (on || isWord(words[1], 'stop'));
    return isValid ? parts.switchApp(on) : usage(APP_USAGE);
  }

  function fail(message: string, all: boolean): void {
    if (running) running.outcome = refusal('app-failed', message);
    running = undefined;
    if (!all) return;
    asked
      .splice(0, asked.length)
      .forEach((each) => (each.outcome = refusal('app-failed', message)));
    added.forEach((each) => (each.callback = undefined));
  }

  return { addCommand, answerTo, fail };
}
