/** A supply and the rail that it feeds. */
import type { BoardRail } from '../../tools/board/board.js';
import type { RailOptions } from './options.js';
import { Signal } from './signal.js';
import type { World } from './world.js';

/** Margin/Trim DAC Output Characteristics. */
export const DAC_STEP_MILLIVOLTS = 2.5;
const DAC_SETTLE_US = 256;

/** Our choices for an ordinary supply. */
const RAMP_MS = 2;
const DECAY_MS = 5;
const TRIM_HEADROOM = 1.25;
const LEAST_TRIM_SPAN = 0.1;

/** A gain at which the DAC covers the board's trim range with room to spare. */
function fittingGain({ nominalMillivolts: nominal, trim }: BoardRail): number {
  const reach = trim ? Math.max(trim.maxMillivolts - nominal, nominal - trim.minMillivolts) : 0;
  return Math.max(reach * TRIM_HEADROOM, nominal * LEAST_TRIM_SPAN) / (127 * DAC_STEP_MILLIVOLTS);
}

export class Rail extends Signal {
  rampMs: number;
  decayMs: number;
  trimGain: number;
  dacRange: [number, number];
  windsUp: boolean;
  /** Takes effect the next time that the supply is switched on. */
  failsToStart: boolean;
  /** Whether its output asks the supply to run. */
  enabled = false;
  /** How many times it has been switched on since the simulation began. */
  starts = 0;
  private running = false;
  private upAtUs = 0;
  private forced = false;
  private forcedMillivolts = 0;
  private untrimmedMillivolts: number;
  private trimPinMillivolts = 0;

  constructor(
    world: World,
    readonly description: BoardRail,
    options: RailOptions = {},
  ) {
    super(world, description.name, 0);
    this.untrimmedMillivolts = options.millivolts ?? description.nominalMillivolts;
    this.rampMs = options.rampMs ?? RAMP_MS;
    this.decayMs = options.decayMs ?? DECAY_MS;
    this.trimGain = options.trimGain ?? fittingGain(description);
    this.dacRange = options.dacRange ?? [-128, 127];
    this.windsUp = options.windsUp ?? false;
    this.failsToStart = options.failsToStart ?? false;
  }

  /** The true voltage, ahead of any divider. */
  get millivolts(): number {
    return this.value;
  }

  /** Whether the supply is in control of the rail. */
  get regulating(): boolean {
    return this.running && !this.forced;
  }

  /** Whether it is still on its way up after being switched on. */
  get starting(): boolean {
    return this.world.clock.nowUs < this.upAtUs;
  }

  /** Holds the rail at a voltage whenever its supply runs, whatever the trim, until `release`. */
  force(millivolts: number, overMs = 0): void {
    const us = this.checkMove(millivolts, overMs);
    this.forcedMillivolts = millivolts;
    this.forced = true;
    this.settle(us);
  }

  /** `force`, on a slope. */
  sag(toMillivolts: number, overMs = DECAY_MS): void {
    this.force(toMillivolts, overMs);
  }

  release(overMs = 0): void {
    const us = this.checkMove(0, overMs);
    this.forced = false;
    this.settle(us);
  }

  /** The supply itself drifts this far from nominal. A closed trim loop works against it. */
  drift(byMillivolts: number, overMs = 0): void {
    const us = this.checkMove(byMillivolts, overMs);
    this.untrimmedMillivolts = this.description.nominalMillivolts + byMillivolts;
    this.settle(us);
  }

  /** The enable input. `atOnce` is for a board that was already up when we began. */
  switchTo(on: boolean, atOnce = false): void {
    if (on === this.enabled) return;
    this.enabled = on;
    this.running = on && !this.failsToStart;
    if (on && !atOnce) {
      this.starts++;
      this.upAtUs = this.world.clock.nowUs + this.rampMs * 1000;
    }
    this.settle(atOnce ? 0 : (on ? this.rampMs : this.decayMs) * 1000);
  }

  /** The TRIM pin, measured from the voltage at which it has no effect. */
  trimBy(millivolts: number): void {
    if (millivolts === this.trimPinMillivolts) return;
    this.trimPinMillivolts = millivolts;
    if (this.regulating) this.settle(Math.max(DAC_SETTLE_US, this.remainingUs));
  }

  private settle(us: number): void {
    const trimmed = this.untrimmedMillivolts + this.trimPinMillivolts * this.trimGain;
    const running = this.forced ? this.forcedMillivolts : Math.max(0, trimmed);
    this.moveTo(this.running ? running : 0, us);
  }
}
