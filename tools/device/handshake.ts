/**
 * Finds our place in a console that may be booting, half typed on, or busy for an earlier host, and
 * finds out whether its firmware has checks.
 */
import type { Line } from '../../firmware/protocol/lines.js';
import { frame, isUnasked, type Checked } from './check.js';
import { CheckedExchange, refusesCheck } from './checked-exchange.js';
import type { Link } from './link.js';
import { toInfo, type DeviceInfo, type Reply, type Row, type Unasked } from './protocol.js';

/** The wait doubles, so that a device busy with a long command does not get its queue filled. */
const FIRST_RETRY_MS = 500;
const LAST_RETRY_MS = 4000;

/** More than the chips and channels of any board, and than the news of a few seconds. */
const MAX_LINES = 1000;

export interface Greeting {
  info: DeviceInfo;
  /** Lines that came unasked meanwhile. */
  news: Unasked[];
  /** The last id that the firmware has had. Absent if it has no checks. */
  lastId?: number;
}

export class Handshake {
  /** It grows while the device is answering, us or an earlier host. */
  linesHeard = 0;
  /** A line with a check has come. */
  isChecked = false;
  private heard: 'nothing' | 'noise' | 'lines' = 'nothing';
  private readonly news = { checked: [] as Unasked[], plain: [] as Unasked[] };
  /** That of our `sync`. What follows its answer is ours, be it a refusal. */
  private id: number;
  /** The `info` that is on its way: checked, or the rows of a plain one. */
  private exchange: CheckedExchange | undefined;
  private rows: Row[] | undefined;
  private retryMs = FIRST_RETRY_MS;
  private cancelTimer = (): void => {};
  private stopped = false;

  constructor(
    private readonly link: Link,
    private readonly newId: () => number,
    /** No earlier listing of the journal can be running, whose rows would pass for news. */
    private idle: boolean,
    private readonly onGreeting: (greeting: Greeting) => void,
  ) {
    this.id = newId();
    this.ask();
  }

  stop(): void {
    this.stopped = true;
    this.cancelTimer();
    this.exchange?.fail('closed', 'was closed');
  }

  noteText(): void {
    if (this.heard === 'nothing') this.heard = 'noise';
  }

  /** An `info` with a row missing would misname signals, so it is asked for again. */
  noteDamage(): void {
    this.rows = undefined;
    this.exchange?.noteDamage();
  }

  /** `gap` tells of the unasked lines that were lost ahead of this one. */
  takeChecked(checked: Checked, gap: Unasked[]): void {
    this.noteLine();
    this.isChecked = true;
    for (const line of gap) this.keep('checked', line);
    if (isUnasked(checked)) this.keep('checked', checked.line as Unasked | undefined);
    else if (this.exchange) this.exchange.take(checked);
    else if (checked.id === this.id && checked.line?.type === 'done') this.askChecked();
  }

  take(line: Line): void {
    this.noteLine();
    if (line.type === 'event' || line.type === 'record' || line.type === 'dropped') {
      this.keep('plain', line);
    } else if (this.exchange) this.exchange.takePlain(line);
    else if (line.type === 'done' && refusesCheck(line, this.id)) {
      this.idle = true;
      // Repeats of the `sync` are still on their way; they must not start a second `info`.
      this.id = this.newId();
      this.rows = [];
      this.link.write('info\n');
      this.retryAfter(LAST_RETRY_MS);
    } else if (this.rows && line.type === 'done' && line.command === 'info') {
      this.greet({ rows: this.rows, done: { ...line, unchecked: true } });
    } else if (this.rows && line.type === 'done') {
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

  private noteLine(): void {
    this.heard = 'lines';
    this.linesHeard++;
  }

  private keep(kind: 'checked' | 'plain', line: Unasked | undefined): void {
    if (line && this.idle && this.news[kind].length < MAX_LINES) this.news[kind].push(line);
  }

  private askChecked(): void {
    const { link } = this;
    this.idle = true;
    this.cancelTimer();
    const onStuck = (): void => this.exchange?.fail('timeout', 'is stuck');
    this.exchange = new CheckedExchange({ link, nextId: () => ++this.id, onStuck }, 'info', {});
    void this.exchange.reply.catch(() => undefined).then((reply) => this.endChecked(reply));
  }

  private endChecked(reply: Reply | undefined): void {
    if (this.stopped) return;
    this.exchange = undefined;
    // This runs out only if the reply is of no use.
    this.retryAfter(FIRST_RETRY_MS);
    if (reply) this.greet(reply, this.id);
    this.id = this.newId();
  }

  private greet(reply: Reply, lastId?: number): void {
    const info = toInfo(reply);
    const news = lastId === undefined ? this.news.plain : this.news.checked;
    if (info) this.onGreeting({ info, news, lastId });
  }

  private ask(): void {
    this.rows = undefined;
    this.link.write(frame(this.id, 'sync'));
    this.retryAfter(this.retryMs);
    this.retryMs = Math.min(2 * this.retryMs, LAST_RETRY_MS);
  }

  private retryAfter(ms: number): void {
    this.cancelTimer();
    this.cancelTimer = this.link.after(ms, () => this.ask());
  }
}
