/** An I2C bus that charges every bit, and the ways in which it fails. */
import type { BusConfig, BusStatus } from '../hal.js';
import type { Chip } from './chip/chip.js';
import { RELEASED } from './chip/port.js';
import { toMicroseconds } from './clock.js';
import type { Life } from './life.js';
import type { World } from './world.js';

export const BUS_FAULTS = [
  /** The address is not acknowledged. */
  'nack',
  /** The transfer never starts, and times out. */
  'timeout',
  /** The same, and so do all later ones until `recover()`. */
  'stuck',
  /** The chip sees nothing, and the driver reports success: with all ones, or with junk. */
  'ones',
  'junk',
  /** The chip does its part, and the driver reports success with junk. */
  'garbled',
  /** It takes effect, and the driver reports failure. */
  'lost-ack',
  /** Some of its bytes get through, and the driver reports failure. */
  'cut-short',
] as const;

export type BusFault = (typeof BUS_FAULTS)[number];

export interface Request {
  bus: string;
  address: number;
  /** The firmware's own buffer: copy it to keep it. */
  bytes: Uint8Array;
  /** 0 for a plain write. */
  readLength: number;
}

export interface Transfer {
  bus: string;
  address: number;
  startUs: number;
  endUs: number;
  written: number[];
  /** Absent for a plain write. */
  read?: number[];
  status: BusStatus;
  fault?: BusFault;
  foreign: boolean;
}

const BYTE_BITS = 9;
/** Nine clocks and a STOP. */
const RECOVERY_BITS = 10;

export class SimBus {
  readonly name: string;
  readonly chips: Chip[] = [];
  /** Runs ahead of each of the firmware's transfers. It may change the board, or name a fault. */
  onTransfer: ((request: Request) => BusFault | undefined | void) | undefined;
  /** Where transfers are logged, if they are. */
  log: Transfer[] | undefined;
  /** The firmware's transfers, and the bit times used by both masters. */
  transfers = 0;
  bits = 0;
  recoveries = 0;
  bitUs: number;
  private stuckUntilUs = 0;
  private recoverable = false;
  private occupied = false;
  private readonly planned: BusFault[] = [];
  private readonly waiting: (() => void)[] = [];

  constructor(
    private readonly world: World,
    readonly description: BusConfig & { name: string },
    public timeoutMs: number,
  ) {
    this.name = description.name;
    this.bitUs = 1e6 / description.hz;
  }

  get stuck(): boolean {
    return this.world.clock.nowUs < this.stuckUntilUs;
  }

  /** A slave holds SDA until `recover()`. With `forMs`, nothing helps until that time is up. */
  stick(forMs?: number): void {
    const forever = forMs === undefined || forMs === Infinity;
    this.recoverable = forMs === undefined;
    this.stuckUntilUs = forever
      ? Infinity
      : this.world.clock.nowUs + toMicroseconds(forMs, 'A hang');
  }

  unstick(): void {
    this.stuckUntilUs = 0;
  }

  /** The firmware's next transfers fail in this way. */
  failNext(fault: BusFault, count = 1): void {
    if (!BUS_FAULTS.includes(fault)) throw new Error(`Bus faults are: ${BUS_FAULTS.join(', ')}`);
    for (let made = 0; made < count; made++) this.planned.push(fault);
  }

  /**
   * A transfer by the second master. Returns the bytes read, or undefined if it failed. While the
   * firmware has the bus it waits for the STOP, and so returns undefined too.
   */
  secondMaster(address: number, bytes: ArrayLike<number>, readLength = 0): number[] | undefined {
    if (this.occupied) {
      this.waiting.push(() => this.secondMaster(address, bytes, readLength));
      return undefined;
    }
    if (this.stuck) return undefined;
    const startUs = this.world.clock.nowUs;
    const written = Uint8Array.from(bytes);
    const into = readLength ? new Uint8Array(readLength) : undefined;
    const chip = this.chipAt(address);
    this.occupied = true;
    const status = this.exchange(chip, written, into, Infinity);
    chip?.upset();
    this.finish(startUs, address, written, into, status, undefined, true);
    return status === 0 ? Array.from(into ?? []) : undefined;
  }

  /** The firmware's side of the bus. */
  recover(life: Life): void {
    const part = life.beginOperation();
    if (part !== undefined) life.cut();
    if (!life.alive) return;
    this.recoveries++;
    this.charge(RECOVERY_BITS);
    this.letGo();
  }

  /** A slave that was holding SDA lets it go. */
  letGo(): void {
    if (this.recoverable) this.unstick();
  }

  transfer(life: Life, address: number, bytes: Uint8Array, into?: Uint8Array): BusStatus {
    const part = life.beginOperation();
    if (!life.alive) return 2;
    const readLength = into?.length ?? 0;
    const fault =
      this.onTransfer?.({ bus: this.name, address, bytes, readLength }) || this.planned.shift();
    if (!life.alive) return 2;
    const startUs = this.world.clock.nowUs;
    this.transfers++;
    this.occupied = true;
    let status: BusStatus = 2;
    if (part === undefined) status = this.attempt(life, this.chipAt(address), bytes, into, fault);
    else if (!this.stuck) {
      const reach = Math.floor(part * (bytes.length + readLength));
      this.exchange(this.chipAt(address), bytes, into, reach, life);
      // A slave that loses its master in the middle of a read is left holding SDA.
      if (into && reach >= bytes.length) this.stick();
    }
    if (part !== undefined) life.cut();
    this.finish(startUs, address, bytes, into, status, fault, false);
    return status;
  }

  private chipAt(address: number): Chip | undefined {
    for (const chip of this.chips) if (chip.address === address) return chip;
    return undefined;
  }

  private charge(bits: number): void {
    this.bits += bits;
    this.world.clock.advance(bits * this.bitUs);
  }

  private attempt(
    life: Life,
    chip: Chip | undefined,
    bytes: Uint8Array,
    into: Uint8Array | undefined,
    fault: BusFault | undefined,
  ): BusStatus {
    const { clock, random } = this.world;
    if (fault === 'stuck' && !this.stuck) this.stick();
    if (fault === 'timeout' || this.stuck) {
      clock.advance(this.timeoutMs * 1000);
      return 2;
    }
    if (!fault) return this.exchange(chip, bytes, into, Infinity, life);
    if (fault === 'nack') return this.exchange(undefined, bytes, into, Infinity, life);
    const length = bytes.length + (into?.length ?? 0);
    if (fault === 'lost-ack' || fault === 'cut-short') {
      // A driver that fails hands back nothing.
      const reach = fault === 'lost-ack' ? Infinity : random.below(length);
      this.exchange(chip, bytes, into && new Uint8Array(into.length), reach, life);
      return 1;
    }
    if (fault === 'garbled') this.exchange(chip, bytes, into, Infinity, life);
    else this.charge(2 + BYTE_BITS * (1 + length) + (into ? 1 + BYTE_BITS : 0));
    into?.forEach((_, place) => (into[place] = fault === 'ones' ? RELEASED : random.below(256)));
    chip?.upset();
    return 0;
  }

  /** Moves up to `reach` data bytes. A write acts at its acknowledge, a read at its first bit. */
  private exchange(
    chip: Chip | undefined,
    bytes: Uint8Array,
    into: Uint8Array | undefined,
    reach: number,
    life?: Life,
  ): BusStatus {
    const port = chip?.port;
    port?.start(life === undefined);
    this.charge(1 + BYTE_BITS);
    let going = port !== undefined && port.engaged;
    for (let place = 0; port && going && place < bytes.length; place++) {
      this.charge(BYTE_BITS);
      going = reach-- > 0 && port.engaged && life?.alive !== false;
      if (going) port.writeByte(bytes[place]);
    }
    if (port && going && into) {
      this.charge(1 + BYTE_BITS);
      going = port.engaged;
      // The master makes the acknowledges from here on, so it cannot tell if the chip drops out.
      for (let place = 0; going && place < into.length; place++) {
        going = reach-- > 0 && life?.alive !== false;
        if (going) into[place] = port.readByte();
        this.charge(BYTE_BITS);
      }
    }
    port?.stop(going);
    this.charge(1);
    return going ? 0 : 1;
  }

  private finish(
    startUs: number,
    address: number,
    bytes: Uint8Array,
    into: Uint8Array | undefined,
    status: BusStatus,
    fault: BusFault | undefined,
    foreign: boolean,
  ): void {
    this.log?.push({
      bus: this.name,
      address,
      startUs,
      endUs: this.world.clock.nowUs,
      written: Array.from(bytes),
      read: into && (status === 0 ? Array.from(into) : []),
      status,
      fault,
      foreign,
    });
    this.occupied = false;
    if (this.waiting.length) this.waiting.shift()?.();
  }
}
