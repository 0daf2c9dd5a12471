/** One voltage or current input with its comparators (Figures 6, 8 and 9). */
import type { Timer } from '../clock.js';
import { atPin, type Path } from '../scale.js';
import { Temperature } from '../sensors.js';
import type { Signal } from '../signal.js';
import type { ChipContext } from './context.js';
import {
  HIMON,
  HI_T,
  IMON1,
  IMON_CONFIG,
  IMON_GAINS,
  IMON_TRIPS,
  MONITORS,
  OCB_INVERT,
  VMON_CONFIG,
} from './map.js';
import { readTripCode, tripPoint, type Side, type TripPoint } from './trips.js';

/** Propagation Delays: with the glitch filter, without it, and for the fast comparator. */
const FILTERED_US = 64;
const UNFILTERED_US = 16;
const FAST_US = 1;
/** Table 42. */
const FAST_TRIPS = [50, 100, 150, 200, 250, 300, 400, 500];
/** Look just after a crossing, so that rounding cannot leave us short of it. */
const PAST_CROSSING_US = 0.5;

class Comparator {
  /** After the glitch filter. */
  high = false;
  trip: TripPoint = { rising: Infinity, falling: Infinity };
  delayUs = FILTERED_US;
  /** A broken comparator. */
  stuckAt: boolean | undefined;
  private unfiltered = false;
  private readonly filter: Timer;

  constructor(chip: ChipContext, flipped: (high: boolean) => void) {
    this.filter = chip.world.clock.timer(() => flipped((this.high = this.unfiltered)));
  }

  /** The level that would flip it next. */
  get threshold(): number {
    return this.unfiltered ? this.trip.falling : this.trip.rising;
  }

  see(millivolts: number): void {
    const level = this.stuckAt ?? millivolts > this.threshold;
    if (level === this.unfiltered) return;
    this.unfiltered = level;
    if (level === this.high) this.filter.stop();
    else this.filter.start(this.delayUs);
  }

  calibrate(millivolts: number): void {
    this.filter.stop();
    const middle = (this.trip.rising + this.trip.falling) / 2;
    this.high = this.unfiltered = this.stuckAt ?? millivolts > middle;
  }
}

interface Surroundings extends ChipContext {
  readonly pins: { update(): void };
}

export class Monitor {
  readonly a: Comparator;
  readonly b: Comparator;
  readonly fast: Comparator;
  signal: Signal | undefined;
  path: Path = { gain: 1, offset: 0 };
  /** A current: the gain of amplifier A, which also feeds the ADC. */
  gain = 1;
  /** HIMON: the codes of Table 38 that the FPGA sends for A. They count only with HI_T set. */
  fromFpga = { threshold: 3, gain: 3 };
  private window = false;
  private readonly crossing: Timer;

  constructor(
    private readonly chip: Surroundings,
    private readonly index: number,
  ) {
    const input = MONITORS[index];
    this.a = new Comparator(chip, (high) => chip.flipped(input, 'A', high, this.signal));
    this.b = new Comparator(chip, (high) => chip.flipped(input, 'B', high, this.signal));
    this.fast = new Comparator(chip, () => chip.pins.update());
    this.fast.delayUs = FAST_US;
    this.crossing = chip.world.clock.timer(() => this.look());
  }

  get millivolts(): number {
    return this.signal ? this.pinFor(this.signal.sensed) : 0;
  }

  /** The pin as a converter sees it now. */
  sample(): number {
    return this.signal ? this.pinFor(this.signal.sample()) : 0;
  }

  /** The A signal: the comparator, or "inside the window" (Table 2). */
  get outputA(): boolean {
    return this.window ? this.b.high && !this.a.high : this.a.high;
  }

  /** B above A, as every record has them. */
  get bits(): number {
    return (this.b.high ? 2 : 0) | (this.outputA ? 1 : 0);
  }

  connect(signal: Signal, path: Path): void {
    this.signal = signal;
    this.path = path;
    signal.watchers.push(() => this.look());
  }

  comparator(side: Side): Comparator {
    return side === 'A' ? this.a : this.b;
  }

  /** Takes up the live registers. `calibrating` follows a reset, and counts no flip. */
  configure(calibrating: boolean): void {
    const live = this.chip.registers.live;
    const flags = this.index < IMON1 ? this.configureVoltage(live) : this.configureCurrent(live);
    this.window = (flags & 1) !== 0;
    this.a.delayUs = this.b.delayUs = flags & 2 ? UNFILTERED_US : FILTERED_US;
    if (calibrating)
      for (const each of [this.a, this.b, this.fast]) each.calibrate(this.millivolts);
    this.look();
  }

  /** Compares now, and comes back when the input's present slope next passes a trip point. */
  look(): void {
    const { a, b, fast, signal, path, millivolts } = this;
    a.see(millivolts);
    b.see(millivolts);
    fast.see(millivolts);
    if (!signal?.moving) return this.crossing.stop();
    const usUntil = ({ threshold }: Comparator): number =>
      signal.usUntilSensed((threshold - path.offset) / path.gain);
    const us = Math.min(usUntil(a), usUntil(b), usUntil(fast));
    this.crossing.start(us + PAST_CROSSING_US);
  }

  /** An amplifier or sensor that has left with its slot no longer lifts the pin. */
  private pinFor(value: number): number {
    const gone = !this.signal?.fitted && (this.path.offset || this.signal instanceof Temperature);
    return gone ? 0 : atPin(this.path, value);
  }

  /** Each of these two returns GBP and WM as bits 1 and 0. */
  private configureVoltage(live: Uint8Array): number {
    for (const side of ['A', 'B'] as const) {
      // What a prohibited code does is not published. Ours trips at once, so that it is noticed.
      const wild = side === 'A' ? -Infinity : Infinity;
      const point = tripPoint(this.index, readTripCode(live, this.index, side));
      this.comparator(side).trip = point ?? { rising: wild, falling: wild };
    }
    return live[VMON_CONFIG + 3 * this.index + 1] >> 4;
  }

  private configureCurrent(live: Uint8Array): number {
    const at = IMON_CONFIG + 2 * (this.index - IMON1);
    const codes = live[at + 1];
    const sharp = (level: number): TripPoint => ({ rising: level, falling: level });
    const { threshold, gain } =
      this.index === HIMON && live[OCB_INVERT] & HI_T
        ? this.fromFpga
        : { threshold: codes >> 6, gain: (codes >> 2) & 3 };
    this.gain = IMON_GAINS[gain];
    this.a.trip = sharp(IMON_TRIPS[threshold][gain]);
    this.b.trip = sharp(IMON_TRIPS[(codes >> 4) & 3][codes & 3]);
    this.fast.trip = sharp(FAST_TRIPS[live[at] >> 5]);
    return live[at] >> 3;
  }
}
