/** Finds our place in a console that may be booting, half typed on, or busy for an earlier host. */
import { randomBytes } from 'node:crypto';
import type { Line } from '../../firmware/protocol/lines.js';
import type { Link } from './link.js';
import { toInfo, type DeviceInfo, type Row, type Unasked } from './protocol.js';

/** A bare line end would run a half-typed command. Ctrl-U drops it, and the tilde spoils it. */
const DROP_HALF_LINE = '\x15~\n';

/** The wait doubles, so that a device busy with a long command does not get its queue filled. */
const FIRST_RETRY_MS = 500;
const LAST_RETRY_MS = 4000;

/** More than the chips and channels of any board, and than the news of a few seconds. */
const MAX_LINES = 1000;

const newMarker = (): string => `sync-${randomBytes(3).toString('hex')}`;

export class Handshake {
  /** Lines that came unasked meanwhile. */
  readonly news: Unasked[] = [];
  /** It grows while the device is answering, us or an earlier host. */
  linesHeard = 0;
  private heard: 'nothing' | 'noise' | 'lines' = 'nothing';
  /** An unknown command, which the firmware names in its refusal. What follows that is ours. */
  private marker = newMarker();
  private rows: Row[] | undefined;
  private retryMs = FIRST_RETRY_MS;
  private cancelTimer = (): void => {};

  constructor(
    private readonly link: Link,
    /** No earlier listing of the journal can be running, whose rows would pass for news. */
    private idle: boolean,
    private readonly onInfo: (info: DeviceInfo) => void,
  ) {
    this.ask();
  }

  stop(): void {
    this.cancelTimer();
  }

  noteText(): void {
    if (this.heard === 'nothing') this.heard = 'noise';
  }

  /** An `info` with a row missing would misname signals, so it is asked for again. */
  noteDamage(): void {
    this.rows = undefined;
  }

  take(line: Line): void {
    this.heard = 'lines';
    this.linesHeard++;
    if (line.type === 'event' || line.type === 'record' || line.type === 'dropped') {
      if (this.idle && this.news.length < MAX_LINES) this.news.push(line);
    } else if (line.type === 'done' && line.command === this.marker) {
      this.idle = true;
      // Repeats of the marker are still on their way; they must not start a second `info`.
      this.marker = newMarker();
      this.rows = [];
      this.link.write('info\n');
      this.retryAfter(LAST_RETRY_MS);
    } else if (this.rows && line.type === 'done' && line.command === 'info') {
      const info = toInfo({ rows: this.rows, done: line });
      if (info) this.onInfo(info);
    } else if (line.type === 'done') {
      // A slow device is still working through what we sent. Asking again would only add to that.
      this.retryAfter(LAST_RETRY_MS);
    } else if (this.rows && (line.type === 'chip' || line.type === 'channel')) {
      if (this.rows.push(line) > MAX_LINES) this.rows = undefined;
      else this.retryAfter(LAST_RETRY_MS);
    }
  }

  /** Why it has not finished, to follow the link's name. */
  diagnosis(): string {
    return {
      nothing: 'is silent. Check that it is the right port, and that the board is on and flashed',
      noise:
        'does not speak the Railkeeper console. Check that it is the right port, and that the board is flashed',
      lines: 'did not say who it is. It may be busy with an earlier command, or keep restarting',
    }[this.heard];
  }

  private ask(): void {
    this.rows = undefined;
    this.link.write(`${DROP_HALF_LINE}${this.marker}\n`);
    this.retryAfter(this.retryMs);
    this.retryMs = Math.min(2 * this.retryMs, LAST_RETRY_MS);
  }

  private retryAfter(ms: number): void {
    this.cancelTimer();
    this.cancelTimer = this.link.after(ms, () => this.ask());
  }
}
