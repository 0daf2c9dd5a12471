/** The currents and temperatures of the board. */
import { Signal } from './signal.js';
import type { World } from './world.js';

class Sensor extends Signal {
  private readonly healthy: number;

  constructor(world: World, name: string, healthy: number) {
    super(world, name, healthy);
    this.healthy = healthy;
  }

  /** Moves the true quantity: milliamps or millicelsius. */
  force(value: number, overMs = 0): void {
    this.moveTo(value, this.checkMove(value, overMs));
  }

  /** Back to the healthy value. */
  release(overMs = 0): void {
    this.force(this.healthy, overMs);
  }
}

export class Current extends Sensor {
  get milliamps(): number {
    return this.value;
  }
}

export class Temperature extends Sensor {
  /** The internal sensor has no fault detection, and ignores this. */
  diode: 'ok' | 'open' | 'short' = 'ok';

  get millicelsius(): number {
    return this.value;
  }

  override release(overMs = 0): void {
    this.diode = 'ok';
    super.release(overMs);
  }
}
