/** A domain as it really is: which outputs are on, which steps are up, and how long each may take. */
import type { Chip } from '../../../hal/sim/index.js';
import type { Rig } from '../rig.js';
import type { DomainSpec } from '../spec.js';
import type { Channel } from './channel.js';
import type { Output } from './outputs.js';
import { Step, chipsOf } from './steps.js';

export { chipsOf, type Step };

/** A start has finished this long after its last step. */
export const FINISH_US = 50_000;
/** After a restart, a blind step waits this long for permission. */
export const BLIND_WAIT_US = 3_000_000;

export const sum = (values: number[]): number => values.reduce((a, b) => a + b, 0);

export const withOptional = (steps: Step[]): Step[] =>
  steps.flatMap((step) => (step.optional ? [step, step.optional] : step));

export class Domain {
  readonly name: string;
  readonly steps: Step[];
  /** The optional parts of its steps. `outputs` leaves theirs out. */
  readonly optional: Step[];
  readonly outputs: Output[];
  /** Every domain that it needs, directly or through another. */
  readonly needs: Domain[];
  /** Itself, and every domain that needs it. */
  readonly family: Domain[] = [this];
  /** Its own `supply`, and that of each domain that it needs. */
  readonly supplies: Channel[];
  readonly chips: Chip[];
  /** It has an ESP32 pin that switches no rail, and whose level nothing shows after a reset. */
  readonly blind: boolean;
  /** The pause between its last output and the end of a start. */
  readonly delayUs: number;
  /** How many of its outputs are on, optional ones too. */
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
    this.optional = this.steps.flatMap((step) => step.optional ?? []);
    this.outputs = this.steps.flatMap((step) => step.outputs);
    this.needs = earlier.filter(({ family }) => direct.some((each) => family.includes(each)));
    for (const needed of this.needs) needed.family.push(this);
    this.supplies = [this, ...this.needs].flatMap((each) => rig.channel(each.spec.supply) ?? []);
    this.chips = chipsOf(...this.steps);
    this.blind = withOptional(this.steps).some((step) =>
      step.outputs.some(
        (output) =>
          !output.chip && !step.rails.some((rail) => step.enablesOf(rail).includes(output)),
      ),
    );
    this.delayUs = spec.steps.at(-1)!.delayUs;
    this.follow();
  }

  get allOn(): boolean {
    return this.height >= this.outputs.length && this.outputs.every(({ on }) => on);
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
    return withOptional([...own, ...this.family.slice(1).flatMap(({ steps }) => steps)]);
  }

  /** The step that switches this output, be it optional or not. */
  stepOf(output: Output): Step | undefined {
    return this.steps.find((step) =>
      withOptional([step]).some((at) => at.outputs.includes(output)),
    );
  }

  follow(): void {
    const outputs = [...this.outputs, ...this.optional.flatMap((step) => step.outputs)];
    this.height = outputs.filter(({ on }) => on).length;
    for (const step of this.steps) step.follow();
  }
}
