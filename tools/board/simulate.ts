/** The keys that only the simulator reads. They stay out of the tables and the fingerprint. */
import type { BoardCurrent, BoardRail } from './board.js';
import type { CurrentEntry, RailEntry } from './file.js';
import type { Targets } from './targets.js';

export function checkLoad({ simulate }: CurrentEntry, { rails, outputs, report }: Targets): void {
  if (!simulate) return;
  outputs.find(simulate.output, simulate.at('output'));
  rails.find(simulate.rail, simulate.at('rail'));
  if (simulate.has('output') && simulate.has('rail')) {
    const cause = 'a load is switched by an output or by a rail, not by both';
    report.error(simulate.at('rail'), cause, 'Keep one of them.');
  }
}

export function simulatedRail({ simulate }: RailEntry): BoardRail['simulate'] {
  return simulate && { rampMs: simulate.ramp, decayMs: simulate.decay };
}

/** Gives each name as its owner spells it. */
export function simulatedLoad(
  { simulate }: CurrentEntry,
  rails: { name: string }[],
  outputs: { name: string }[],
): BoardCurrent['simulate'] {
  if (!simulate) return undefined;
  const spell = (name: string | undefined, among: { name: string }[]): string | undefined =>
    among.find((each) => each.name.toLowerCase() === name?.toLowerCase())?.name;
  return {
    loadMilliamps: simulate.load,
    output: spell(simulate.output, outputs),
    rail: spell(simulate.rail, rails),
  };
}
