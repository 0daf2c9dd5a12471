/**
 * One checked command on its way. It is sent again after each second of silence, which is safe: the
 * firmware runs an id once, and tells what has become of it.
 */
import type { DoneLine, EventLine, Line, RecordLine } from '../../firmware/protocol/lines.js';
import { frame, idWord, type Checked } from './check.js';
import { MAX_ROWS, unfinished, type CommandOptions } from './exchange.js';
import type { DeviceError, DeviceFailure, Link } from './link.js';
import { listedType, mergeBySeq, onlyReads, QUIET_MS, WORKING_MS } from './protocol.js';
import type { Reply, Row } from './protocol.js';

const RESEND_MS = 1000;
/** After a damaged line, which may have been the `done`: time for a row to show that more is coming. */
const RESEND_AFTER_DAMAGE_MS = 200;
/** How many answers may arrive with rows missing. */
const MOST_ANSWERS = 4;

export interface CheckedLine {
  link: Link;
  nextId(): number;
  /** The host and the firmware may be out of step, and need a new handshake. */
  onStuck(failure: DeviceFailure, reason: string): void;
}

export class CheckedExchange {
  readonly reply: Promise<Reply>;
  private id: number;
  /** Since the last `done` or damaged line. A row of an unknown type only counts. */
  private rows: (Row | undefined)[] = [];
  private answers = 0;
  private damaged = false;
  private resolve!: (reply: Reply) => void;
  private reject!: (error: DeviceError) => void;
  private readonly timers = new Map<'resend' | 'silence' | 'progress', () => void>();

  constructor(
    private readonly line: CheckedLine,
    private readonly command: string,
    private readonly options: CommandOptions,
  ) {
    this.reply = new Promise((resolve, reject) => {
      this.resolve = resolve;
      this.reject = reject;
    });
    this.id = line.nextId();
    this.noteProgress();
    this.send();
  }

  /** Any checked line but an unasked one. True once the exchange is over. */
  take({ line, id, rows, accepted }: Checked): boolean {
    if (id === undefined) this.add(line as Row | undefined);
    else if (line?.type === 'done') {
      const heard = this.rows.splice(0);
      if (id === this.id) return heard.length === rows ? this.finish(heard, line) : this.askAgain();
    } else if (id === this.id) {
      if (accepted) this.noteLife();
      else this.line.onStuck('restarted', 'restarted, or another program has taken its console');
    }
    return false;
  }

  /** A line with no check is never believed, but it can show that ours was not understood. */
  takePlain(line: Line): void {
    if (line.type !== 'done') return;
    if (line.error === 'damaged') this.noteDamage();
    else if (refusesCheck(line, this.id))
      this.line.onStuck('restarted', 'has another firmware now');
  }

  noteDamage(): void {
    this.rows = [];
    this.damaged = true;
    this.start('resend', RESEND_AFTER_DAMAGE_MS, () => this.send());
  }

  fail(failure: DeviceFailure, reason: string): void {
    this.stop();
    this.reject(unfinished(this.line.link, this.command, failure, reason));
  }

  private send(): void {
    if (this.damaged) this.options.onDamage?.();
    this.damaged = false;
    this.start('resend', RESEND_MS, () => this.send());
    this.line.link.write(frame(this.id, this.command));
  }

  private add(row: Row | undefined): void {
    if (this.rows.push(row) > MAX_ROWS) {
      return this.line.onStuck('timeout', `sent over ${MAX_ROWS} rows`);
    }
    this.noteProgress();
    this.options.onProgress?.(this.rows.length);
  }

  private finish(heard: (Row | undefined)[], done: DoneLine): true {
    const rows = heard.filter((row) => row !== undefined);
    const listed = listedType(this.command) && mergeBySeq(rows as (EventLine | RecordLine)[]);
    this.stop();
    this.resolve({ rows: listed ?? rows, done });
    return true;
  }

  /** A listing is run afresh. A change keeps its id, and so gets the answer that the firmware has kept. */
  private askAgain(): boolean {
    if (++this.answers === MOST_ANSWERS) {
      this.fail('garbled', 'sent a damaged answer; check the cable');
      return true;
    }
    if (onlyReads(this.command)) this.id = this.line.nextId();
    this.damaged = true;
    this.noteLife();
    this.send();
    return false;
  }

  private noteLife(): void {
    const limitMs = this.options.timeoutMs ?? QUIET_MS;
    this.start('resend', RESEND_MS, () => this.send());
    this.start('silence', limitMs, () =>
      this.line.onStuck('timeout', `gave no answer for ${limitMs / 1000} s`),
    );
  }

  private noteProgress(): void {
    this.noteLife();
    this.start('progress', WORKING_MS, () =>
      this.line.onStuck('timeout', `was still at work after ${WORKING_MS / 1000} s`),
    );
  }

  private start(timer: 'resend' | 'silence' | 'progress', ms: number, run: () => void): void {
    this.timers.get(timer)?.();
    this.timers.set(timer, this.line.link.after(ms, run));
  }

  private stop(): void {
    for (const cancel of this.timers.values()) cancel();
  }
}

/** How a firmware without checks answers a checked command. One with checks never does. */
export const refusesCheck = (done: DoneLine, id: number): boolean =>
  done.command === idWord(id) && done.error === 'unknown-command';
