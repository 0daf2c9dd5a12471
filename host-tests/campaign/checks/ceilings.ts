/** Rule 7: while a fault lasts, its fall-back is a ceiling that the rail comes down to and stays under. */
import type { Check } from '../hooks.js';
import type { Guard } from '../power/guards.js';
import type { Plant } from '../power/plant.js';
import type { Rig } from '../rig.js';
import { isWritable } from './configuration.js';

/** For each write of a move: the loop's slowest update, a few times over, and the samples that see it. */
const STRIDE_US = 100_000;

function watchCeiling(rig: Rig, plant: Plant, guard: Guard): Check {
  const { ability } = rig;
  const rail = rig.channels[guard.action.target!];
  const ceiling = guard.action.level! + rail.perCount;
  const { maxMillivolts, stepMillivolts } = rail.table.trim!;
  const strides = Math.ceil((maxMillivolts - ceiling) / stepMillivolts) + 2;
  const moveUs = guard.patienceUs + strides * (STRIDE_US + 2 * ability.lookUs);
  const home = plant.domains.find(({ steps }) => steps.some(({ rails }) => rails.includes(rail)));
  let before = rail.setpoint!;

  return {
    tick() {
      const setpoint = rail.setpoint!;
      const rose = setpoint > before;
      before = setpoint;
      if (setpoint <= ceiling || guard.sinceUs === Infinity || !isWritable(rail.chip)) return;
      const told = `${rail.name} is set to ${setpoint} mV, over the ceiling of ${guard.name}`;
      if (rose && ability.workedUs(guard.sinceUs) > guard.patienceUs) rig.fail('ceiling', told);
      // A rail that is off, or does not follow its setpoint, cannot be brought down.
      if (rail.harm || (home && !home.allOn)) return;
      const fromUs = Math.max(guard.sinceUs, home?.changedUs ?? 0);
      if (ability.workedUs(fromUs) > moveUs) rig.fail('ceiling', `${told}, and stays there`);
    },
  };
}

export function ceilings(rig: Rig, plant: Plant): Check[] {
  return plant.guards
    .filter(({ action, cause }) => action.act === 'vid' && cause !== 'under')
    .map((guard) => watchCeiling(rig, plant, guard));
}
