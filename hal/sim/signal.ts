/** An analog quantity on the board, moving in straight lines. */
import { toMicroseconds } from './clock.js';
import type { World } from './world.js';

export class Signal {
  /** Peak noise on each ADC sample, in this signal's unit. The comparators do not see it. */
  noise = 0;
  /** False while its slot is empty. */
  fitted = true;
  /** Called whenever the signal sets out on a new line. */
  readonly watchers: (() => void)[] = [];
  private error = { gain: 1, offset: 0 };
  private goal: number;
  private from: number;
  private startUs = 0;
  private endUs = 0;
  private wildValue = 0;
  private wildSamples = 0;

  constructor(
    protected readonly world: World,
    readonly name: string,
    initial: number,
  ) {
    this.from = this.goal = initial;
  }

  get value(): number {
    return this.valueAt(this.world.clock.nowUs);
  }

  /** When its present line ends, or ended. */
  get cornersUs(): number[] {
    return [this.endUs];
  }

  /** Now or later, if nothing more is done to it. */
  valueAt(us: number): number {
    if (us >= this.endUs) return this.goal;
    const part = (us - this.startUs) / (this.endUs - this.startUs);
    return this.from + (this.goal - this.from) * part;
  }

  get moving(): boolean {
    return this.world.clock.nowUs < this.endUs;
  }

  protected get remainingUs(): number {
    return Math.max(0, this.endUs - this.world.clock.nowUs);
  }

  /** The next samples read `value`, while the true quantity stays where it is. */
  glitch(value: number, samples = 1): void {
    this.wildValue = value;
    this.wildSamples = samples;
  }

  /**
   * This unit's divider, shunt or sensor is off: the chip sees `gain` times the true value, plus `offset`.
   * Its ADC, comparators and trim loop all do.
   */
  skew({ gain = 1, offset = 0 }: { gain?: number; offset?: number } = {}): void {
    if (!(gain > 0 && Number.isFinite(gain + offset)))
      throw new Error(`${this.name} cannot have a gain of ${gain} and an offset of ${offset}`);
    this.error = { gain, offset };
    for (const watcher of this.watchers) watcher();
  }

  /** The value as the chip sees it. */
  get sensed(): number {
    return this.value * this.error.gain + this.error.offset;
  }

  /** `usUntil`, for a level of that. */
  usUntilSensed(level: number): number {
    return this.usUntil((level - this.error.offset) / this.error.gain);
  }

  /** What a converter sees now. */
  sample(): number {
    if (this.wildSamples <= 0) return this.sensed + this.world.random.within(this.noise);
    this.wildSamples--;
    return this.wildValue;
  }

  /** Time until the present line passes `level`, or Infinity if it never does. */
  usUntil(level: number): number {
    const part = (level - this.from) / (this.goal - this.from);
    if (!this.moving || !(part >= 0 && part < 1)) return Infinity;
    const us = this.startUs + part * (this.endUs - this.startUs) - this.world.clock.nowUs;
    return us >= 0 ? us : Infinity;
  }

  /** For the other parts of the simulator. */
  fit(fitted: boolean): void {
    if (fitted === this.fitted) return;
    this.fitted = fitted;
    this.refit();
  }

  protected refit(): void {
    for (const watcher of this.watchers) watcher();
  }

  /** Checks a user's move before any of it is made. Returns its time in microseconds. */
  protected checkMove(value: number, overMs: number): number {
    if (!Number.isFinite(value)) throw new Error(`${this.name} cannot be set to ${value}`);
    return toMicroseconds(overMs, 'The time of a move');
  }

  protected moveTo(goal: number, us: number): void {
    this.from = this.value;
    this.goal = goal;
    this.startUs = this.world.clock.nowUs;
    this.endUs = this.startUs + us;
    for (const watcher of this.watchers) watcher();
  }
}
