/** A supply and the rail that it feeds. */
import type { BoardRail } from '../../tools/board/board.js';
import { toMicroseconds, type Timer } from './clock.js';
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
  /** Whether the supply does run: it is enabled, fed, fitted and not dead. */
  running = false;
  /** Its step has several outputs, some on and some off, and it names none as its `enable`. */
  undecided = false;
  /** -1 for a negative rail, whose limits, back-feeding and shorts go by size. */
  private readonly sign: number;
  private fed = true;
  private backFedSize = 0;
  private highStart: { millivolts: number; us: number } | undefined;
  private readonly overshoot: Timer;
  private readonly ceilings = new Map<object, number>();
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
    this.sign = description.nominalMillivolts < 0 ? -1 : 1;
    this.untrimmedMillivolts = options.millivolts ?? description.nominalMillivolts;
    this.rampMs = options.rampMs ?? RAMP_MS;
    this.decayMs = options.decayMs ?? DECAY_MS;
    this.trimGain = options.trimGain ?? fittingGain(description);
    this.dacRange = options.dacRange ?? [-128, 127];
    this.windsUp = options.windsUp ?? false;
    this.failsToStart = options.failsToStart ?? false;
    this.overshoot = world.clock.timer(() => {
      this.forced = false;
      this.settle(this.rampMs * 1000);
    });
  }

  /** The true voltage, ahead of any divider. */
  get millivolts(): number {
    return this.value;
  }

  /** Whether the supply is in control of the rail. */
  get regulating(): boolean {
    const lifted = this.backFedSize > 0 && this.backFedSize >= this.size;
    return this.running && !this.forced && !this.ceilings.size && !lifted;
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
    this.overshoot.stop();
    this.settle(us);
  }

  /** `force`, on a slope. */
  sag(toMillivolts: number, overMs = DECAY_MS): void {
    this.force(toMillivolts, overMs);
  }

  /** Undoes `force`, `comeUpAt` and `backFeed`. */
  release(overMs = 0): void {
    const us = this.checkMove(0, overMs);
    this.forced = false;
    this.highStart = undefined;
    this.overshoot.stop();
    this.backFedSize = 0;
    this.settle(us);
  }

  /** At each start from now on it rises to this, and stays there for `forMs` or until `release`. */
  comeUpAt(millivolts: number, forMs = Infinity): void {
    this.checkMove(millivolts, 0);
    this.highStart = {
      millivolts,
      us: forMs === Infinity ? forMs : toMicroseconds(forMs, 'forMs'),
    };
  }

  /** Another source holds it at this or further from zero, also while its own supply is off. */
  backFeed(millivolts: number, overMs = 0): void {
    const us = this.checkMove(millivolts, overMs);
    if (this.sign < 0 && millivolts > 0) {
      throw new Error(`${this.name} is negative, so give a negative voltage to back-feed it`);
    }
    this.backFedSize = this.sign * millivolts;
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
    if (on && !atOnce) this.starts++;
    this.startOrStop(atOnce);
  }

  /** Whether the regulator's own input is high enough. */
  feed(fed: boolean, atOnce = false): void {
    if (fed === this.fed) return;
    this.fed = fed;
    this.startOrStop(atOnce);
  }

  /** Something such as a short holds it at this or nearer to zero, or with `undefined` no longer does. */
  limit(cause: object, millivolts: number | undefined, us: number): void {
    if (millivolts !== undefined) this.ceilings.set(cause, Math.abs(millivolts));
    else if (!this.ceilings.delete(cause)) return;
    // This alone can empty a rail faster than it decays.
    if (this.running || this.size > Math.abs(millivolts ?? Infinity))
      this.moveTo(this.goalMillivolts, us);
  }

  /** The TRIM pin, measured from the voltage at which it has no effect. */
  trimBy(millivolts: number): void {
    if (millivolts === this.trimPinMillivolts) return;
    this.trimPinMillivolts = millivolts;
    if (this.regulating) this.settle(Math.max(DAC_SETTLE_US, this.remainingUs));
  }

  /** A rail that is pulled is cut off from its pin, so it does not decay there. */
  protected override refit(): void {
    this.startOrStop(!this.fitted);
  }

  private get size(): number {
    return this.sign * this.value;
  }

  private get goalMillivolts(): number {
    const { sign } = this;
    const trimmed = this.untrimmedMillivolts + this.trimPinMillivolts * this.trimGain;
    const supplied = this.forced ? sign * this.forcedMillivolts : Math.max(0, sign * trimmed);
    const own = this.running ? supplied : 0;
    const held = this.backFedSize ? Math.max(own, this.backFedSize) : own;
    // The sum turns -0 into 0.
    return sign * Math.min(held, ...this.ceilings.values()) + 0;
  }

  private startOrStop(atOnce: boolean): void {
    const was = this.running;
    this.running = this.enabled && this.fed && this.fitted && !this.failsToStart;
    if (atOnce) return this.moveTo(this.goalMillivolts, 0);
    if (!this.running)
      return was ? this.moveTo(this.goalMillivolts, this.decayMs * 1000) : this.settle(0);
    const rampUs = this.rampMs * 1000;
    this.upAtUs = this.world.clock.nowUs + rampUs;
    if (this.highStart) {
      this.forced = true;
      this.forcedMillivolts = this.highStart.millivolts;
      this.overshoot.start(rampUs + this.highStart.us);
    }
    this.settle(rampUs);
  }

  /** With the supply off, nothing pulls the rail down: it falls at its own pace. */
  private settle(us: number): void {
    const goal = this.goalMillivolts;
    if (this.running || this.sign * goal >= this.size) this.moveTo(goal, us);
    else this.moveTo(goal, this.remainingUs || this.decayMs * 1000);
  }
}
