/**
 * Whether the firmware is *able*: it runs, has had time to start, and can reach every chip. What
 * it must never do is judged at all times. What it owes is timed on this clock.
 */
import type { Chip, Simulation } from '../../../hal/sim/index.js';

/** Clear time within which the firmware sees that a chip was reset, or that an output changed. */
export const NOTICED_US = 150_000;
/** Clear time from the last fault of a chip or its bus: the longest back-off, and a bring-up. */
export const REVIVAL_US = 2_500_000;
/** A temperature is read every 200 ms, and a chip makes a new one every 43 ms. */
export const SENSOR_US = 500_000;

/** An ordinary transfer on the wire. */
const TRANSFER_BITS = 50;
/** A chip's bring-up as so many of those, twice over, since the scan gets half of the work. */
const BRING_UP_TRANSFERS = 160;
/** One period to come round to a channel, and three samples. */
const LOOK_CYCLES = 4;
const LOOK_TRANSFERS = 40;
const WAKE_UP_TRANSFERS = 10;

export class Ability {
  /** One transfer on the slowest bus, and the wake-up that it takes. */
  readonly transferUs: number;
  /** Within this an able firmware has seen any voltage, current or input, and acted on it. */
  readonly lookUs: number;
  /** A wait may be timed from the start of the wake-up that began it, and so end this early. */
  readonly earlyUs: number;
  /** From a boot or a chip reset until every chip is in service. */
  readonly startUs: number;
  /** Since when it has been able, or Infinity. */
  sinceUs = Infinity;
  /** When it was last seen to be so. */
  lastAbleUs = -Infinity;
  /** Time in which it could not work: time-outs, late timers and a bus that it may not use. */
  stalledUs = 0;
  private readonly chips: Chip[];
  private soundFromUs = 0;
  private startedFromUs = Infinity;
  private lasting = 0;
  private erasingUs = 0;
  private readonly erases: { endUs: number; us: number }[] = [];

  constructor(private readonly sim: Simulation) {
    const { board, buses, chips, timer } = sim;
    const { channels, periodUs } = board.tables;
    const roundingUs = timer.resolutionUs ?? 0;
    const wires = buses.map((bus) => (TRANSFER_BITS * 1e6) / bus.description.hz + bus.overheadUs);
    const sweepUs = board.sweepUs + 2 * roundingUs * channels.length;
    const cycleUs = Math.max(periodUs, sweepUs, ...channels.map((each) => each.periodUs ?? 0));
    this.chips = chips;
    this.transferUs = Math.max(...wires) + roundingUs / 2;
    this.lookUs = LOOK_CYCLES * cycleUs + LOOK_TRANSFERS * this.transferUs;
    this.earlyUs = WAKE_UP_TRANSFERS * this.transferUs;
    this.startUs = NOTICED_US + chips.length * BRING_UP_TRANSFERS * this.transferUs;
  }

  /** A clock that stands still while the firmware is stalled or erases a page. */
  get clearUs(): number {
    return this.sim.nowUs - this.stalledUs - this.sim.flash.erasingUs;
  }

  get able(): boolean {
    return this.sinceUs !== Infinity;
  }

  /** Nothing hinders it, though it may only just have booted. */
  get sound(): boolean {
    return !this.lasting && this.clearUs >= this.soundFromUs;
  }

  /** Something is in its way now, and it may take this long to get over that. */
  hinder(recoveryUs: number): void {
    this.soundFromUs = Math.max(this.soundFromUs, this.clearUs + recoveryUs);
    this.sinceUs = Infinity;
  }

  /** The same, until the returned function is called. */
  hinderUntil(recoveryUs: number): () => void {
    this.lasting++;
    this.hinder(recoveryUs);
    return () => {
      this.lasting--;
      this.hinder(recoveryUs);
    };
  }

  booted(): void {
    this.startedFromUs = this.clearUs + this.startUs;
  }

  /** It has shown that its start is over, by bringing the board up. */
  started(): void {
    this.soundFromUs = this.startedFromUs = this.clearUs;
  }

  down(): void {
    this.startedFromUs = this.sinceUs = Infinity;
  }

  tick(): void {
    this.noteErases();
    for (const chip of this.chips) {
      if (chip.inSafeState) this.hinder(this.startUs);
    }
    if (!this.able && this.sound && this.clearUs >= this.startedFromUs)
      this.sinceUs = this.sim.nowUs;
    if (this.able) this.lastAbleUs = this.sim.nowUs;
  }

  /** How long it has been able since then without a break, less its page erases. */
  workedUs(fromUs: number): number {
    const startUs = Math.max(fromUs, this.sinceUs);
    let us = this.sim.nowUs - startUs;
    if (us <= 0) return 0;
    this.noteErases();
    for (let at = this.erases.length - 1; at >= 0 && this.erases[at].endUs > startUs; at--) {
      us -= this.erases[at].us;
    }
    return us;
  }

  private noteErases(): void {
    const us = this.sim.flash.erasingUs - this.erasingUs;
    if (!us) return;
    this.erasingUs += us;
    this.erases.push({ endUs: this.sim.nowUs, us });
  }
}
