/** The FPGA as a second master that takes the bus for a time, while the firmware runs on. */
import { toMicroseconds, type Timer } from './clock.js';
import type { Transfer } from './transfer.js';
import { BYTE_BITS, transferBits, type Exchange, type Wire } from './wire.js';
import type { World } from './world.js';

const READ_ID = 0x02;

export interface ForeignRequest {
  address: number;
  bytes: ArrayLike<number>;
  readLength?: number;
  /** A pause ahead of it, with the bus kept. */
  afterUs?: number;
}

export interface TurnOptions {
  /** Made once each, in order. Left out: READ_ID of the first chip, back to back throughout. */
  transfers?: ForeignRequest[];
  /** From the grant pin falling to the first START. By default, just over the bus's overhead. */
  leadUs?: number;
  /** Hears each transfer as it ends, or is destroyed. */
  onTransfer?: (transfer: Transfer) => void;
}

interface Turn {
  us: number;
  /** Set when the turn begins. */
  endUs: number;
  left: ForeignRequest[] | undefined;
  options: TurnOptions;
}

export class BusMaster {
  /** How many of its transfers went through, and how many the firmware's driver broke off. */
  completed = 0;
  destroyed = 0;
  /** Called when the FPGA takes the bus or gives it back. The grant pin follows this. */
  onHold: ((holding: boolean) => void) | undefined;
  private readonly turns: Turn[] = [];
  private flying: { exchange: Exchange; startUs: number } | undefined;
  private then: () => void = () => undefined;
  private readonly timer: Timer;

  constructor(
    private readonly world: World,
    private readonly wire: Wire & { readonly overheadUs: number },
  ) {
    this.timer = world.clock.timer(() => this.then());
  }

  get holding(): boolean {
    return this.turns.length > 0;
  }

  /** Takes the bus for `ms`, or longer if its transfers need that. A second turn follows the first. */
  take(ms: number, options: TurnOptions = {}): void {
    const us = ms === Infinity ? ms : toMicroseconds(ms, "The FPGA's turn");
    toMicroseconds(options.leadUs ?? 0, 'leadUs');
    this.turns.push({ us, endUs: Infinity, left: options.transfers?.slice(), options });
    if (this.turns.length > 1) return;
    this.onHold?.(true);
    this.begin();
  }

  /** Gives the bus back as soon as the transfer in hand has ended. */
  release(): void {
    if (!this.holding) return;
    this.turns.length = 1;
    Object.assign(this.turns[0], { endUs: 0, left: [] });
    if (!this.flying) this.next();
  }

  /** The firmware's driver clocks the bus free and sends a STOP. Returns whether that broke anything. */
  interrupt(): boolean {
    if (!this.flying) return false;
    const bits = (this.world.clock.nowUs - this.flying.startUs) / this.wire.bitUs;
    // The bytes that were acknowledged have acted. The first on the wire is the address.
    this.land(Math.max(0, Math.floor((bits - 1) / BYTE_BITS) - 1));
    return true;
  }

  private wait(us: number, then: () => void): void {
    this.then = then;
    this.timer.start(us);
  }

  private begin(): void {
    const [turn] = this.turns;
    turn.endUs = this.world.clock.nowUs + turn.us;
    this.wait(turn.options.leadUs ?? this.wire.overheadUs + this.wire.bitUs, () => this.next());
  }

  private next(): void {
    const [turn] = this.turns;
    const leftUs = turn.endUs - this.world.clock.nowUs;
    const filler = { address: this.wire.chips[0]?.address ?? 0, bytes: [READ_ID], readLength: 1 };
    const request: ForeignRequest | undefined = turn.left ? turn.left.shift() : filler;
    if (request && (turn.left || leftUs > 0)) {
      this.wait(request.afterUs ?? 0, () => this.wire.whenFree(() => this.launch(turn, request)));
    } else if (leftUs > 0) {
      this.wait(leftUs, () => this.end());
    } else this.end();
  }

  private end(): void {
    this.timer.stop();
    this.turns.shift();
    if (this.holding) this.begin();
    else this.onHold?.(false);
  }

  private launch(turn: Turn, { address, bytes, readLength }: ForeignRequest): void {
    // It may have been released while it waited for the firmware's STOP.
    if (turn !== this.turns[0]) return;
    const into = readLength ? new Uint8Array(readLength) : undefined;
    const exchange = { address, bytes: Uint8Array.from(bytes), into };
    this.flying = { exchange, startUs: this.world.clock.nowUs };
    this.wait(transferBits(exchange) * this.wire.bitUs, () => this.land(Infinity));
  }

  /** The transfer in hand ends, with `reach` of its data bytes through. */
  private land(reach: number): void {
    const { flying, wire } = this;
    if (!flying) return;
    const { exchange, startUs } = flying;
    const destroyed = reach !== Infinity;
    const status = wire.stuck ? 2 : wire.exchange(exchange, reach, false);
    // A harmless read gives the firmware no excuse for what it does next.
    if (exchange.bytes[0] !== READ_ID) wire.chipAt(exchange.address)?.upset();
    const transfer = { ...wire.describe(exchange, startUs, destroyed ? 1 : status), destroyed };
    if (destroyed) this.destroyed++;
    else if (status === 0) this.completed++;
    this.flying = undefined;
    wire.log?.push(transfer);
    this.wait(0, () => this.next());
    this.turns[0].options.onTransfer?.(transfer);
  }
}
