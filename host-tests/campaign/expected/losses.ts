/** Rule 14: how often in a row a domain or an output has lost its supply soon after coming on. */
import type { Rig } from '../rig.js';
import { Range } from './range.js';

/** A loss of supply this soon after a start may be the board's own doing. */
export const SOON_US = 10_000_000;
const LONGEST_WAIT_US = 60_000_000;

export class Losses {
  readonly count: Range;
  /** When the latest start surely lost its supply, and when any last may have. */
  private lostUs: number | undefined;
  private countedUs = -Infinity;
  private mayLoseUs = -Infinity;
  private starving = false;

  constructor(
    private readonly rig: Rig,
    private readonly firstWaitUs: number,
  ) {
    this.count = new Range(rig, 0);
    // Only the boot that follows a blackout can tell of it, so a reset before that is saved forgets it.
    rig.checks.push({
      down: () => void (rig.hasSaved(this.countedUs) || (this.lostUs = undefined)),
    });
  }

  /** No start may come before this. */
  get earliestUs(): number {
    return (this.lostUs ?? -Infinity) + this.waitUs(this.count.low);
  }

  /** The wait may be running. */
  get isWaiting(): boolean {
    const { high } = this.count;
    return high > 1 && this.rig.service.workedUs([], this.mayLoseUs) < this.waitUs(high);
  }

  /** The firmware has begun a start, which it saves first (rule 8). */
  began(): void {
    if (this.lostUs === undefined) this.count.widen(0);
    this.lostUs = undefined;
    if (!this.rig.flashFailing) this.count.commit();
  }

  /** The supply was surely lost at that time. */
  lose(atUs: number, soon: boolean): void {
    const { count } = this;
    if (this.lostUs !== undefined) return;
    if (!soon) return count.widen(0);
    this.lostUs = atUs;
    this.countedUs = this.rig.nowUs;
    count.set(count.low + 1, Math.max(count.high, count.low + 1));
    this.rig.count('judged early loss of supply');
  }

  mayLose(): void {
    this.count.widen(this.count.high + 1);
    this.mayLoseUs = this.rig.nowUs;
  }

  /** Whether the firmware may now hold a supply to be lost. */
  follow(starving: boolean): void {
    if (starving && !this.starving) this.mayLose();
    if (starving) this.mayLoseUs = this.rig.nowUs;
    this.starving = starving;
  }

  private waitUs(losses: number): number {
    return losses < 2 ? -Infinity : Math.min(this.firstWaitUs * 2 ** (losses - 2), LONGEST_WAIT_US);
  }
}
