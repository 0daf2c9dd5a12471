/** One plain command on its way to a firmware without checks. It is sent once, and never again. */
import type { DoneLine, EventLine, RecordLine } from '../../firmware/protocol/lines.js';
import { DeviceError, type DeviceFailure, type Link } from './link.js';
import { listedType, mergeBySeq, onlyReads, quietLimitMs, wordsOf } from './protocol.js';
import type { Reply, Row } from './protocol.js';

/** Far more than a journal holds. It ends a listing from a device that never stops. */
export const MAX_ROWS = 100_000;

export interface CommandOptions {
  /** How long the device may go without a sign of the command. */
  timeoutMs?: number;
  /** Called with the number of rows so far. */
  onProgress?: (rows: number) => void;
  /** Called when the command is sent again because the cable damaged something. */
  onDamage?: () => void;
}

/** `reason` reads on from the link's name. */
export function unfinished(
  link: Link,
  command: string,
  failure: DeviceFailure,
  reason: string,
): DeviceError {
  const doubt = onlyReads(command)
    ? ''
    : ' The command is not confirmed, and may have taken effect: look at the board first.';
  return new DeviceError(failure, `"${command}" did not finish: ${link.name} ${reason}.${doubt}`);
}

export class Exchange {
  readonly reply: Promise<Reply>;
  readonly lists: 'event' | 'record' | undefined;
  /** A line was lost, so the rows may be incomplete. */
  private damaged = false;
  private rows: Row[] = [];
  private resolve!: (reply: Reply) => void;
  private reject!: (error: DeviceError) => void;
  private cancelTimer = (): void => {};

  constructor(
    private readonly link: Link,
    private readonly command: string,
    private readonly options: CommandOptions,
    private readonly onStuck: (failure: DeviceFailure, reason: string) => void,
  ) {
    this.lists = listedType(command);
    this.reply = new Promise((resolve, reject) => {
      this.resolve = resolve;
      this.reject = reject;
    });
    this.restartTimer();
    link.write(`${command}\n`);
  }

  /** `live` lines do not show that the command is making progress. */
  add(row: Row, live = false): void {
    if (this.rows.push(row) > MAX_ROWS)
      return this.onStuck('timeout', `sent over ${MAX_ROWS} rows`);
    if (!live) this.restartTimer();
    this.options.onProgress?.(this.rows.length);
  }

  noteDamage(): void {
    this.damaged = true;
  }

  /** Returns false for the `done` of some other command, whose rows are then dropped. */
  finish(done: DoneLine): boolean {
    // The firmware shortens the name of a command that it does not know.
    const [name] = wordsOf(this.command);
    if (done.ok ? done.command !== name : !name.startsWith(done.command)) {
      this.rows = [];
      // Most likely that was our command, with a letter changed. Its answer would never come.
      if (done.error === 'unknown-command')
        this.onStuck('garbled', 'heard another command; check the cable');
      return false;
    }
    this.cancelTimer();
    if (this.damaged && onlyReads(this.command)) {
      this.fail('garbled', 'sent a damaged answer; check the cable');
    } else {
      const rows = this.lists ? mergeBySeq(this.rows as (EventLine | RecordLine)[]) : this.rows;
      this.resolve({ rows, done: done.product ? { ...done, unchecked: true } : done });
    }
    return true;
  }

  fail(failure: DeviceFailure, reason: string): void {
    this.cancelTimer();
    this.reject(unfinished(this.link, this.command, failure, reason));
  }

  private restartTimer(): void {
    const limitMs = this.options.timeoutMs ?? quietLimitMs(this.command);
    this.cancelTimer();
    this.cancelTimer = this.link.after(limitMs, () =>
      this.onStuck('timeout', `gave no answer for ${limitMs / 1000} s`),
    );
  }
}
