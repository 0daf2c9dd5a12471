/** A step as it really is: whether it is on, whether it is up, and how long it may take. */
import type { Chip } from '../../../hal/sim/index.js';
import type { Rig } from '../rig.js';
import type { StepSpec } from '../spec.js';
import type { Channel } from './channel.js';
import type { Output } from './outputs.js';
import { STRIDE_US } from './pace.js';
import { CONFIRMATIONS } from './runs.js';
import type { Slot } from './slot.js';
import type { Input } from './subject.js';

/** A step's deadline by default: this, or so many periods of what it waits for if that is longer. */
const DEADLINE_US = 100_000;
const DEADLINE_PERIODS = 5;

export const chipsOf = (...parts: { chips: Chip[] }[]): Chip[] => [
  ...new Set(parts.flatMap(({ chips }) => chips)),
];

export class Step {
  readonly outputs: Output[];
  readonly rails: Channel[];
  readonly currents: Channel[];
  readonly inputs: Input[];
  /** The parts that it may run without, as a step beside it. The lists above leave them out. */
  readonly optional: Step | undefined;
  readonly chips: Chip[];
  /** The least that its deadlines can be. */
  readonly deadlineUs: number;
  readonly offDeadlineUs: number;
  /** The longest that it may take on the way up, and on the way down. */
  readonly riseUs: number;
  readonly fallUs: number;
  /** Since when the firmware has surely seen it up, in this boot; or Infinity. */
  upUs = Infinity;
  /** When it last was so. */
  wasUpUs = -Infinity;
  /** Whether all of its outputs are on, and when one last changed. */
  on = false;
  changedUs = -Infinity;
  /** The firmware may have switched it off with a write that its chip has yet to take. */
  adrift = false;
  /** Since when every sample has shown it up. The sequencer then has a look in which to count it so. */
  private goodUs = Infinity;

  /** The optional parts of a step are given that step as their `host`. */
  constructor(
    private readonly rig: Rig,
    readonly spec: StepSpec & { optional?: StepSpec },
    private readonly host?: Step,
  ) {
    const { cycleUs, lookUs } = rig.pace;
    const { periodUs = 0, fastPeriodsUs } = rig.spec;
    const [shortUs, longUs] = [Math.min(periodUs, ...fastPeriodsUs), cycleUs].map((periodUs) =>
      Math.max(DEADLINE_US, DEADLINE_PERIODS * periodUs),
    );
    this.outputs = spec.outputs.map((name) => rig.output(name)!);
    this.rails = spec.rails.map((name) => rig.channel(name)!);
    this.inputs = spec.inputs.map((name) => rig.input(name)!);
    this.currents = spec.currents.map((name) => rig.channel(name)!);
    this.optional = spec.optional && new Step(rig, spec.optional, this);
    const presence = this.slot ? [this.slot.input] : [];
    const optional = this.optional ? [this.optional] : [];
    this.chips = chipsOf(...this.outputs, ...this.parts, ...presence, ...optional);
    const leastUs = chipsOf(...this.parts).length ? shortUs : DEADLINE_US;
    this.deadlineUs = spec.deadlineUs ?? leastUs;
    this.offDeadlineUs = spec.offDeadlineUs ?? leastUs;
    this.riseUs = (spec.deadlineUs ?? longUs) + spec.delayUs + lookUs;
    this.fallUs = (spec.offDeadlineUs ?? longUs) + spec.offDelayUs + lookUs;
    const sinceUs = (): number => ((host ?? this).adrift ? Infinity : this.upUs);
    for (const channel of [...this.rails, ...this.currents]) {
      const enables = this.enablesOf(channel);
      channel.lower = { may: () => this.mayJudge(enables, channel.risenUs), sinceUs };
    }
    // An input that has yet to turn active is late, and not lost.
    for (const input of this.inputs) {
      const may = (): boolean => this.mayJudge(this.outputs, input.fellUs + input.noticeUs);
      input.lower = { may, sinceUs };
    }
    this.follow();
  }

  /** All that it waits for. */
  get parts(): (Channel | Input)[] {
    return [...this.rails, ...this.currents, ...this.inputs];
  }

  /** The slot that all of its outputs are in. */
  get slot(): Slot | undefined {
    return this.outputs[0]?.slot;
  }

  /** Rule 23: the outputs that switch one of its rails. */
  enablesOf({ spec: { enable } }: Channel): Output[] {
    return this.outputs.filter(({ name }) => !enable.length || enable.includes(name));
  }

  /** When it was last switched, leaving out a foreign write and its undoing. */
  get sequencedUs(): number {
    return Math.min(...this.outputs.map(({ sequencedUs }) => sequencedUs));
  }

  /** An output has changed by itself so lately that the firmware need not have seen it. */
  get upset(): boolean {
    const { service, pace } = this.rig;
    const isUpset = ({ disturbed, restored, changedUs, chips }: Output): boolean =>
      (disturbed || restored) && service.workedUs(chips, changedUs) < pace.lookUs;
    return this.outputs.some(isUpset) || !!(this.optional ?? this.host)?.outputs.some(isUpset);
  }

  /** Its pins have floated since a reset, and it has no rail to show their level. */
  get unseen(): boolean {
    return !this.rails.length && this.outputs.every(({ on, floated }) => on || floated);
  }

  /** Its rails have read in this boot as if it were on. With none of its own, those of its card tell. */
  get seemsOn(): boolean {
    const { rails, optional, rig } = this;
    const shown = rails.length ? rails : (optional?.rails ?? []);
    return shown.length > 0 && shown.every(({ risenUs }) => risenUs >= rig.bornUs);
  }

  /** A rail or input that has not been good for one moment since the step was switched on. */
  get laggard(): Channel | Input | undefined {
    const fromUs = Math.max(0, this.sequencedUs);
    const late = this.inputs.find(({ under }) => under.sinceUs <= fromUs);
    const channels = [...this.rails, ...this.currents];
    return late ?? channels.find(({ under, risenUs }) => under.holds && risenUs < fromUs);
  }

  /** Takes note of its outputs. */
  follow(): void {
    const changedUs = Math.max(...this.outputs.map((output) => output.changedUs));
    if (changedUs !== this.changedUs) this.upUs = Infinity;
    this.changedUs = changedUs;
    this.on = this.outputs.every(({ on }) => on);
    this.optional?.follow();
  }

  tick(): void {
    const { optional, host } = this;
    const { service, bornUs, nowUs, pace } = this.rig;
    optional?.tick();
    if (host && !host.on) this.upUs = Infinity;
    if (this.upUs < Infinity) this.wasUpUs = nowUs;
    if (this.upUs < Infinity || !this.on) return;
    const fromUs = Math.max(this.changedUs, bornUs);
    const ours = this.changedUs > bornUs && !this.upset;
    if (!ours && service.workedUs(this.chips, fromUs) < pace.lookUs) return;
    const good =
      this.isGood && !this.isMoving && (host ? host.on && host.isGood : !optional?.holdsUp);
    this.goodUs = good ? Math.min(this.goodUs, nowUs) : Infinity;
    if (service.workedUs([], Math.max(this.goodUs, fromUs)) > pace.lookUs) this.upUs = nowUs;
  }

  /** The latest samples show all that it waits for. */
  private get isGood(): boolean {
    const { bornUs, nowUs, pace } = this.rig;
    const fromUs = Math.max(this.changedUs, bornUs);
    const risen = ({ inside, samples }: Channel): boolean =>
      inside >= CONFIRMATIONS && samples[samples.length - CONFIRMATIONS].atUs > fromUs;
    const active = ({ over, doubted, spec }: Input): boolean =>
      !doubted && nowUs - Math.max(over.sinceUs, fromUs) > spec.delayUs + 2 * pace.cycleUs;
    return this.rails.every(risen) && this.currents.every(risen) && this.inputs.every(active);
  }

  /** Rule 16: it waits for a move of one of its rails, which has been asked for or has only just made a write. */
  private get isMoving(): boolean {
    const { service, terminal } = this.rig;
    return this.rails.some(({ spec, name, chip, trim }) => {
      if (!spec.trim) return false;
      const isAsked = terminal.commands.some(
        ({ words }) => words[0] !== 'status' && words[1] === name,
      );
      const last = chip.setpointHistory.findLast(
        (each) => each.trim === trim && each.atUs > this.changedUs,
      );
      return isAsked || (!!last && service.workedUs([], last.atUs) < STRIDE_US);
    });
  }

  /** The firmware may be waiting for these optional parts, or for their chips. */
  private get holdsUp(): boolean {
    const slot = this.slot!;
    if (this.on) return !this.isGood;
    return !slot.isOut && (slot.isUnsure || this.rig.service.workedUs(this.chips, 0) < 0);
  }

  /** Rule 13: from when a part may have come up, until the firmware switches its enables off. */
  private mayJudge(enables: Output[], risenUs: number): boolean {
    const { rails, rig } = this;
    // A step whose pins float counts as on if its rails are found within their limits.
    const found =
      enables.some(({ floated }) => floated) && rails.some((rail) => rail.risenUs >= rig.bornUs);
    if (found && enables.every(({ on, floated }) => on || floated)) return true;
    if (!enables.every(({ on }) => on)) return this.upset;
    const { sequencedUs } = this;
    return risenUs >= sequencedUs || sequencedUs < rig.bornUs || this.upset;
  }
}
