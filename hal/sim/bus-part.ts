/** Another part on an I2C bus, such as a PMBus regulator, whose behaviour is a user's model. */
import { RELEASED } from './chip/port.js';
import { hexByte } from './hex.js';
import type { Rail } from './rail.js';
import { watchLevel } from './threshold.js';
import type { World } from './world.js';

/** The I2C specification reserves the eight addresses at each end. */
const FIRST_ADDRESS = 0x08;
const LAST_ADDRESS = 0x77;

export interface PartModel {
  /** A write that ends in a STOP, perhaps cut short. Returning `false` is a NACK. */
  write?(bytes: Uint8Array): boolean | void;
  /** A write of `bytes`, a repeated start, and a read of `length` bytes. Returning nothing is a NACK. */
  read?(bytes: Uint8Array, length: number): ArrayLike<number> | undefined;
  /** The part has lost its power, and with it whatever it does not keep. */
  reset?(): void;
}

export interface PartOptions {
  /** How long it holds SCL low in each transfer. */
  stretchMs?: number;
  /** It works only while this rail is above half of its nominal. */
  poweredBy?: string;
}

export class BusPart {
  /** How many transfers its model has heard. */
  transfers = 0;
  readonly title: string;
  private stretch = 0;
  private present = true;
  private boardPowered = true;
  private supplied = true;
  private powered = true;

  constructor(
    private readonly world: World,
    bus: string,
    address: number,
    private readonly model: PartModel,
    supply?: Rail,
  ) {
    if (!Number.isInteger(address) || address < FIRST_ADDRESS || address > LAST_ADDRESS) {
      throw new Error(`A part has a 7-bit address from 0x08 to 0x77, not ${address}`);
    }
    this.title = `The part at ${hexByte(address)} on ${bus}`;
    if (typeof model?.write !== 'function' && typeof model?.read !== 'function') {
      throw new Error(`${this.title} needs a model with a write or a read function`);
    }
    if (!supply) return;
    watchLevel(world, supply, supply.description.nominalMillivolts / 2, (above) => {
      this.supplied = above;
      this.followPower();
    });
  }

  /** May be changed at any time. Past the bus's time-out, the transfer fails and the bus stays held. */
  get stretchMs(): number {
    return this.stretch;
  }

  set stretchMs(ms: number) {
    if (!(ms >= 0)) throw new Error(`stretchMs must be 0 or more, not ${ms}`);
    this.stretch = ms;
  }

  get answering(): boolean {
    return this.present && this.powered;
  }

  /** It stops acknowledging its address, and keeps its state. */
  vanish(): void {
    this.present = false;
  }

  reappear(): void {
    this.present = true;
  }

  /** The rest is for the other parts of the simulator. */
  power(on: boolean): void {
    this.boardPowered = on;
    this.followPower();
  }

  write(bytes: Uint8Array): boolean {
    if (!this.answering) return false;
    this.transfers++;
    if (!this.model.write) return bytes.length === 0;
    return this.call(() => this.model.write?.(bytes.slice()) !== false);
  }

  /** Past the end of the model's answer, nothing drives the line. */
  read(bytes: Uint8Array, into: Uint8Array): boolean {
    if (!this.answering) return false;
    this.transfers++;
    return this.call(() => {
      const answer = this.model.read?.(bytes.slice(), into.length);
      if (answer === undefined) return false;
      if (typeof answer?.length !== 'number') throw new Error('read must return a list of bytes');
      const given = Array.from(answer);
      const wrong = given.findIndex((byte) => byte !== (byte & 0xff));
      if (wrong >= 0) throw new Error(`read returned ${given[wrong]}, which is not a byte`);
      into.fill(RELEASED).set(given.slice(0, into.length));
      return true;
    });
  }

  private followPower(): void {
    const was = this.powered;
    this.powered = this.boardPowered && this.supplied;
    if (was && !this.powered) this.call(() => (this.model.reset?.(), true));
  }

  private call(code: () => boolean): boolean {
    try {
      return code();
    } catch (cause) {
      const message = `${this.title} has a model that failed: ${(cause as Error)?.message ?? cause}`;
      this.world.referee.reportModel(new Error(message, { cause }));
      return false;
    }
  }
}
