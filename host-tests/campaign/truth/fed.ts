/** A channel or input with `input: app`. Its truth is what the app has fed. A channel is active while over its limit. */
import type { Rig } from '../rig.js';
import type { FedSpec, Side } from '../spec.js';
import { STALE_US } from './pace.js';
import { CONFIRMATIONS } from './runs.js';
import { Input } from './subject.js';

/** A channel that is not fed goes stale after so many periods and a second. */
const STALE_PERIODS = 3;
/** An app that runs has fed each of its values this long after the boot. */
const FIRST_FEED_US = 100_000;

export class Fed extends Input {
  /** Each value that it has been fed. */
  readonly values = new Set<unknown>();
  private readonly signal: { active: boolean; watchers: (() => void)[] };
  /** So many feeds in a row confirm a change. */
  private readonly confirmations: number;
  /** The latest feeds in a row that were alike, in this boot. */
  private run: { active: boolean | undefined; length: number } | undefined;
  private fedUs = -Infinity;
  /** When the firmware may last have lost its reading. */
  private missedUs = -Infinity;
  /** Since when it has surely been confirmed active, and whether it may still be held so. */
  private confirmedUs = Infinity;
  private raised = false;

  constructor(
    rig: Rig,
    override readonly spec: FedSpec,
  ) {
    const signal = { active: false, watchers: [] };
    super(rig, spec, signal);
    this.signal = signal;
    this.confirmations = spec.over === undefined ? 1 : CONFIRMATIONS;
    rig.checks.push({
      tick: () => this.age(),
      booting: () => {
        [this.run, this.blind, this.confirmedUs] = [undefined, undefined, Infinity];
      },
    });
  }

  take(value: number | boolean | undefined): void {
    const { rig, signal } = this;
    const active = typeof value === 'number' ? value > this.spec.over! : value;
    if (!this.run || this.run.active !== active) this.run = { active, length: 0 };
    const confirmed = ++this.run.length >= this.confirmations;
    this.values.add(value);
    this.fedUs = rig.nowUs;
    this.confirmedUs = active && confirmed ? Math.min(this.confirmedUs, rig.nowUs) : Infinity;
    if (active === undefined) return this.miss(confirmed);
    if (this.blind || (!confirmed && this.missedUs > rig.nowUs - STALE_US))
      this.missedUs = rig.nowUs;
    this.blind = undefined;
    this.raised = active || (this.raised && this.run.length <= this.confirmations);
    if (active === signal.active) return;
    signal.active = active;
    for (const watcher of signal.watchers) watcher();
  }

  /** The app may have thrown or been stopped, or `surely` has. That makes an input unknown. */
  interrupt(surely: boolean): void {
    if (this.spec.over !== undefined) return;
    [this.run, this.confirmedUs] = [undefined, Infinity];
    this.miss(surely);
  }

  override mayBe(side: Side): boolean {
    return (side === 'over' && this.raised) || super.mayBe(side);
  }

  override sinceUs(side: Side): number {
    return side === 'over' && !this.blind ? this.confirmedUs : Infinity;
  }

  /** A channel has no new reading from when a feed is missed, long before its last one goes stale. */
  override get awaited(): boolean {
    const { periodUs } = this.spec;
    return this.doubted || (!!periodUs && !this.lately(this.fedUs, periodUs));
  }

  protected override get unread(): boolean {
    const { nowUs, bornUs } = this.rig;
    if (this.fedUs < bornUs) return nowUs > bornUs + FIRST_FEED_US;
    return this.fedUs <= this.missedUs || this.lately(this.missedUs);
  }

  private miss(surely: boolean): void {
    this.missedUs = this.rig.nowUs;
    if (surely) this.blind ??= { sinceUs: this.rig.nowUs, noticeUs: this.noticeUs };
    this.rig.lookSoon();
  }

  private age(): void {
    const { nowUs, bornUs } = this.rig;
    const { over, periodUs = 0 } = this.spec;
    const ageUs = nowUs - Math.max(this.fedUs, bornUs);
    // An input that has been fed never goes stale.
    if (ageUs < STALE_US || (over === undefined && this.fedUs > bornUs)) return;
    this.miss(ageUs > STALE_US + STALE_PERIODS * periodUs);
  }
}
