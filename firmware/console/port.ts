/** Console output: a bounded queue that never waits for its reader. */
import type { Core } from '../core.js';
import { wake, type Task } from '../scheduler/scheduler.js';
import type { Line } from '../protocol/lines.js';

/** Characters that may wait. Past this, unasked lines are dropped and counted. */
const BACKLOG_LIMIT = 4096;
const SEND_CHARS = 256;
const CREDIT_LIMIT = 512;

export interface Port {
  backlog: string;
  /** Characters sent and not yet matched by rows, so that a flood of events starves no command. */
  credit: number;
  /** The line being typed, and how many characters too long it is. */
  typed: string;
  excess: number;
  /** Whole lines; a number stands for that many that there was no room for. */
  waiting: (string | number)[];
  dropped: number;
  droppedTold: number;
  task?: Task<Core>;
}

/** Hands the HAL what it will take. True if that was anything. */
export function pump(core: Core): boolean {
  const port = core.port;
  const sent = port.backlog ? core.hal.send(port.backlog.substr(0, SEND_CHARS)) : 0;
  if (!sent) return false;
  port.backlog = port.backlog.substr(sent);
  port.credit = Math.min(port.credit + sent, CREDIT_LIMIT);
  return true;
}

/** True if a command may print another row. */
export function hasRoom(port: Port): boolean {
  return port.backlog.length < SEND_CHARS || port.credit > 0;
}

/** A command's own line, which is never dropped. */
export function answer(core: Core, line: Line | string): void {
  const text = typeof line === 'string' ? line : JSON.stringify(line);
  core.port.backlog += text + '\n';
  core.port.credit = Math.max(core.port.credit - text.length - 1, -BACKLOG_LIMIT);
}

/** An unasked line. */
export function announceLine(core: Core, text: string): void {
  const port = core.port;
  if (port.backlog.length + text.length > BACKLOG_LIMIT) port.dropped++;
  else port.backlog += text + '\n';
  pump(core);
  wake(core, port.task);
}
