/** Pulling the plug: the input falls, the rails drop out, and a little later the manager does. */
import { toMicroseconds, type Timer } from './clock.js';
import type { Esp32 } from './esp32.js';
import type { Rail } from './rail.js';

/** Our choices: the input's fall to zero, and how far into it the regulators and the manager stop. */
const FALL_MS = 200;
const RAILS_SHARE = 0.5;
const MANAGER_SHARE = 0.75;

export class Plug {
  private state: 'in' | 'falling' | 'dead' = 'in';
  private readonly mains: Rail[];
  private readonly dropout: Timer;
  private readonly blackout: Timer;

  constructor(private readonly esp32: Esp32) {
    const { tree } = esp32.hardware;
    this.mains = tree.schematic.mains.map((name) => tree.rail(name));
    this.dropout = esp32.world.clock.timer(() => tree.feedUnnamed(false));
    this.blackout = esp32.world.clock.timer(() => {
      esp32.goDown({ wholeBoard: true, offMs: Infinity });
      this.state = 'dead';
    });
    // Whatever brings the power back has plugged the board in.
    tree.watchers.add(() => this.state === 'dead' && tree.powered && this.restore());
  }

  get pulled(): boolean {
    return this.state !== 'in';
  }

  pull(fallMs = FALL_MS): void {
    const us = toMicroseconds(fallMs, "The input's fall");
    if (this.pulled) return;
    this.state = 'falling';
    for (const rail of this.mains) rail.limit(this, 0, us);
    this.dropout.start(us * RAILS_SHARE);
    this.blackout.start(us * MANAGER_SHARE);
  }

  push(): void {
    if (this.state === 'dead') this.esp32.goDown({ wholeBoard: true });
    this.restore();
  }

  private restore(): void {
    this.state = 'in';
    this.dropout.stop();
    this.blackout.stop();
    for (const rail of this.mains) rail.limit(this, undefined, rail.rampMs * 1000);
    this.esp32.hardware.tree.feedUnnamed(true);
  }
}
