/** Console output: a bounded queue that never waits for its reader. */
import type { Hal } from '../../hal/hal.js';
import type { Line } from '../protocol/lines.js';

/** Characters that may wait. Past this, unasked lines are dropped and counted. */
const BACKLOG_LIMIT = 4096;
const SEND_CHARS = 256;
const CREDIT_LIMIT = 512;

export interface Port {
  /** A command's own line, which is never dropped. */
  answer(line: Line | string): void;
  /** An unasked line. */
  announce(text: string): void;
  /** True if a command may print another row. */
  hasRoom(): boolean;
  /** Hands the HAL what it will take, and tells of lines that were dropped. True if more is waiting. */
  flush(): boolean;
  dropped(): number;
}

/**
 * A line as JSON, with one more property. The engines escape text differently, so the host has
 * written the user's own text as JSON already.
 */
export function withText(line: Line, key: string, json: string | undefined): string {
  const text = JSON.stringify(line);
  return json ? text.substr(0, text.length - 1) + ',"' + key + '":' + json + '}' : text;
}

export function createPort(hal: Pick<Hal, 'send'>): Port {
  let backlog = '';
  /** Characters sent and not yet matched by rows, so that a flood of events starves no command. */
  let credit = 0;
  let dropped = 0;
  let droppedTold = 0;

  function pump(): void {
    const sent = backlog ? hal.send(backlog.substr(0, SEND_CHARS)) : 0;
    if (!sent) return;
    backlog = backlog.substr(sent);
    credit = Math.min(credit + sent, CREDIT_LIMIT);
  }

  function hasRoom(): boolean {
    return backlog.length < SEND_CHARS || credit > 0;
  }

  function answer(line: Line | string): void {
    const text = typeof line === 'string' ? line : JSON.stringify(line);
    backlog += text + '\n';
    credit = Math.max(credit - text.length - 1, -BACKLOG_LIMIT);
  }

  return {
    answer,
    hasRoom,
    announce(text) {
      if (backlog.length + text.length > BACKLOG_LIMIT) dropped++;
      else backlog += text + '\n';
      pump();
    },
    flush() {
      pump();
      if (dropped > droppedTold && hasRoom()) {
        answer({ type: 'dropped', count: dropped - droppedTold });
        droppedTold = dropped;
      }
      return backlog !== '';
    },
    dropped: () => dropped,
  };
}
