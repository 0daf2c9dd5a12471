/**
 * What channels and inputs share. The firmware sees a board only through samples, so each question
 * has two answers: what it *may* believe, and what is *surely* there for it to see.
 */
import type { Chip } from '../../../hal/sim/index.js';
import type { Rig } from '../rig.js';
import type { Side, SubjectSpec } from '../spec.js';
import { Level } from './level.js';
import type { Slot } from './slot.js';

export abstract class Subject {
  readonly name: string;
  /** The chips through which it is read. */
  readonly chips: Chip[];
  /** So far past the upper limit that every sample shows it. For an input: active. */
  abstract readonly over: Level;
  /** The same for the lower limit. For an input: inactive. */
  abstract readonly under: Level;
  /** A fault keeps it from being read: since when, and how long the firmware has to notice. */
  blind: { sinceUs: number; noticeUs: number } | undefined;
  /** When such a fault last ended. */
  blindedUs = -Infinity;
  /** Rules 13 and 20: whether its lower limit may be judged now, and since when it surely is. */
  lower = { may: (): boolean => true, sinceUs: (): number => 0 };
  /** What the firmware needs to see that end, beyond a look. */
  private lagUs = 0;

  constructor(
    protected readonly rig: Rig,
    readonly spec: SubjectSpec,
  ) {
    this.name = spec.name;
    this.chips = spec.chip ? [rig.sim.chip(spec.chip)] : [];
  }

  /** Within this the firmware has confirmed any change of it. */
  get noticeUs(): number {
    return this.rig.pace.lookUs + this.spec.delayUs;
  }

  get slot(): Slot | undefined {
    return this.rig.slot(this.spec.fitted);
  }

  /** The firmware may have no reading of it, and want one. */
  get doubted(): boolean {
    const { slot } = this;
    if (slot?.isOut) return false;
    return this.unread || (!!slot && this.lately(slot.unsureUs));
  }

  /** Rule 3: the firmware may be waiting for a new reading of it. */
  get awaited(): boolean {
    return this.doubted;
  }

  protected get unread(): boolean {
    const { service } = this.rig;
    if (this.blind || !this.chips.every((chip) => service.isSound(chip))) return true;
    return this.lately(this.blindedUs, this.lagUs);
  }

  /** Begins a fault that keeps it from being read. Returns the function that ends it. */
  loseReading(noticeUs: number, lagUs = 0): () => void {
    this.lagUs = lagUs;
    this.blind = { sinceUs: this.rig.nowUs, noticeUs };
    return () => {
      this.blind = undefined;
      this.blindedUs = this.rig.nowUs;
    };
  }

  /** The firmware may hold it to be past that limit. */
  abstract mayBe(side: Side): boolean;

  /** Since when it has surely been past that limit and readable, or Infinity. */
  sinceUs(side: Side): number {
    const { sinceUs } = side === 'over' ? this.over : this.under;
    return sinceUs === Infinity ? sinceUs : Math.max(sinceUs, this.judgedUs(side));
  }

  /** The firmware may be judging that limit. */
  mayJudge(side: Side): boolean {
    return !this.slot?.isOut && (side === 'over' || this.lower.may());
  }

  /** Since when it surely is, with a reading; or Infinity. */
  judgedUs(side: Side): number {
    if (this.blind) return Infinity;
    const lowerUs = side === 'under' ? this.lower.sinceUs() : 0;
    return Math.max(this.blindedUs, this.slot?.sureUs ?? 0, lowerUs);
  }

  /** The level held so lately that the firmware need not have seen it end. */
  protected lingers({ lastUs }: Level): boolean {
    return this.lately(lastUs);
  }

  /** The firmware need not have seen what happened at that time. */
  protected lately(atUs: number, lagUs = 0): boolean {
    // All levels settle at time zero, as the board is built.
    return atUs > 0 && this.rig.service.workedUs(this.chips, atUs) < this.noticeUs + lagUs;
  }
}

interface Signal {
  readonly active: boolean;
  readonly watchers: (() => void)[];
}

export class Input extends Subject {
  readonly over: Level;
  readonly under: Level;
  /** When it last turned inactive. */
  fellUs = -Infinity;
  /** Each level that has ended, and that the firmware has had time to see end. */
  private readonly seenUs = { over: 0, under: 0 };

  constructor(rig: Rig, spec: SubjectSpec, input: Signal = rig.sim.input(spec.name)) {
    super(rig, spec);
    const quantity = {
      get value(): number {
        return +input.active;
      },
      watchers: input.watchers,
      usUntil: (): number => Infinity,
    };
    input.watchers.push(() => {
      rig.lookSoon();
      if (!input.active) this.fellUs = rig.nowUs;
    });
    this.over = new Level(rig.sim, quantity, 'above', 0.5);
    this.under = new Level(rig.sim, quantity, 'below', 0.5);
  }

  private get isMisread(): boolean {
    const changedUs = this.blind?.sinceUs ?? this.blindedUs;
    return this.rig.service.workedUs(this.chips, changedUs) < this.noticeUs;
  }

  mayBe(side: Side): boolean {
    const level = this[side];
    if (this.slot?.isOut) return false;
    // A pin that the chip drives may read either way, until the firmware has noticed.
    if ((this.blind || this.blindedUs > 0) && this.isMisread) return true;
    if (level.lastUs > this.seenUs[side] && this.lingers(level)) return true;
    this.seenUs[side] = level.lastUs;
    return level.holds;
  }
}
