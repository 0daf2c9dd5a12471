/** The two lines of one I2C bus, which both masters share: bytes to the chips, and their time. */
import type { BusStatus } from '../hal.js';
import type { BusPart } from './bus-part.js';
import type { Chip } from './chip/chip.js';
import type { Life } from './life.js';
import type { Transfer } from './transfer.js';
import type { World } from './world.js';

export const BYTE_BITS = 9;

export interface Exchange {
  address: number;
  /** With none, and `into`, the transfer is a bare read. */
  bytes: Uint8Array;
  into?: Uint8Array;
  /** The firmware's transfer, in this life. Left out: the second master's. */
  life?: Life;
}

/** Bit times from the START to the STOP of a transfer that goes through. */
export function transferBits({ bytes, into }: Exchange): number {
  const turn = into && bytes.length ? 1 + BYTE_BITS : 0;
  return 2 + BYTE_BITS * (1 + bytes.length + (into?.length ?? 0)) + turn;
}

export class Wire {
  readonly chips: Chip[] = [];
  /** The users' models of other parts, by address. */
  readonly parts = new Map<number, BusPart>();
  /** Where transfers are logged, if they are. */
  log: Transfer[] | undefined;
  /** The bit times used by both masters. */
  bits = 0;
  bitUs: number;
  /** A transfer is running the clock forward, from its START to its STOP. */
  protected occupied = false;
  private stuckUntilUs = 0;
  private recoverable = false;
  /** A part holds SCL low until then, and no clearing of the bus helps. */
  private stretchedUntilUs = 0;
  private readonly waiting: (() => void)[] = [];

  constructor(
    protected readonly world: World,
    readonly name: string,
    hz: number,
    public timeoutMs: number,
  ) {
    this.bitUs = 1e6 / hz;
  }

  get stuck(): boolean {
    return this.world.clock.nowUs < Math.max(this.stuckUntilUs, this.stretchedUntilUs);
  }

  unstick(): void {
    this.stuckUntilUs = this.stretchedUntilUs = 0;
  }

  /** A slave that was holding SDA lets it go. */
  letGo(): void {
    if (this.recoverable) this.stuckUntilUs = 0;
  }

  /** The rest is for the other parts of the simulator. This runs now, or at the next STOP. */
  whenFree(action: () => void): void {
    if (this.occupied) this.waiting.push(action);
    else action();
  }

  chipAt(address: number): Chip | undefined {
    for (const chip of this.chips) if (chip.address === address) return chip;
    return undefined;
  }

  /**
   * Moves up to `reach` data bytes. A write acts at its acknowledge, a read at its first bit.
   * Without `timed` the bits have had their time already, and the clock stands still.
   */
  exchange(exchange: Exchange, reach = Infinity, timed = true): BusStatus {
    const { address, bytes, into, life } = exchange;
    const part = this.parts.get(address);
    if (part?.answering) return this.exchangeWithPart(part, exchange, reach, timed);
    const port = this.chipAt(address)?.port;
    port?.start(life === undefined);
    this.charge(1 + BYTE_BITS, timed);
    let going = port !== undefined && port.engaged;
    for (let place = 0; port && going && place < bytes.length; place++) {
      this.charge(BYTE_BITS, timed);
      going = reach-- > 0 && port.engaged && life?.alive !== false;
      if (going) port.writeByte(bytes[place]);
    }
    if (port && going && into) {
      if (bytes.length) this.charge(1 + BYTE_BITS, timed);
      going = port.engaged;
      // The master makes the acknowledges from here on, so it cannot tell if the chip drops out.
      for (let place = 0; going && place < into.length; place++) {
        going = reach-- > 0 && life?.alive !== false;
        if (going) into[place] = port.readByte();
        this.charge(BYTE_BITS, timed);
      }
    }
    port?.stop(going);
    this.charge(1, timed);
    return going ? 0 : 1;
  }

  /** A transfer that ends now, as the log has it. */
  describe({ address, bytes, into, life }: Exchange, startUs: number, status: BusStatus): Transfer {
    return {
      bus: this.name,
      address,
      startUs,
      endUs: this.world.clock.nowUs,
      written: Array.from(bytes),
      read: into && (status === 0 ? Array.from(into) : []),
      status,
      fault: undefined,
      foreign: life === undefined,
    };
  }

  protected hang(untilUs: number, recoverable: boolean): void {
    this.stuckUntilUs = untilUs;
    this.recoverable = recoverable;
  }

  protected charge(bits: number, timed = true): void {
    this.bits += bits;
    if (timed) this.world.clock.advance(bits * this.bitUs);
  }

  /** A model hears a transfer whole, once its written bytes are through. */
  private exchangeWithPart(
    part: BusPart,
    { bytes, into, life }: Exchange,
    reach: number,
    timed: boolean,
  ): BusStatus {
    this.charge(1 + BYTE_BITS, timed);
    if (timed && !this.waitForClock(part.stretchMs)) return 2;
    let sent = 0;
    for (; sent < Math.min(bytes.length, reach) && life?.alive !== false; sent++) {
      this.charge(BYTE_BITS, timed);
    }
    let whole = sent === bytes.length;
    if (into && whole) {
      if (sent) this.charge(1 + BYTE_BITS, timed);
      whole = part.read(bytes, into);
      if (whole) this.charge(BYTE_BITS * Math.min(into.length, reach - sent), timed);
      whole &&= reach >= sent + into.length;
    } else whole = part.write(bytes.subarray(0, sent)) && whole;
    this.charge(1, timed);
    return whole ? 0 : 1;
  }

  /** Returns false if the driver gives up first. The part then holds the bus for the rest of its time. */
  private waitForClock(stretchMs: number): boolean {
    const { clock } = this.world;
    const inTime = stretchMs <= this.timeoutMs;
    if (!inTime) this.stretchedUntilUs = clock.nowUs + stretchMs * 1000;
    clock.advance(Math.min(stretchMs, this.timeoutMs) * 1000);
    return inTime;
  }

  protected free(): void {
    this.occupied = false;
    while (this.waiting.length && !this.occupied) this.waiting.shift()?.();
  }
}
