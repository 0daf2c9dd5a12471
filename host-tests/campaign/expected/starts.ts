/** Rules 8 and 14: a domain's count of starts that did not finish, and of those that lost the supply. */
import { isCold, type Check } from '../hooks.js';
import type { Rig } from '../rig.js';
import { FINISH_US, type Domain } from '../truth/domains.js';
import type { Guard } from './guard.js';
import { Losses, SOON_US } from './losses.js';
import { Range } from './range.js';
import type { Wish } from './wishes.js';

const MOST_UNFINISHED = 3;

export class Starts {
  readonly unfinished: Range;
  readonly mostUnfinished: number;
  readonly losses: Losses;
  /** When a blackout took the domain down, until the next boot. */
  private darkUs: number | undefined;
  /** It was running when the ESP32 last went down. */
  private finished = false;
  /** The most failed steps that it may have had, at the last look. */
  private failures = 0;

  constructor(
    private readonly rig: Rig,
    private readonly domain: Domain,
    private readonly wish: Wish,
    /** The guards of its own `supply`, and of its failed steps. */
    private readonly guards: { starved: Guard; failed: Guard },
  ) {
    this.unfinished = new Range(rig, 0);
    this.losses = new Losses(rig, domain.spec.retryDelayUs);
    this.mostUnfinished = Math.max(MOST_UNFINISHED, domain.spec.retries + 1);
  }

  get mayLatch(): boolean {
    return this.unfinished.high >= this.mostUnfinished;
  }

  get hooks(): Check {
    const { domain, rig, unfinished, wish } = this;
    return {
      tick: () => this.tick(),
      // A start is saved before it is made, and a blind step is started again after a restart.
      down: () => {
        this.finished = domain.settled && !domain.blind && unfinished.high === 0;
        if (wish.high && !(this.finished && domain.allOn)) this.mayBegin();
        if (rig.flashFailing) this.doubt();
      },
      blackout: () => void (this.darkUs = domain.height && !domain.falling ? rig.nowUs : undefined),
      booting: (reason) => {
        const cold = rig.downUs > 0 && isCold(reason);
        if (cold) this.losses.mayLose();
        if (cold && this.darkUs && !rig.flashFailing) this.lose(this.darkUs);
        this.darkUs = undefined;
        // A start that is resumed is counted too, as over an enable that is on by its chip's reset.
        if (domain.height && !(this.finished && domain.allOn)) this.mayBegin();
      },
    };
  }

  /** The firmware has begun a start. */
  began(): void {
    const { unfinished, losses } = this;
    const high = Math.min(unfinished.high + 1, this.mostUnfinished);
    unfinished.set(unfinished.low + 1, Math.max(high, unfinished.low + 1));
    // Rule 8: a start is saved before it is made.
    if (!this.rig.flashFailing) unfinished.commit();
    losses.began();
  }

  /** It may have begun one that shows in no first step. */
  mayBegin(): void {
    this.unfinished.widen(this.unfinished.high + 1);
  }

  /** The firmware has begun a stop. */
  stopped(): void {
    const { duty } = this.guards.starved;
    if (duty) this.lose(Math.min(duty.fromUs, duty.cause.sinceUs()));
  }

  /** A command or an input since the latest start may have called that off, or skipped a wait. */
  followWish(wishes: Map<unknown, Wish>): void {
    const { domain, wish } = this;
    // The button or control input of a domain that it needs calls its start off too.
    if (domain.needs.some((each) => wishes.get(each)!.touchedUs >= domain.startedUs))
      this.unfinished.widen(0);
    if (wish.touchedUs >= domain.startedUs || !wish.isQuietSince(domain.startedUs)) this.doubt();
  }

  doubt(): void {
    this.unfinished.widen(0);
    this.losses.count.widen(0);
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

  /** The domain has surely lost its supply, at that time. */
  private lose(atUs: number): void {
    const { domain, losses, rig } = this;
    losses.lose(atUs, rig.nowUs - domain.startedUs <= SOON_US - domain.riseUs);
  }

  private tick(): void {
    const { domain, rig, unfinished, wish } = this;
    this.losses.follow(domain.supplies.some(({ suspect }) => suspect));
    // A start that fails at its first write switches nothing.
    const { high } = this.guards.failed.faults;
    if (high > this.failures && wish.high && !domain.height) this.mayBegin();
    this.failures = high;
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
