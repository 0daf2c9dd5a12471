/** Console output: a bounded queue that never waits for its reader. */
import type { Hal } from '../../hal/hal.js';
import type { Line } from '../protocol/lines.js';
import { crcOf, sealed, type Checker } from './check.js';

/** Characters that may wait. Past this, unasked lines are dropped and counted. */
const BACKLOG_LIMIT = 4096;
const SEND_CHARS = 256;
const CREDIT_LIMIT = 512;

export interface Port {
  /** The lines up to `finish` answer a checked command. With `keepsRows`, a repeat gets its rows too. */
  begin(id: number, keepsRows: boolean): void;
  /** A command's own row, which is never dropped. */
  answer(line: Line | string): void;
  /** A command's `done`. */
  finish(done: string): void;
  /** Answers a checked line that is not to be run: with the answer that it has had, or with an `ack`. */
  acknowledge(id: number, accepted: boolean): void;
  /** An unasked line. */
  announce(text: string): void;
  /** True if a command may print another row. */
  hasRoom(): boolean;
  /** Hands the HAL what it will take, and tells of lines that were dropped. True if more is waiting. */
  flush(): boolean;
  dropped(): number;
  crcOf(text: string): string;
}

/**
 * A line as JSON, with one more property. The engines escape text differently, so the host has
 * written the user's own text as JSON already.
 */
export function withText(line: Line, key: string, json: string | undefined): string {
  const text = JSON.stringify(line);
  return json ? text.substr(0, text.length - 1) + ',"' + key + '":' + json + '}' : text;
}

export function createPort(hal: Checker & Pick<Hal, 'send'>): Port {
  let backlog = '';
  /** Characters sent and not yet matched by rows, so that a flood of events starves no command. */
  let credit = 0;
  let dropped = 0;
  let droppedTold = 0;
  /** Unasked lines are numbered, so that a reader can tell when it has missed one. */
  let announced = 0;
  /** The checked command that is running, or 0, and its rows so far. */
  let id = 0;
  let rows = 0;
  /** The last checked command that has finished, and the answer to give if it comes again. */
  let keptId = 0;
  let keptRows: string | undefined;
  let keptDone = '';

  function pump(): void {
    const sent = backlog ? hal.send(backlog.substr(0, SEND_CHARS)) : 0;
    if (!sent) return;
    backlog = backlog.substr(sent);
    credit = Math.min(credit + sent, CREDIT_LIMIT);
  }

  function hasRoom(): boolean {
    return backlog.length < SEND_CHARS || credit > 0;
  }

  function put(text: string): void {
    backlog += text + '\n';
    credit = Math.max(credit - text.length - 1, -BACKLOG_LIMIT);
  }

  function numbered(text: string): string {
    return sealed(hal, text, ',"n":' + ++announced);
  }

  function checkedDone(): string {
    return sealed(hal, keptDone, ',"id":' + keptId + ',"rows":' + rows + ',"n":' + announced);
  }

  return {
    hasRoom,
    begin(given, keepsRows) {
      id = given;
      rows = keptId = 0;
      keptRows = keepsRows ? '' : undefined;
    },
    answer(line) {
      let text = typeof line === 'string' ? line : JSON.stringify(line);
      if (id) {
        text = sealed(hal, text, '');
        rows++;
        if (keptRows !== undefined) keptRows += text + '\n';
      }
      put(text);
    },
    finish(done) {
      if (!id) return put(done);
      keptDone = done;
      keptId = id;
      id = 0;
      put(checkedDone());
    },
    acknowledge(given, accepted) {
      if (!hasRoom()) return;
      if (accepted && given === keptId) put((keptRows || '') + checkedDone());
      else put(sealed(hal, '{"type":"ack"}', ',"id":' + given + ',"accepted":' + accepted));
    },
    announce(text) {
      if (backlog.length + text.length > BACKLOG_LIMIT) dropped++;
      else {
        const line = numbered(text);
        backlog += line + '\n';
      }
      pump();
    },
    flush() {
      pump();
      if (dropped > droppedTold && hasRoom()) {
        put(numbered('{"type":"dropped","count":' + (dropped - droppedTold) + '}'));
        droppedTold = dropped;
      }
      return backlog !== '';
    },
    dropped: () => dropped,
    crcOf: (text) => crcOf(hal, text),
  };
}
