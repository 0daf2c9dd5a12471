import type { Rail } from './rail.js';
import { Signal } from './signal.js';
import type { World } from './world.js';

/** The first of two rails less the second. Whatever is done to it is done to the first. */
export class Spread extends Signal {
  constructor(
    world: World,
    name: string,
    readonly first: Rail,
    readonly second: Rail,
  ) {
    super(world, name, 0);
    for (const rail of [first, second]) {
      rail.watchers.push(() => this.watchers.forEach((watcher) => watcher()));
    }
  }

  override get cornersUs(): number[] {
    return [...this.first.cornersUs, ...this.second.cornersUs].sort((a, b) => a - b);
  }

  override valueAt(us: number): number {
    return this.first.valueAt(us) - this.second.valueAt(us);
  }

  override get moving(): boolean {
    return this.first.moving || this.second.moving;
  }

  get millivolts(): number {
    return this.value;
  }

  force(millivolts: number, overMs = 0): void {
    this.first.force(this.second.value + millivolts, overMs);
  }

  release(overMs = 0): void {
    this.first.release(overMs);
  }

  override glitch(millivolts: number, samples = 1): void {
    this.first.glitch(this.second.value + millivolts, samples);
  }
}
