/** Rule 22: the parts that one input says are fitted, and what the firmware may believe of them. */
import type { Chip } from '../../../hal/sim/index.js';
import type { Rig } from '../rig.js';
import type { Input } from './subject.js';

export class Slot {
  /** The chips that are on the card. */
  readonly chips: Chip[];
  /** When the firmware may last have been unsure whether the card is in. */
  unsureUs = -Infinity;
  /** Since when the firmware has surely known the card to be in, or Infinity. */
  sureUs: number;
  /** What the firmware has had of the input in this boot. */
  private reading: 'due' | 'hindered' | 'done' = 'due';

  constructor(
    private readonly rig: Rig,
    readonly input: Input,
  ) {
    const { sim, spec } = rig;
    this.chips = spec.chips.flatMap(({ name, fitted }) =>
      fitted === input.name ? sim.chip(name) : [],
    );
    this.sureUs = this.filled ? 0 : Infinity;
    sim.input(input.name).watchers.push(() => {
      this.unsureUs = rig.nowUs;
      this.sureUs = Infinity;
    });
    rig.checks.push({
      tick: () => this.tick(),
      booting: () => void (this.reading = this.mayBeMisremembered ? 'hindered' : 'due'),
    });
  }

  get filled(): boolean {
    return this.input.over.holds;
  }

  get mayBeIn(): boolean {
    return this.input.mayBe('over');
  }

  get mayBeOut(): boolean {
    return this.input.mayBe('under') || this.reading === 'hindered';
  }

  /** The firmware surely knows that the slot is empty. */
  get isOut(): boolean {
    return !this.mayBeIn && this.reading !== 'hindered';
  }

  get isUnsure(): boolean {
    return this.mayBeOut && !this.isOut;
  }

  /** The card has moved, and a flash that has failed may have the slot as it was before. */
  private get mayBeMisremembered(): boolean {
    return this.rig.forgetful && this.input.over.changedUs > 0;
  }

  private tick(): void {
    const { input, rig } = this;
    const fromUs = this.mayBeMisremembered ? rig.recalledUs() : 0;
    if (this.reading === 'due' && input.doubted) this.reading = 'hindered';
    if (this.reading !== 'done' && rig.service.workedUs(input.chips, fromUs) > input.noticeUs)
      this.reading = 'done';
    this.sureUs = this.mayBeOut ? Infinity : Math.min(this.sureUs, rig.nowUs);
    if (!this.isUnsure) return;
    this.unsureUs = rig.nowUs;
    for (const chip of this.chips) rig.trouble(chip, 'card moved', rig.pace.startUs);
  }
}
