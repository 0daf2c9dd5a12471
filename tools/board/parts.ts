/** Everything that a board file names, compiled, with each part still knowing its lines. */
import type { Channel } from './channel.js';
import type { Domain } from './domains.js';
import type { CurrentEntry, RailEntry, SpreadEntry, TemperatureEntry } from './file.js';
import type { Input } from './inputs.js';
import type { Report } from './problems.js';

/** The firmware keeps a channel's index in one byte, and has one value for no channel. */
const MAX_IN_ALL = 255;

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

export function checkChannelCount(parts: Parts, report: Report): void {
  const channels = channelsOf(parts);
  if (channels.length <= MAX_IN_ALL) return;
  const cause = `there are ${channels.length} rails, currents, temperatures and spreads, and the limit is ${MAX_IN_ALL}`;
  report.error(channels[MAX_IN_ALL].entry.at(), cause, `Keep at most ${MAX_IN_ALL}.`);
}
