/** The causes that come with warnings, power-goods, loads and optional parts: rules 20 to 23. */
import type { Rig } from '../rig.js';
import type { ActionSpec } from '../spec.js';
import type { Channel } from '../truth/channel.js';
import type { Domain, Step } from '../truth/domains.js';
import type { Output } from '../truth/outputs.js';
import { CONFIRMATIONS } from '../truth/runs.js';
import type { Input } from '../truth/subject.js';
import type { Cause } from './duty.js';
import { RISE_US } from './switched.js';

/** Rule 20. */
export function powerGoodLost(rig: Rig, input: Input, action: ActionSpec): Cause {
  return {
    name: `${input.name} (lost)`,
    may: () => input.lower.may() && input.mayBe('under'),
    sinceUs: () => input.sinceUs('under'),
    chips: input.chips,
    patienceUs: input.noticeUs + rig.pace.lookUs,
    subject: input,
    key: 'onLost',
    raises: true,
    pace: action.pace ?? 'ordered',
  };
}

/** Rule 21. */
export function warningsOf(rig: Rig, channel: Channel): Cause[] {
  const { spec, name, chips, noticeUs } = channel;
  const sides = (['over', 'under'] as const).filter(
    (side) => spec.limits[side === 'over' ? 'warnOver' : 'warnUnder'],
  );
  return sides.map((side) => ({
    name: `${name} (warning, ${side})`,
    may: () => channel.warning!.mayBe(side),
    sinceUs: () => channel.warning!.sinceUs(side),
    chips,
    patienceUs: noticeUs + rig.pace.lookUs,
    subject: channel,
    key: 'onWarning',
    raises: side === 'under',
  }));
}

/** Rule 22: a part that is pulled from a step that is on is a failed step. */
export function pulledFrom(rig: Rig, domain: Domain, optional: Step): Cause {
  const { service, pace, sim } = rig;
  const slot = optional.slot!;
  const { input } = slot;
  let pulledUs = Infinity;
  sim.input(input.name).watchers.push(() => {
    pulledUs = !slot.filled && optional.wasUpUs >= rig.nowUs - pace.lookUs ? rig.nowUs : Infinity;
  });
  rig.checks.push({ down: () => void (pulledUs = Infinity) });
  return {
    name: `the step of ${optional.outputs[0].name} (pulled)`,
    may: () =>
      slot.unsureUs > rig.bornUs &&
      service.workedUs([], slot.unsureUs) < pace.lookUs &&
      (optional.on || optional.upset || !domain.settled),
    sinceUs() {
      if (domain.falling || !domain.height) pulledUs = Infinity;
      return pulledUs;
    },
    chips: input.chips,
    patienceUs: input.noticeUs + pace.lookUs,
    // Its rail or its chip may have been missed first.
    uncounted: () => true,
  };
}

/** Rule 13: a current in no step is taken to be behind the output that its action, in the file in force, switches off. */
export function switchOf(rig: Rig, { spec }: Channel): Output | undefined {
  const { onFault } = (rig.newBoard && spec.later) || spec;
  return onFault?.action === 'output' && !onFault.level ? rig.output(onFault.target) : undefined;
}

/** Rule 23: a current's lower limit is judged while its rail is up, and its step if it has one. */
export function followRail(rig: Rig, current: Channel): void {
  const rail = rig.channel(current.spec.rail)!;
  const { lower, chips } = current;
  // With its switch off, it is judged only while something else keeps it flowing.
  function isCutOff(): boolean {
    const output = switchOf(rig, current);
    if (!output || output.on) return false;
    const fromUs = rig.savedUs(Math.max(output.changedUs, current.liveUs, rig.bornUs));
    return rig.service.workedUs([...chips, ...output.chips], fromUs) > current.noticeUs;
  }
  function closedUs(): number {
    const output = switchOf(rig, current);
    if (!output) return 0;
    return output.on ? Math.max(output.changedUs, rig.bornUs) + RISE_US : Infinity;
  }
  function upUs(): number {
    const { inside, samples, doubted } = rail;
    if (inside < CONFIRMATIONS || doubted) return Infinity;
    return Math.max(rail.lower.sinceUs(), samples[samples.length - inside].atUs + rail.noticeUs);
  }
  current.lower = {
    may: () =>
      lower.may() &&
      !isCutOff() &&
      rail.lower.may() &&
      !(rig.service.workedUs(rail.chips, rail.sinceUs('under')) > rail.noticeUs),
    sinceUs: () => Math.max(lower.sinceUs(), upUs(), closedUs()),
  };
}
