/** Rule 19: a rail that requires another. They are named as on an amplifier: the drain and its gate. */
import type { Rig } from '../rig.js';
import type { Channel } from './channel.js';
import type { Step } from './domains.js';

export class Requirement {
  readonly drainStep: Step;
  readonly gateStep: Step;
  /** The steps that it holds on: the gate's, and those under it. */
  readonly holds: Step[];

  constructor(
    private readonly rig: Rig,
    readonly drain: Channel,
    readonly gate: Channel,
  ) {
    const stepOf = (rail: Channel): Step =>
      rig.homeOf(rail)!.steps.find(({ rails }) => rails.includes(rail))!;
    this.drainStep = stepOf(drain);
    this.gateStep = stepOf(gate);
    this.holds = [this.gateStep, ...rig.homeOf(gate)!.below(this.gateStep)];
  }

  /** The last moment at which it may have held those steps on. */
  get heldUs(): number {
    const { drain, drainStep, rig } = this;
    const offUs = drainStep.outputs.some(({ on }) => on) ? rig.nowUs : drainStep.changedUs;
    const unread = drain.doubted || drain.misreadUs > offUs;
    const waitedUs = unread ? Math.max(offUs, rig.bornUs) + drainStep.fallUs : offUs;
    return Math.max(drain.nearCharged.lastUs, Math.min(waitedUs, rig.nowUs));
  }
}

export const findRequirements = (rig: Rig): Requirement[] =>
  rig.channels.flatMap((drain) =>
    drain.spec.requires.map((name) => new Requirement(rig, drain, rig.channel(name)!)),
  );
