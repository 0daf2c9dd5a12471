/** When a true quantity was past a threshold, to the microsecond and at no cost while it rests. */
import type { Simulation } from '../../../hal/sim/index.js';

/** What a level needs of a signal. Between two calls of its watchers it moves in a straight line. */
export interface Quantity {
  readonly value: number;
  readonly watchers: (() => void)[];
  usUntil(threshold: number): number;
}

/** A negative rail's size, for a `sign` of -1. */
export const bySize = (signal: Quantity, sign: number): Quantity =>
  sign > 0
    ? signal
    : {
        get value(): number {
          return -signal.value;
        },
        watchers: signal.watchers,
        usUntil: (size) => signal.usUntil(-size),
      };

/** Keeps a threshold off the whole numbers at which a signal may rest. */
const OFF_GRID = 1e-3;

export class Level {
  /** When the latest spell past the threshold began. */
  private beganUs = -Infinity;
  private endedUs = -Infinity;
  private past = false;
  private crossingUs = Infinity;

  /** A quantity that cannot tell its next crossing is `polled`: it is looked at on each question. */
  constructor(
    private readonly sim: Simulation,
    private readonly quantity: Quantity,
    private readonly side: 'above' | 'below',
    private threshold: number,
    private readonly polled = false,
  ) {
    if (!Number.isFinite(threshold)) return;
    quantity.watchers.push(() => this.renew());
    this.renew();
  }

  get holds(): boolean {
    if (this.polled) this.renew();
    else this.catchUp();
    return this.past;
  }

  /** The start of the present spell, or Infinity if there is none. */
  get sinceUs(): number {
    return this.holds ? this.beganUs : Infinity;
  }

  /** The last moment at which it held. */
  get lastUs(): number {
    return this.holds ? this.sim.nowUs : this.endedUs;
  }

  /** When it last began or ceased to hold. */
  get changedUs(): number {
    return this.holds ? this.beganUs : this.endedUs;
  }

  moveTo(threshold: number): void {
    this.catchUp();
    this.threshold = threshold;
    this.renew();
  }

  private turn(atUs: number): void {
    this.past = !this.past;
    if (this.past) this.beganUs = atUs;
    else this.endedUs = atUs;
  }

  private catchUp(): void {
    if (this.crossingUs === Infinity || this.sim.nowUs < this.crossingUs) return;
    this.turn(this.crossingUs);
    this.crossingUs = Infinity;
  }

  private renew(): void {
    const threshold = this.threshold + OFF_GRID;
    const { value } = this.quantity;
    this.catchUp();
    const past = this.side === 'above' ? value > threshold : value < threshold;
    if (past !== this.past) this.turn(this.sim.nowUs);
    this.crossingUs = this.sim.nowUs + this.quantity.usUntil(threshold);
  }
}
