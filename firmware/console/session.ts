/** Console input, and the task that runs one command at a time. */
import type { Answer, Core } from '../core.js';
import { AT_ONCE, FINISHED, WHEN_WOKEN, wake, type Task } from '../scheduler/scheduler.js';
import { reasonOf } from '../supervisor/channels.js';
import type { DoneLine, Outcome } from '../protocol/lines.js';
import { refusal } from './parse.js';
import { answer, hasRoom, pump } from './port.js';

const LINE_LIMIT = 256;
const WAITING_LIMIT = 32;
/** How much of an unknown command is repeated in its `done`. */
const COMMAND_CHARS = 32;
/** Starts a waiting line that was too long. No typed line holds a control character. */
const TOO_LONG = '\n';
/** Either discards the line so far. */
const CTRL_C = 0x03;
const CTRL_U = 0x15;
/** A FIFO of 128 characters lasts 11 ms at 115200 baud. */
const PUMP_US = 4000;
const START_WAIT_US = 2_000_000;

function endLine(core: Core): void {
  const port = core.port;
  const waiting = port.waiting;
  const line = port.excess ? TOO_LONG + port.typed.substr(0, COMMAND_CHARS) : port.typed.trim();
  const last = waiting[waiting.length - 1];
  port.typed = '';
  port.excess = 0;
  if (!line) return;
  if (waiting.length < WAITING_LIMIT) waiting.push(line);
  else if (typeof last === 'number') waiting[waiting.length - 1] = last + 1;
  else waiting.push(1);
  wake(core, port.task);
}

export function receive(core: Core, text: string): void {
  const port = core.port;
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code === 0x0a || code === 0x0d) endLine(core);
    else if (code === CTRL_C || code === CTRL_U) {
      port.typed = '';
      port.excess = 0;
    } else if (code === 0x08 || code === 0x7f) {
      if (port.excess) port.excess--;
      else port.typed = port.typed.substr(0, port.typed.length - 1);
    } else if (port.typed.length === LINE_LIMIT) port.excess++;
    // Anything else spoils its word, and is not skipped: "0.9<noise>5V" must not move a rail.
    else port.typed += code === 0x09 ? ' ' : code < 0x20 || code > 0x7e ? '?' : text.charAt(i);
  }
}

function finish(core: Core, command: string, outcome: Outcome): void {
  const done: DoneLine = { type: 'done', command, ok: !outcome.error };
  let text = JSON.stringify(Object.assign(done, outcome));
  // The engines escape other characters differently, so the host has done that for the name.
  if (outcome.product)
    text = text.substr(0, text.length - 1) + ',"board":' + core.tables.title + '}';
  answer(core, text);
}

function dispatch(core: Core, words: string[]): Answer | Outcome {
  for (let i = 0; i < core.commands.length; i++) {
    const result = core.commands[i](core, words);
    if (result) return result;
  }
  return refusal('unknown-command', 'no such command; try help');
}

/** Sends what it can, and says when to send more. */
function flush(core: Core): number {
  const port = core.port;
  pump(core);
  if (port.dropped > port.droppedTold && hasRoom(port)) {
    answer(core, { type: 'dropped', count: port.dropped - port.droppedTold });
    port.droppedTold = port.dropped;
  }
  return port.backlog ? core.nowUs + PUMP_US : WHEN_WOKEN;
}

function startCommand(core: Core, task: Task<Core>, line: string): void {
  const words = line
    .trim()
    .split(' ')
    .filter((word) => word !== '');
  const command = (words[0] = (words[0] || '').substr(0, COMMAND_CHARS).toLowerCase());
  let run: Answer | undefined;
  let dueUs = 0;

  function step(): number | Outcome {
    if (run) return run();
    if (line.charAt(0) === TOO_LONG) {
      return refusal('line-too-long', 'a line holds ' + LINE_LIMIT + ' characters');
    }
    const result = dispatch(core, words);
    if (typeof result !== 'function') return result;
    run = result;
    return AT_ONCE;
  }

  task.abort = () => {
    finish(core, command, refusal('internal-error', 'the command threw; see events'));
  };
  task.job = function (): number {
    if (core.nowUs >= dueUs && hasRoom(core.port)) {
      const result = step();
      if (typeof result !== 'number') {
        task.abort = undefined;
        finish(core, command, result);
        return FINISHED;
      }
      dueUs = result;
    }
    const pumpUs = flush(core);
    return hasRoom(core.port) ? Math.min(dueUs, pumpUs) : pumpUs;
  };
}

/** Commands wait for the first readings, so that they tell of the board and not of the start. */
function isStarting(core: Core): boolean {
  if (core.nowUs > START_WAIT_US) return false;
  if (!core.journal.mounted) return true;
  for (let i = 0; i < core.tables.channels.length; i++) {
    if (reasonOf(core, i) === 'starting') return true;
  }
  return !!core.power && core.power.state === 'unknown' && core.chips.every((chip) => chip.usable);
}

export function serveConsole(core: Core, task: Task<Core>): number {
  const waiting = core.port.waiting;
  const pumpUs = flush(core);
  if (!waiting.length || !hasRoom(core.port)) return pumpUs;
  if (isStarting(core)) return core.nowUs + PUMP_US;
  const line = waiting.shift()!;
  if (typeof line === 'string') startCommand(core, task, line);
  else {
    if (line > 1) waiting.unshift(line - 1);
    finish(
      core,
      '',
      refusal('busy', WAITING_LIMIT + ' commands were waiting; this one was not run'),
    );
  }
  return AT_ONCE;
}
