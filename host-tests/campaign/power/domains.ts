/** A domain as it really is: which outputs are on, which steps are up, and how long each move may take. */
import type { StepTable, DomainTable } from '../../../firmware/protocol/tables.js';
import type { Rig } from '../rig.js';
import type { Channel } from '../truth/channel.js';
import type { Input } from '../truth/subject.js';
import type { Output } from './outputs.js';

export class Step {
  readonly outputs: Output[];
  readonly rails: Channel[];
  readonly inputs: Input[];
  /** The longest that it may take on the way up, and on the way down. */
  readonly riseUs: number;
  readonly fallUs: number;
  /** An able firmware has had time to see it up, and no stop has begun since. */
  up = false;
  private goodSinceUs = Infinity;

  constructor(
    private readonly rig: Rig,
    readonly table: StepTable,
    outputs: Output[],
  ) {
    const { lookUs } = rig.ability;
    const { deadlineMs, delayMs = 0, offDeadlineMs, offDelayMs = 0 } = table;
    this.outputs = table.outputs.map((index) => outputs[index]);
    this.rails = table.rails.map((index) => rig.channels[index]);
    this.inputs = table.inputs.map((index) => rig.inputs[index]);
    this.riseUs = 1000 * (deadlineMs + delayMs) + lookUs;
    this.fallUs = 1000 * (offDeadlineMs + offDelayMs) + lookUs;
  }

  /** When one of its outputs last changed. */
  get changedUs(): number {
    return Math.max(...this.outputs.map(({ changedUs }) => changedUs));
  }

  /** A rail or input that has not been good for one moment since the step was switched on. */
  get laggard(): Channel | Input | undefined {
    const fromUs = Math.max(0, Math.min(...this.outputs.map(({ sequencedUs }) => sequencedUs)));
    return [...this.rails, ...this.inputs].find(({ under }) => under.sinceUs <= fromUs);
  }

  rest(): void {
    this.up = false;
    this.goodSinceUs = Infinity;
  }

  tick(): void {
    const { ability, nowUs } = this.rig;
    if (!ability.able) return this.rest();
    if (this.up || !this.outputs.length) return;
    const good =
      this.outputs.every(({ on, disturbed }) => on && !disturbed) &&
      this.rails.every((rail) => rail.good) &&
      this.inputs.every(({ over }) => over.holds);
    if (!good) return this.rest();
    const debounceUs = Math.max(0, ...this.inputs.map(({ table }) => table.debounceUs));
    this.goodSinceUs = Math.min(this.goodSinceUs, nowUs);
    this.up = ability.workedUs(this.goodSinceUs) > ability.lookUs + debounceUs;
  }
}

const sum = (values: number[]): number => values.reduce((a, b) => a + b, 0);

export class Domain {
  readonly name: string;
  readonly steps: Step[];
  readonly outputs: Output[];
  readonly needs: Domain[];
  /** Itself, and every domain that needs it. */
  readonly family: Domain[] = [this];
  readonly supply: Channel | undefined;
  readonly control: Input | undefined;
  readonly button: Input | undefined;
  /** How many of its outputs are on. */
  height = 0;
  /** When any output last changed, and when the firmware last began a start. */
  changedUs = 0;
  startedUs = -Infinity;
  /** The most starts in a row that restarts and losses of supply can have cut short. */
  cuts = 0;
  /** When an output last changed by itself, with the board's power on. */
  disturbedUs = -Infinity;
  /** When the firmware last switched an output off, if it has switched none on since. */
  stoppedUs = -Infinity;

  constructor(
    rig: Rig,
    readonly table: DomainTable,
    outputs: Output[],
    earlier: Domain[],
  ) {
    this.name = table.name ?? 'the board';
    this.steps = table.steps.map((step) => new Step(rig, step, outputs));
    this.outputs = this.steps.flatMap((step) => step.outputs);
    this.needs = table.needs.map((index) => earlier[index]);
    for (const needed of this.needs) needed.family.push(this);
    this.supply = rig.channels[table.supply!];
    this.control = rig.inputs[table.control!];
    this.button = rig.inputs[table.button!];
    this.recount();
  }

  get allOn(): boolean {
    return this.height === this.outputs.length;
  }

  get riseUs(): number {
    return sum(this.steps.map(({ riseUs }) => riseUs));
  }

  /** The longest ordered stop, with those of the domains that need it. */
  get stopUs(): number {
    return sum(this.family.flatMap(({ steps }) => steps.map(({ fallUs }) => fallUs)));
  }

  /** The longest that an ordered stop may take to come to this output. */
  reachUs(output: Output): number {
    return sum(this.stepsAbove(output).map(({ fallUs }) => fallUs));
  }

  /** The steps that must be up before this output is on, in the domains that it needs too. */
  stepsBelow(output: Output): Step[] {
    return [...this.needs.flatMap(({ steps }) => steps), ...this.steps.slice(0, this.at(output))];
  }

  /** The steps that must be down before it is off. */
  stepsAbove(output: Output): Step[] {
    const others = this.family.slice(1).flatMap(({ steps }) => steps);
    return [...this.steps.slice(this.at(output) + 1), ...others];
  }

  at(output: Output): number {
    return this.steps.findIndex(({ outputs }) => outputs.includes(output));
  }

  recount(): void {
    this.height = this.outputs.filter(({ on }) => on).length;
  }
}
