/** An I2C bus that charges every bit: the ESP32's driver on it, and the ways in which it fails. */
import type { BusConfig, BusStatus } from '../hal.js';
import { BusMaster } from './bus-master.js';
import { RELEASED } from './chip/port.js';
import { toMicroseconds } from './clock.js';
import type { Life } from './life.js';
import { BUS_FAULTS, type BusFault, type Request } from './transfer.js';
import { BYTE_BITS, Wire, transferBits, type Exchange } from './wire.js';
import type { World } from './world.js';

/** Nine clocks and a STOP. */
const RECOVERY_BITS = 10;
/** Our choice: for this long, a look at the grant pin covers the operation that follows it. */
const FRESH_LOOK_US = 200;

export class SimBus extends Wire {
  /** The FPGA, which can take this bus for a time. */
  readonly fpga: BusMaster;
  /** Runs ahead of each of the firmware's transfers. It may change the board, or name a fault. */
  onTransfer: ((request: Request) => BusFault | undefined | void) | undefined;
  /** The firmware's transfers, and its clearings of the bus. */
  transfers = 0;
  recoveries = 0;
  /** What the driver adds ahead of each of the firmware's transfers. */
  overheadUs = 0;
  /** When the firmware last saw the grant pin high, if it has not used the bus since. */
  grantSeenUs = -Infinity;
  private readonly planned: BusFault[] = [];

  constructor(
    world: World,
    readonly description: BusConfig & { name: string },
    timeoutMs: number,
  ) {
    super(world, description.name, description.hz, timeoutMs);
    this.fpga = new BusMaster(world, this);
  }

  /** A slave holds SDA until `recover()`. With `forMs`, nothing helps until that time is up. */
  stick(forMs?: number): void {
    const forever = forMs === undefined || forMs === Infinity;
    const untilUs = forever ? Infinity : this.world.clock.nowUs + toMicroseconds(forMs, 'A hang');
    this.hang(untilUs, forMs === undefined);
  }

  /** The firmware's next transfers fail in this way. */
  failNext(fault: BusFault, count = 1): void {
    if (!BUS_FAULTS.includes(fault)) throw new Error(`Bus faults are: ${BUS_FAULTS.join(', ')}`);
    for (let made = 0; made < count; made++) this.planned.push(fault);
  }

  /**
   * One transfer by a second master, during which the firmware stands still. Returns the bytes
   * read, or undefined if it failed. While the firmware has the bus it waits for the STOP, and so
   * returns undefined too.
   */
  secondMaster(address: number, bytes: ArrayLike<number>, readLength = 0): number[] | undefined {
    if (this.occupied) {
      this.whenFree(() => this.secondMaster(address, bytes, readLength));
      return undefined;
    }
    if (this.stuck) return undefined;
    const startUs = this.world.clock.nowUs;
    const into = readLength ? new Uint8Array(readLength) : undefined;
    const exchange = { address, bytes: Uint8Array.from(bytes), into };
    this.occupied = true;
    this.fpga.interrupt();
    const status = this.exchange(exchange);
    this.chipAt(address)?.upset();
    this.log?.push(this.describe(exchange, startUs, status));
    this.free();
    return status === 0 ? Array.from(into ?? []) : undefined;
  }

  /** The firmware's side of the bus. */
  recover(life: Life): void {
    const part = life.beginOperation();
    if (part !== undefined) life.cut();
    if (!life.alive) return;
    this.recoveries++;
    this.checkGrant('cleared the bus', this.world.clock.nowUs);
    this.occupied = true;
    this.fpga.interrupt();
    this.charge(RECOVERY_BITS);
    this.letGo();
    this.free();
  }

  /** With no `bytes`, a bare read: a START and the address, with no instruction ahead of them. */
  transfer(life: Life, address: number, bytes: Uint8Array, into?: Uint8Array): BusStatus {
    const { clock } = this.world;
    const part = life.beginOperation();
    if (!life.alive) return 2;
    const readLength = into?.length ?? 0;
    // What `onTransfer` does on the bus takes time, which the firmware has not let pass.
    const calledUs = clock.nowUs;
    const fault =
      this.onTransfer?.({ bus: this.name, address, bytes, readLength }) || this.planned.shift();
    if (!life.alive) return 2;
    this.checkGrant('began a transfer', calledUs);
    if (this.overheadUs) clock.advance(this.overheadUs);
    if (!life.alive) return 2;
    this.transfers++;
    this.occupied = true;
    // ESP-IDF does not wait for a busy bus: it clocks it free, and reports nothing.
    if (this.fpga.interrupt()) this.charge(RECOVERY_BITS);
    const startUs = clock.nowUs;
    const exchange = { address, bytes, into, life };
    let status: BusStatus = 2;
    if (part === undefined) status = this.attempt(exchange, fault);
    else if (!this.stuck) {
      const reach = Math.floor(part * (bytes.length + readLength));
      this.exchange(exchange, reach);
      // A slave that loses its master in the middle of a read is left holding SDA.
      if (into && reach >= bytes.length) this.stick();
    }
    if (part !== undefined) life.cut();
    this.log?.push({ ...this.describe(exchange, startUs, status), fault });
    this.free();
    return status;
  }

  private checkGrant(act: string, calledUs: number): void {
    const { referee } = this.world;
    const { grant } = this.description;
    const justLooked = calledUs - this.grantSeenUs <= FRESH_LOOK_US;
    this.grantSeenUs = -Infinity;
    if (grant === undefined || !this.fpga.holding) return;
    const message = `${act} on ${this.name} while the FPGA held pin ${grant} low`;
    referee.report('bus-not-granted', message, undefined, justLooked);
  }

  private attempt(exchange: Exchange, fault: BusFault | undefined): BusStatus {
    const { clock, random } = this.world;
    const { address, bytes, into } = exchange;
    if (fault === 'stuck' && !this.stuck) this.stick();
    if (fault === 'timeout' || this.stuck) {
      clock.advance(this.timeoutMs * 1000);
      return 2;
    }
    if (!fault) return this.exchange(exchange);
    if (fault === 'nack') {
      this.charge(2 + BYTE_BITS);
      return 1;
    }
    if (fault === 'lost-ack' || fault === 'cut-short') {
      const reach =
        fault === 'lost-ack' ? Infinity : random.below(bytes.length + (into?.length ?? 0));
      // A driver that fails hands back nothing.
      this.exchange({ ...exchange, into: into && new Uint8Array(into.length) }, reach);
      return 1;
    }
    if (fault === 'garbled') this.exchange(exchange);
    else this.charge(transferBits(exchange));
    into?.forEach((_, place) => (into[place] = fault === 'ones' ? RELEASED : random.below(256)));
    this.chipAt(address)?.upset();
    return 0;
  }
}
