/** The console's serial port: 115200 baud each way, behind a small transmit FIFO. */
import type { TypedLine } from '../../firmware/protocol/typed-lines.js';
import type { Clock, Timer } from './clock.js';

const FIFO_CHARACTERS = 128;
/** A start bit, eight data bits and a stop bit. */
const CHARACTER_US = 10e6 / 115_200;
/** Input reaches the firmware in pieces of at most this. */
const PIECE_CHARACTERS = 64;
/** Keeps rounding from leaving a character a hair short of sent. */
const ROUNDING = 1e-6;

/** A line with no field known. Every `TypedLine` is one, which suits a field whose name is computed. */
export interface ConsoleLine {
  type: string;
  [field: string]: unknown;
}

/** Typed lines, among which a `ConsoleLine` can be looked for. */
export interface Lines extends Array<TypedLine> {
  includes(line: ConsoleLine, from?: number): boolean;
  indexOf(line: ConsoleLine, from?: number): number;
  lastIndexOf(line: ConsoleLine, from?: number): number;
}

export interface OutputLine {
  /** When its last character left the port. */
  atUs: number;
  text: string;
  /** Absent when the text is not a JSON object with a `type`, as when a reset cut it short. */
  line?: TypedLine;
}

/** Leaves out a line's `n` and `crc`, which only guard it on a cable. */
function parse(text: string): TypedLine | undefined {
  try {
    const value = JSON.parse(text) as ConsoleLine | null;
    if (typeof value?.type !== 'string') return undefined;
    delete value.n;
    delete value.crc;
    return value as TypedLine;
  } catch {
    return undefined;
  }
}

export class Serial {
  readonly lines: TypedLine[] = [];
  readonly output: OutputLine[] = [];
  readonly textListeners = new Set<(text: string) => void>();
  readonly lineListeners = new Set<(line: TypedLine, atUs: number) => void>();
  private stalled = false;
  private fifo = '';
  /** When the first character in the FIFO began to leave. */
  private headUs = 0;
  private partial = '';
  private readonly typed: { atUs: number; text: string }[] = [];
  private readonly draining: Timer;

  constructor(
    private readonly clock: Clock,
    private readonly keep: boolean,
  ) {
    this.draining = clock.timer(() => this.drain());
  }

  /** While blocked nothing leaves the FIFO, as when flow control holds it. */
  get blocked(): boolean {
    return this.stalled;
  }

  set blocked(blocked: boolean) {
    this.drain();
    if (this.stalled) this.headUs = this.clock.nowUs;
    this.stalled = blocked;
    this.schedule();
  }

  /** When the next piece of input has arrived. */
  get nextInputUs(): number {
    return this.typed.length ? this.typed[0].atUs : Infinity;
  }

  type(text: string): void {
    let atUs = Math.max(this.clock.nowUs, this.typed[this.typed.length - 1]?.atUs ?? 0);
    for (let from = 0; from < text.length; from += PIECE_CHARACTERS) {
      const piece = text.slice(from, from + PIECE_CHARACTERS);
      this.typed.push({ atUs: (atUs += piece.length * CHARACTER_US), text: piece });
    }
  }

  takeInput(): string {
    return this.typed.shift()?.text ?? '';
  }

  /** The firmware's side. Returns how many characters fitted. */
  send(text: string): number {
    this.drain();
    if (!this.fifo) this.headUs = this.clock.nowUs;
    const taken = text.slice(0, FIFO_CHARACTERS - this.fifo.length);
    this.fifo += taken;
    this.schedule();
    return taken.length;
  }

  /** A reset loses both directions. The boot ROM's chatter then ends any half line. */
  reset(): void {
    this.drain();
    this.fifo = '';
    this.typed.length = 0;
    this.draining.stop();
    if (this.partial) this.emit('\n');
  }

  private drain(): void {
    if (this.stalled || !this.fifo) return;
    const count = Math.floor((this.clock.nowUs - this.headUs) / CHARACTER_US + ROUNDING);
    const sent = this.fifo.slice(0, count);
    this.fifo = this.fifo.slice(count);
    this.headUs += sent.length * CHARACTER_US;
    this.schedule();
    if (sent) this.emit(sent);
  }

  /** Comes back at the end of the next line, or when the FIFO is empty. */
  private schedule(): void {
    if (this.stalled || !this.fifo) return this.draining.stop();
    const count = this.fifo.indexOf('\n') + 1 || this.fifo.length;
    const us = this.headUs + count * CHARACTER_US - this.clock.nowUs;
    // After days of simulated time a smaller step could vanish in the sum, and never end.
    this.draining.start(Math.max(us, 0.01));
  }

  private emit(sent: string): void {
    const texts = (this.partial + sent).split('\n');
    this.partial = texts.pop() ?? '';
    for (const listener of this.textListeners) listener(sent);
    for (const ended of texts) {
      const text = ended.endsWith('\r') ? ended.slice(0, -1) : ended;
      const line = parse(text);
      if (this.keep) this.output.push({ atUs: this.clock.nowUs, text, line });
      if (!line) continue;
      if (this.keep) this.lines.push(line);
      for (const listener of this.lineListeners) listener(line, this.clock.nowUs);
    }
  }
}
