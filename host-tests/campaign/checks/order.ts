/** Rule 2 and the steps: up in order, down in reverse, and each at its own pace. */
import type { Chip } from '../../../hal/sim/index.js';
import type { Check } from '../hooks.js';
import type { Domain, Step } from '../power/domains.js';
import type { Output } from '../power/outputs.js';
import type { Plant } from '../power/plant.js';
import type { Rig } from '../rig.js';
import { OUTPUT_CONTROL_BLOCK, READ_MEAS_CTRL } from '../taps.js';
import { expectNamed } from './discharge.js';
import type { Promises } from './promises.js';

export function order(rig: Rig, plant: Plant, promises: Promises): Check {
  const { ability } = rig;
  const known = new Set<Chip>();
  const hasLasted = (step: Step, ms = 0): boolean =>
    rig.nowUs - step.changedUs + ability.earlyUs >= 1000 * ms;

  function judgeOn(domain: Domain, output: Output): void {
    const told = `${output.name} goes on`;
    const below = domain.stepsBelow(output);
    for (const step of below) {
      const off = step.outputs.find(({ on, disturbed }) => !on && (!disturbed || ability.able));
      if (off && ability.sound) return rig.fail('order', `${told} ahead of ${off.name}`);
    }
    const previous = below.findLast(({ outputs }) => outputs.length);
    if (
      !previous ||
      previous.outputs.some(({ author, restored }) => author !== 'firmware' || restored)
    )
      return;
    const { laggard, table } = previous;
    if (laggard) rig.fail('order', `${told}, and ${laggard.name} never came up`);
    const pauses = below.slice(below.indexOf(previous));
    const pauseMs = pauses.reduce((sum, step) => sum + (step.table.delayMs ?? 0), 0);
    const own = domain.steps.includes(previous);
    if (!hasLasted(previous, own ? pauseMs : table.delayMs)) {
      rig.fail('order', `${told} before the delay ahead of it is over`);
    }
  }

  /** Whether anything may have asked for this stop to be made at once. */
  function mayHurry(domain: Domain): boolean {
    const fromUs = Math.min(...domain.family.map(({ startedUs }) => startedUs)) - ability.lookUs;
    return plant.guards.some(({ immediate, provoked, stops, cause, subject }) => {
      if (!immediate || !stops.includes(domain)) return false;
      if (cause !== 'over') return provoked;
      return Math.max(subject.nearOver.lastUs, subject.misreadUs) > Math.max(fromUs, -1);
    });
  }

  /** Of a step that this stop has switched off already. */
  function judgeWait(step: Step, output: Output): void {
    const { offDeadlineMs, offDelayMs = 0 } = step.table;
    const { changedUs } = step;
    const charged = step.rails.filter((rail) => rail.charged.sinceUs <= changedUs);
    if (!hasLasted(step, offDelayMs + (charged.length && offDeadlineMs))) {
      const what = charged.length
        ? `${charged[0].name} has had time to fall`
        : 'an offDelay is over';
      rig.fail('pace', `${output.name} goes off before ${what}`);
    } else if (charged.length) expectNamed(rig, promises, charged, changedUs);
    rig.count('judged ordered stop');
  }

  function judgeOff(domain: Domain, output: Output): void {
    // The firmware cannot read the level at which it finds a pin of its own.
    if (!ability.sound || (!output.chip && output.previousAuthor !== 'firmware')) return;
    const above = domain.stepsAbove(output);
    // After a restart, a cut at once does not wait for a chip whose outputs it has yet to read.
    const reachable = ({ chip }: Output): boolean => !chip || known.has(chip) || !mayHurry(domain);
    const left = above
      .flatMap(({ outputs }) => outputs)
      .find((at) => at.on && !at.disturbed && reachable(at));
    if (left) return rig.fail('order', `${output.name} goes off ahead of ${left.name}`);
    if (output.previousAuthor !== 'firmware' || mayHurry(domain)) return;
    for (const step of above) {
      const ours = step.outputs.every(({ author, restored }) => author === 'firmware' && !restored);
      const inThisStop = step.changedUs > Math.max(ability.sinceUs, domain.startedUs);
      if (step.outputs.length && ours && inThisStop) judgeWait(step, output);
    }
  }

  plant.listeners.push(({ output, domain }) => {
    if (!domain) return;
    if (output.on) judgeOn(domain, output);
    else judgeOff(domain, output);
    const { outputs } = domain.steps[domain.at(output)];
    const apart = outputs.find(({ chip, on }) => chip && chip === output.chip && on !== output.on);
    if (apart && ability.sound)
      rig.fail('order', `${output.name} is switched without ${apart.name}`);
  });

  /** A step that is late ends its start, and neither a start nor a stop may rest half way. */
  function judgeProgress(domain: Domain): void {
    const restedUs = ability.workedUs(domain.changedUs);
    if (!domain.height || restedUs < ability.lookUs) return;
    const top = domain.steps.findLast(({ outputs }) => outputs.some(({ on }) => on))!;
    if (top.up && domain.allOn) return;
    const waitUs = domain.stoppedUs > -Infinity || domain.family.length > 1 ? domain.stopUs : 0;
    if (restedUs > top.riseUs + waitUs + domain.steps.at(-1)!.fallUs && top.laggard) {
      rig.fail('owed-action', `${top.laggard.name} is late, and ${domain.name} is left on`);
    }
    const resting = domain.allOn || plant.wish(domain).mayPause;
    if (!resting && restedUs > domain.riseUs + domain.stopUs) {
      rig.fail('owed-action', `${domain.name} is left part of the way up`);
    }
  }

  return {
    tick: () => plant.domains.forEach(judgeProgress),
    transfer({ chip, bytes }) {
      if (bytes[0] === READ_MEAS_CTRL && bytes[1] === OUTPUT_CONTROL_BLOCK) known.add(chip);
    },
    booting: () => known.clear(),
  };
}
