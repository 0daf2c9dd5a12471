/** A domain as it really is: which outputs are on, which steps are up, and how long each may take. */
import type { Chip } from '../../../hal/sim/index.js';
import type { Rig } from '../rig.js';
import type { DomainSpec, StepSpec } from '../spec.js';
import type { Channel } from './channel.js';
import type { Output } from './outputs.js';
import { CONFIRMATIONS } from './runs.js';
import type { Input } from './subject.js';

/** A step's deadline by default: this, or so many periods if that is longer. */
const DEADLINE_US = 100_000;
const DEADLINE_PERIODS = 5;
/** A start has finished this long after its last step. */
export const FINISH_US = 50_000;

export const sum = (values: number[]): number => values.reduce((a, b) => a + b, 0);
export const chipsOf = (...parts: { chips: Chip[] }[]): Chip[] => [
  ...new Set(parts.flatMap(({ chips }) => chips)),
];

export class Step {
  readonly outputs: Output[];
  readonly rails: Channel[];
  readonly inputs: Input[];
  readonly chips: Chip[];
  /** The least that its deadlines can be. */
  readonly deadlineUs: number;
  readonly offDeadlineUs: number;
  /** The longest that it may take on the way up, and on the way down. */
  readonly riseUs: number;
  readonly fallUs: number;
  /** Since when the firmware has surely seen it up, in this boot; or Infinity. */
  upUs = Infinity;
  /** Whether all of its outputs are on, and when one last changed. */
  on = false;
  changedUs = -Infinity;
  /** Since when every sample has shown it up. The sequencer then has a look in which to count it so. */
  private goodUs = Infinity;

  constructor(
    private readonly rig: Rig,
    readonly spec: StepSpec,
  ) {
    const { cycleUs, lookUs } = rig.pace;
    const { periodUs = 0, fastPeriodsUs } = rig.spec;
    const [shortUs, longUs] = [Math.min(periodUs, ...fastPeriodsUs), cycleUs].map((periodUs) =>
      Math.max(DEADLINE_US, DEADLINE_PERIODS * periodUs),
    );
    this.outputs = spec.outputs.map((name) => rig.output(name)!);
    this.rails = spec.rails.map((name) => rig.channel(name)!);
    this.inputs = spec.inputs.map((name) => rig.input(name)!);
    this.chips = chipsOf(...this.outputs, ...this.rails, ...this.inputs);
    this.deadlineUs = spec.deadlineUs ?? shortUs;
    this.offDeadlineUs = spec.offDeadlineUs ?? shortUs;
    this.riseUs = (spec.deadlineUs ?? longUs) + spec.delayUs + lookUs;
    this.fallUs = (spec.offDeadlineUs ?? longUs) + spec.offDelayUs + lookUs;
    for (const rail of this.rails)
      rail.lower = { may: () => this.mayJudge(rail), sinceUs: () => this.upUs };
    this.follow();
  }

  /** When it was last switched, leaving out a foreign write and its undoing. */
  get sequencedUs(): number {
    return Math.min(...this.outputs.map(({ sequencedUs }) => sequencedUs));
  }

  /** An output has changed by itself so lately that the firmware need not have seen it. */
  get upset(): boolean {
    const { service, pace } = this.rig;
    return this.outputs.some(
      ({ disturbed, restored, changedUs, chips }) =>
        (disturbed || restored) && service.workedUs(chips, changedUs) < pace.lookUs,
    );
  }

  /** A rail or input that has not been good for one moment since the step was switched on. */
  get laggard(): Channel | Input | undefined {
    const fromUs = Math.max(0, this.sequencedUs);
    const late = this.inputs.find(({ under }) => under.sinceUs <= fromUs);
    return late ?? this.rails.find(({ under, risenUs }) => under.holds && risenUs < fromUs);
  }

  /** Takes note of its outputs. */
  follow(): void {
    const changedUs = Math.max(...this.outputs.map((output) => output.changedUs));
    if (changedUs !== this.changedUs) this.upUs = Infinity;
    this.changedUs = changedUs;
    this.on = this.outputs.every(({ on }) => on);
  }

  tick(): void {
    if (this.upUs < Infinity || !this.on) return;
    const { service, bornUs, nowUs, pace } = this.rig;
    const fromUs = Math.max(this.changedUs, bornUs);
    const ours = this.changedUs > bornUs && !this.upset;
    if (!ours && service.workedUs(this.chips, fromUs) < pace.lookUs) return;
    const risen = ({ inside, samples }: Channel): boolean =>
      inside >= CONFIRMATIONS && samples[samples.length - CONFIRMATIONS].atUs > fromUs;
    const active = ({ over, doubted, spec }: Input): boolean =>
      !doubted && nowUs - Math.max(over.sinceUs, fromUs) > spec.delayUs + 2 * pace.cycleUs;
    const good = this.rails.every(risen) && this.inputs.every(active);
    this.goodUs = good ? Math.min(this.goodUs, nowUs) : Infinity;
    if (service.workedUs([], Math.max(this.goodUs, fromUs)) > pace.lookUs) this.upUs = nowUs;
  }

  /** Rule 13: from when the rail may have come up, until the firmware switches it off. */
  private mayJudge({ risenUs }: Channel): boolean {
    const { outputs, rig } = this;
    // A step whose pins float counts as on if its rails are found within their limits.
    const found = outputs.some(({ floated }) => floated) && risenUs >= rig.bornUs;
    if (found && outputs.every(({ on, floated }) => on || floated)) return true;
    if (!this.on) return this.upset;
    const { sequencedUs } = this;
    return risenUs >= sequencedUs || sequencedUs < rig.bornUs || this.upset;
  }
}

export class Domain {
  readonly name: string;
  readonly steps: Step[];
  readonly outputs: Output[];
  /** Every domain that it needs, directly or through another. */
  readonly needs: Domain[];
  /** Itself, and every domain that needs it. */
  readonly family: Domain[] = [this];
  /** Its own `supply`, and that of each domain that it needs. */
  readonly supplies: Channel[];
  readonly chips: Chip[];
  /** It has a step with an ESP32 pin and no rail, whose level nothing shows after a reset. */
  readonly blind: boolean;
  /** The pause between its last output and the end of a start. */
  readonly delayUs: number;
  /** How many of its outputs are on. */
  height = 0;
  /** When any output last changed, and when the firmware last began a start. */
  changedUs = 0;
  startedUs = -Infinity;
  /** The firmware's last move here was to switch something off. */
  falling = false;

  constructor(
    private readonly rig: Rig,
    readonly spec: DomainSpec,
    earlier: Domain[],
  ) {
    const direct = earlier.filter((each) => spec.needs.includes(each.name));
    this.name = spec.name ?? 'the board';
    this.steps = spec.steps.map((step) => new Step(rig, step));
    this.outputs = this.steps.flatMap((step) => step.outputs);
    this.needs = earlier.filter(({ family }) => direct.some((each) => family.includes(each)));
    for (const needed of this.needs) needed.family.push(this);
    this.supplies = [this, ...this.needs].flatMap((each) => rig.channel(each.spec.supply) ?? []);
    this.chips = chipsOf(...this.steps);
    this.blind = this.steps.some(
      (step) => !step.rails.length && step.outputs.some(({ chip }) => !chip),
    );
    this.delayUs = spec.steps.at(-1)!.delayUs;
    this.follow();
  }

  get allOn(): boolean {
    return this.height === this.outputs.length;
  }

  /** Its start has surely finished. */
  get settled(): boolean {
    const { service, pace } = this.rig;
    let upUs = this.allOn ? 0 : Infinity;
    for (const step of this.steps) upUs = Math.max(upUs, step.upUs);
    return service.workedUs([], upUs) > this.delayUs + FINISH_US + pace.lookUs;
  }

  get riseUs(): number {
    return sum(this.steps.map(({ riseUs }) => riseUs));
  }

  /** The longest ordered stop, with those of the domains that need it. */
  get stopUs(): number {
    return sum(this.family.flatMap(({ steps }) => steps.map(({ fallUs }) => fallUs)));
  }

  /** The steps that must be up before this one is on, in the domains that it needs too. */
  below(step: Step): Step[] {
    const own = this.steps.slice(0, this.steps.indexOf(step));
    return [...this.needs.flatMap(({ steps }) => steps), ...own];
  }

  /** The steps that must be down before it is off. */
  above(step: Step): Step[] {
    const own = this.steps.slice(this.steps.indexOf(step) + 1);
    return [...own, ...this.family.slice(1).flatMap(({ steps }) => steps)];
  }

  follow(): void {
    this.height = this.outputs.filter(({ on }) => on).length;
    for (const step of this.steps) step.follow();
  }
}
