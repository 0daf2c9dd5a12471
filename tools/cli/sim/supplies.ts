/** When each simulated supply was switched: what a scope on the enable lines would show. */
import type { Simulation } from '../../../hal/sim/index.js';
import { flagged, right, tableOr, type Block } from '../render/view.js';

export type SupplyLog = { atUs: number; name: string; state: 'on' | 'off' }[];

const KEPT_CHANGES = 200;

/** The log fills as the simulation runs. Whoever shows it empties it. */
export function logSupplies(simulation: Simulation): SupplyLog {
  const log: SupplyLog = [];
  for (const { name } of simulation.board.rails) {
    const rail = simulation.rail(name);
    let enabled = rail.enabled;
    rail.watchers.push(() => {
      if (rail.enabled === enabled) return;
      enabled = rail.enabled;
      log.push({ atUs: Math.round(simulation.nowUs), name, state: enabled ? 'on' : 'off' });
      if (log.length > KEPT_CHANGES) log.shift();
    });
  }
  return log;
}

export const suppliesTable = (log: SupplyLog): Block =>
  tableOr(
    'No supply was switched.',
    [right('After'), 'Supply', 'Switched'],
    log.map(({ atUs, name, state }) => [
      `${((atUs - log[0].atUs) / 1000).toFixed(1)} ms`,
      name,
      flagged(state),
    ]),
  );
