/** Rules 8 and 14: a domain's count of starts that did not finish, and of those that lost the supply. */
import { isCold, type Check } from '../hooks.js';
import type { Rig } from '../rig.js';
import { FINISH_US, type Domain } from '../truth/domains.js';
import type { Guard } from './guard.js';
import { Range } from './range.js';
import type { Wish } from './wishes.js';

const MOST_UNFINISHED = 3;
/** A loss of supply this soon after a start may be the board's own doing. */
const SOON_US = 10_000_000;
const LONGEST_WAIT_US = 60_000_000;

export class Starts {
  readonly unfinished: Range;
  readonly mostUnfinished: number;
  private readonly losses: Range;
  /** When the latest start surely lost its supply, and when any last may have. */
  private lostUs: number | undefined;
  private mayLoseUs = -Infinity;
  /** When a blackout took the domain down, until the next boot. */
  private darkUs: number | undefined;
  private starving = false;

  constructor(
    private readonly rig: Rig,
    private readonly domain: Domain,
    private readonly wish: Wish,
    /** The guard of its own `supply`. */
    private readonly starved: Guard,
  ) {
    this.unfinished = new Range(rig, 0);
    this.losses = new Range(rig, 0);
    this.mostUnfinished = Math.max(MOST_UNFINISHED, domain.spec.retries + 1);
  }

  get mayLatch(): boolean {
    return this.unfinished.high >= this.mostUnfinished;
  }

  /** No start may come before this. */
  get earliestUs(): number {
    return (this.lostUs ?? -Infinity) + this.waitUs(this.losses.low);
  }

  /** Rule 14's wait may be running. */
  get isWaiting(): boolean {
    const { rig, losses } = this;
    return losses.high > 1 && rig.service.workedUs([], this.mayLoseUs) < this.waitUs(losses.high);
  }

  get hooks(): Check {
    const { domain, rig, unfinished, wish } = this;
    return {
      tick: () => this.tick(),
      // A start is saved before it is made, and a blind step is started again after a restart.
      down: () => {
        const finished = domain.settled && !domain.blind && unfinished.high === 0;
        if (wish.high && !(finished && domain.allOn)) unfinished.widen(unfinished.high + 1);
        if (rig.flashFailing) this.doubt();
      },
      blackout: () => void (this.darkUs = domain.height && !domain.falling ? rig.nowUs : undefined),
      booting: (reason) => {
        const cold = rig.downUs > 0 && isCold(reason);
        if (cold) this.mayLose();
        if (cold && this.darkUs && !rig.flashFailing) this.lose(this.darkUs);
        this.darkUs = undefined;
      },
    };
  }

  /** The firmware has begun a start. */
  began(): void {
    const { unfinished, losses } = this;
    const high = Math.min(unfinished.high + 1, this.mostUnfinished);
    unfinished.set(unfinished.low + 1, Math.max(high, unfinished.low + 1));
    if (this.lostUs === undefined) losses.widen(0);
    this.lostUs = undefined;
    // Rule 8: a start is saved before it is made.
    if (!this.rig.flashFailing) for (const count of [unfinished, losses]) count.commit();
  }

  /** The firmware has begun a stop. */
  stopped(): void {
    const { duty } = this.starved;
    if (duty) this.lose(Math.min(duty.fromUs, duty.cause.sinceUs()));
  }

  /** A command or an input since the latest start may have called that off, or skipped a wait. */
  followWish(): void {
    const { domain, wish } = this;
    if (wish.touchedUs >= domain.startedUs || !wish.isQuietSince(domain.startedUs)) this.doubt();
  }

  doubt(): void {
    this.unfinished.widen(0);
    this.losses.widen(0);
  }

  /** A `clear`, typed at that time, has been carried out. */
  cleared(typedUs: number): void {
    const { domain, unfinished } = this;
    if (domain.startedUs < typedUs && !this.rig.flashFailing)
      unfinished.set(0, Math.min(unfinished.high, 1));
  }

  /** It is known not to be latched. */
  unlatch(): void {
    const { unfinished, mostUnfinished } = this;
    const most = Math.min(unfinished.high, mostUnfinished - 1);
    unfinished.set(Math.min(unfinished.low, most), most);
  }

  private waitUs(losses: number): number {
    const { retryDelayUs } = this.domain.spec;
    return losses < 2 ? -Infinity : Math.min(retryDelayUs * 2 ** (losses - 2), LONGEST_WAIT_US);
  }

  /** The domain has surely lost its supply, at that time. */
  private lose(atUs: number): void {
    const { domain, losses, rig } = this;
    if (this.lostUs !== undefined) return;
    if (rig.nowUs - domain.startedUs > SOON_US - domain.riseUs) return losses.widen(0);
    this.lostUs = atUs;
    losses.set(losses.low + 1, Math.max(losses.high, losses.low + 1));
    rig.count('judged early loss of supply');
  }

  private mayLose(): void {
    this.losses.widen(this.losses.high + 1);
    this.mayLoseUs = this.rig.nowUs;
  }

  private tick(): void {
    const { domain, rig, unfinished, wish } = this;
    const starving = domain.supplies.some(({ suspect }) => suspect);
    if (starving && !this.starving) this.mayLose();
    if (starving) this.mayLoseUs = rig.nowUs;
    this.starving = starving;
    const paused = wish.low < wish.steps && domain.height > 0 && !domain.falling;
    if (!(domain.allOn || paused) || !unfinished.high) return;
    if (domain.settled) unfinished.set(0);
    else if (
      rig.nowUs - domain.changedUs > FINISH_US - rig.pace.earlyUs &&
      !domain.steps.some(({ on, laggard }) => on && laggard)
    )
      unfinished.widen(0);
  }
}
