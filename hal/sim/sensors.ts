/** The currents and temperatures of the board. */
import { Signal } from './signal.js';
import type { World } from './world.js';

export class Current extends Signal {
  /** Whether the switch or supply ahead of the load is on. With none, always. */
  connected = true;
  private demand: number;
  private forced = false;
  private readonly shorts = new Map<object, number>();

  constructor(
    world: World,
    name: string,
    /** What the load draws while it is on and well. */
    readonly healthy: number,
  ) {
    super(world, name, healthy);
    this.demand = healthy;
  }

  get milliamps(): number {
    return this.value;
  }

  /** The load asks for this much, and draws it only while it is connected. */
  load(milliamps: number, overMs = 0): void {
    const us = this.checkMove(milliamps, overMs);
    this.demand = milliamps;
    this.forced = false;
    this.settle(us);
  }

  /** Holds the current at a value, whatever its switch does, until `release`. */
  force(milliamps: number, overMs = 0): void {
    const us = this.checkMove(milliamps, overMs);
    this.forced = true;
    this.moveTo(milliamps, us);
  }

  /** Back to the healthy load. */
  release(overMs = 0): void {
    this.load(this.healthy, overMs);
  }

  /** The rest is for the other parts of the simulator. */
  connect(connected: boolean, riseUs = 0): void {
    if (connected === this.connected) return;
    this.connected = connected;
    this.settle(connected ? riseUs : 0);
  }

  /** A short draws this much through the shunt, or with `undefined` no longer does. */
  carry(short: object, milliamps: number | undefined): void {
    if (milliamps === undefined) this.shorts.delete(short);
    else this.shorts.set(short, milliamps);
    this.settle(0);
  }

  private settle(us: number): void {
    if (this.forced) return;
    const drawn = this.connected ? this.demand : 0;
    this.moveTo(Math.max(drawn, ...this.shorts.values()), us);
  }
}

export class Temperature extends Signal {
  /** The internal sensor and one on a VMON have no fault detection, and ignore this. */
  diode: 'ok' | 'open' | 'short' = 'ok';

  constructor(
    world: World,
    name: string,
    readonly healthy: number,
  ) {
    super(world, name, healthy);
  }

  get millicelsius(): number {
    return this.value;
  }

  force(millicelsius: number, overMs = 0): void {
    this.moveTo(millicelsius, this.checkMove(millicelsius, overMs));
  }

  /** Back to the healthy value, with a sound diode. */
  release(overMs = 0): void {
    this.force(this.healthy, overMs);
    this.diode = 'ok';
  }
}
