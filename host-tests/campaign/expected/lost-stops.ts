/** Rule 13: a rail's lower limit rests once its step is switched off, even if the chip misses that write. */
import type { Rig } from '../rig.js';
import type { Domain } from '../truth/domains.js';
import type { Expected } from './expected.js';

export function followLostStops(rig: Rig, expected: Expected, domain: Domain): void {
  const { service, pace } = rig;
  domain.steps.forEach((step, at) => {
    if (!step.on) return void (step.adrift = false);
    const parts = step.optional ? [step, step.optional] : [step];
    const isReached = parts.every(({ outputs }) =>
      outputs.every(({ chips }) => service.workedUs(chips, 0) > pace.lookUs),
    );
    if (isReached) return void (step.adrift = false);
    // A fault of one of its own parts is no reason not to see that fault.
    const isOwn = (name: string): boolean =>
      parts.some((each) => each.parts.some((part) => part.name === name));
    if (step.adrift) return;
    step.adrift =
      expected.wishes.get(domain)!.low <= at ||
      domain.needs.some((each) => expected.wishes.get(each)!.low < each.steps.length) ||
      expected.guardsOf(domain).some(({ possible, name }) => possible && !isOwn(name));
    if (step.adrift) rig.count('excuse stop that its chip may have missed');
  });
}
