/** One command on its way: gathers its rows until its `done`, a time-out or a failure. */
import type { DoneLine, EventLine, RecordLine } from '../../firmware/protocol/lines.js';
import { DeviceError, type Link } from './link.js';
import { listedType, mergeBySeq, onlyReads, quietLimitMs, wordsOf } from './protocol.js';
import type { Reply, Row } from './protocol.js';

/** Far more than a journal holds. It ends a listing from a device that never stops. */
const MAX_ROWS = 100_000;

export interface CommandOptions {
  /** How long the device may go without sending a row. */
  timeoutMs?: number;
  /** Called with the number of rows so far. */
  onProgress?: (rows: number) => void;
}

export class Exchange {
  readonly reply: Promise<Reply>;
  readonly lists: 'event' | 'record' | undefined;
  /** A line was lost, so the rows may be incomplete. */
  damaged = false;
  private rows: Row[] = [];
  private resolve!: (reply: Reply) => void;
  private reject!: (error: DeviceError) => void;
  private cancelTimer = (): void => {};

  constructor(
    private readonly link: Link,
    private readonly command: string,
    private readonly options: CommandOptions,
    private readonly onStuck: (reason: string) => void,
  ) {
    this.lists = listedType(command);
    this.reply = new Promise((resolve, reject) => {
      this.resolve = resolve;
      this.reject = reject;
    });
    this.restartTimer();
  }

  /** `live` lines do not show that the command is making progress. */
  add(row: Row, live = false): void {
    if (this.rows.push(row) > MAX_ROWS) return this.onStuck(`sent over ${MAX_ROWS} rows`);
    if (!live) this.restartTimer();
    this.options.onProgress?.(this.rows.length);
  }

  /** Returns false for the `done` of some other command, whose rows are then dropped. */
  finish(done: DoneLine): boolean {
    // The firmware shortens the name of a command that it does not know.
    const [name] = wordsOf(this.command);
    if (done.ok ? done.command !== name : !name.startsWith(done.command)) {
      this.rows = [];
      return false;
    }
    this.cancelTimer();
    if (this.damaged && onlyReads(this.command)) {
      this.fail('garbled', 'sent a damaged answer; check the cable');
    } else {
      const rows = this.lists ? mergeBySeq(this.rows as (EventLine | RecordLine)[]) : this.rows;
      this.resolve({ rows, done });
    }
    return true;
  }

  fail(failure: DeviceError['failure'], reason: string): void {
    this.cancelTimer();
    const doubt = onlyReads(this.command)
      ? ''
      : ' The command was not sent again and may have taken effect: look at the board first.';
    const message = `"${this.command}" did not finish: ${this.link.name} ${reason}.${doubt}`;
    this.reject(new DeviceError(failure, message));
  }

  private restartTimer(): void {
    const limitMs = this.options.timeoutMs ?? quietLimitMs(this.command);
    this.cancelTimer();
    this.cancelTimer = this.link.after(limitMs, () =>
      this.onStuck(`gave no answer for ${limitMs / 1000} s`),
    );
  }
}
