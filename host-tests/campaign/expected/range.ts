/** A number in the firmware's memory, which the judge knows only to lie between two bounds. */
import type { Rig } from '../rig.js';

export class Range {
  /** When a bound last changed. */
  changedUs = 0;
  /** The bounds of what the flash holds. */
  private savedLow: number;
  private savedHigh: number;

  constructor(
    private readonly rig: Rig,
    public low: number,
    public high = low,
  ) {
    this.savedLow = low;
    this.savedHigh = high;
    rig.checks.push({ tick: () => this.save(), down: () => this.recall() });
  }

  set(low: number, high = low): void {
    if (low === this.low && high === this.high) return;
    this.low = low;
    this.high = high;
    this.savedLow = Math.min(this.savedLow, low);
    this.savedHigh = Math.max(this.savedHigh, high);
    this.changedUs = this.rig.nowUs;
  }

  /** It may be this, too. */
  widen(value: number): void {
    this.set(Math.min(this.low, value), Math.max(this.high, value));
  }

  /** It may have been this for a moment, and the flash may still say so. */
  passThrough(value: number): void {
    const { low, high } = this;
    this.widen(value);
    this.set(low, high);
  }

  private get isSaved(): boolean {
    return this.savedLow === this.low && this.savedHigh === this.high;
  }

  private save(): void {
    if (!this.isSaved && this.rig.hasSaved(this.changedUs)) this.commit();
  }

  /** The flash is known to hold its present value. */
  commit(): void {
    this.savedLow = this.low;
    this.savedHigh = this.high;
  }

  /** The ESP32 has gone down, and will start from what the flash holds. */
  private recall(): void {
    if (!this.isSaved) this.rig.count('excuse unsaved change');
    this.set(this.savedLow, this.savedHigh);
  }
}
