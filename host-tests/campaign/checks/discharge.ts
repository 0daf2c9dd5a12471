/** Rule 4: a start waits for its rails to fall, and names one that does not. */
import type { Step } from '../power/domains.js';
import type { Plant } from '../power/plant.js';
import type { Rig } from '../rig.js';
import type { Channel } from '../truth/channel.js';
import type { Promises } from './promises.js';

export function expectNamed(rig: Rig, promises: Promises, rails: Channel[], fromUs: number): void {
  const names = rails.map(({ name }) => name);
  rig.count('judged charged rail');
  promises.expect({
    check: 'discharge',
    message: `${names.join(' and ')} stayed charged, and no event says so`,
    fromUs: Math.max(fromUs, rig.bornUs + 1),
    matches: ({ kind, state, name }) =>
      kind === 'power' && state === 'failed' && names.includes(name as string),
  });
}

/** Pins that floated off cannot be told from pins that stayed on, while their rails are within limits. */
function seemsOn(rig: Rig, { outputs, rails }: Step): boolean {
  const fromUs = Math.max(rig.bornUs, rig.nowUs - rig.ability.lookUs);
  const floated = outputs.every(
    ({ chip, on, author, previousAuthor }) => !chip && (on ? previousAuthor : author) === 'reset',
  );
  const seenUp = (rail: Channel): boolean =>
    rail.between(fromUs, rig.nowUs).some(({ seen, step }) => seen + step >= rail.limit('under')!);
  return floated && rails.every(seenUp);
}

export function discharge(rig: Rig, plant: Plant, promises: Promises): void {
  const { ability } = rig;
  plant.listeners.push(({ domain, output, starts }) => {
    if (!starts || !ability.sound) return;
    const charged: Channel[] = [];
    let offUs = rig.nowUs;
    for (const step of domain!.steps.filter(({ outputs }) => outputs.length)) {
      if (seemsOn(rig, step)) continue;
      // The outputs of the first step have changed once more by now.
      const fellUs = Math.max(
        0,
        ...step.outputs.map((at) => (at.on ? at.previousUs : at.changedUs)),
      );
      for (const rail of step.rails) {
        if (rail.charged.sinceUs > Math.max(fellUs, rig.nowUs - ability.lookUs)) continue;
        const told = `${output.name} goes on with ${rail.name} still charged`;
        const waited = rig.nowUs - fellUs >= 1000 * step.table.offDeadlineMs - ability.earlyUs;
        if (rail.table.offBelow !== undefined)
          rig.fail('discharge', `${told}, against its offBelow`);
        else if (!waited) rig.fail('discharge', `${told}, before its offDeadline`);
        charged.push(rail);
        offUs = Math.min(offUs, fellUs);
      }
    }
    if (charged.length) expectNamed(rig, promises, charged, offUs);
  });
}
