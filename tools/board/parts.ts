/** Everything that a board file names, compiled, with each part still knowing its lines. */
import type { Channel } from './channel.js';
import type { Domain } from './domains.js';
import type { CurrentEntry, RailEntry, SpreadEntry, TemperatureEntry } from './file.js';
import type { Input } from './inputs.js';

export interface Parts {
  rails: Channel<RailEntry>[];
  currents: Channel<CurrentEntry>[];
  temperatures: Channel<TemperatureEntry>[];
  spreads: Channel<SpreadEntry>[];
  inputs: Input[];
  domains: Domain[];
}

/** In the order of `Tables.channels`. */
export function channelsOf({ rails, currents, temperatures, spreads }: Parts): Channel[] {
  return [...rails, ...currents, ...temperatures, ...spreads];
}
