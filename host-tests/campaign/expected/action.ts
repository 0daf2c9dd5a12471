/** What an action acts on, and what that shows of whether it is in force. */
import type { Rig } from '../rig.js';
import type { Retrying } from '../spec.js';
import type { Channel } from '../truth/channel.js';
import { withOptional, type Domain } from '../truth/domains.js';
import type { Output } from '../truth/outputs.js';
import type { Target } from './duty.js';

const enablesOf = ({ steps }: Domain): Output[] => withOptional(steps).flatMap((at) => at.outputs);

/** The firmware may hold it to be off, as it need not have seen what a reset or another master switched on. */
export const mayBeDown = (domain: Domain): boolean =>
  !domain.height || enablesOf(domain).every(({ on, disturbed }) => !on || disturbed);

export abstract class Action {
  readonly stops: Domain[];
  readonly output: Output | undefined;
  readonly rail: Channel | undefined;
  readonly level: number;
  /** Rule 7: those that hold its output off, where it holds that on. */
  rivals: Action[] = [];

  constructor(
    protected readonly rig: Rig,
    readonly retrying: Retrying,
    { stops = [], output, rail, level = 0 }: Target,
  ) {
    this.stops = stops;
    this.output = output;
    this.rail = rail;
    this.level = level;
  }

  /** It may be in force. */
  abstract get possible(): boolean;

  /** Its target is as the action wants it. */
  get applied(): boolean {
    if (this.output) return +this.output.on === this.level;
    return this.stops.every(({ height }) => !height);
  }

  /** When the firmware had carried it out, if it has. */
  protected get doneUs(): number | undefined {
    const { output, stops } = this;
    if (output) return this.applied ? output.changedUs : undefined;
    if (!stops.every(mayBeDown)) return undefined;
    return Math.max(0, ...stops.flatMap(enablesOf).map(({ sequencedUs }) => sequencedUs));
  }

  /** It is in force, and its output cannot show that: an `off` beats it, or the write may be lost. */
  protected get thwarted(): boolean {
    const { output, rivals, rig } = this;
    if (!output) return false;
    return rivals.some(({ possible }) => possible) || rig.service.workedUs(output.chips, 0) < 0;
  }

  /** Its target shows that the action is not in force. */
  protected get undone(): boolean {
    if (this.rail || this.rivals.some(({ possible }) => possible)) return false;
    return this.output ? !this.applied : this.stops.some((each) => each.height && !each.falling);
  }

  /** Rule 19: when its stop may last have been held up, which the wait for a retry follows. */
  protected get heldUs(): number {
    const held = this.rig.requirements.filter(
      ({ drainStep, holds }) =>
        !drainStep.on &&
        this.stops.some(({ steps }) =>
          steps.some((at) => at.on && at.outputs.length && holds.includes(at)),
        ),
    );
    return Math.max(-Infinity, ...held.map(({ heldUs }) => heldUs));
  }

  protected get movedUs(): number {
    return this.output?.changedUs ?? Math.max(0, ...this.stops.map(({ changedUs }) => changedUs));
  }
}
