/** The keys that only the simulator reads. They stay out of the tables and the fingerprint. */
import type { BoardCurrent, BoardInput, BoardRail } from './board.js';
import type { CurrentEntry, InputEntry, RailEntry } from './file.js';
import type { Parts } from './parts.js';
import type { Report } from './problems.js';
import type { Located } from './shape.js';
import type { Targets } from './targets.js';

type Names = { name: string }[];

function refuseBoth<K extends string>(entry: Located<K>, one: K, other: K, report: Report): void {
  if (!entry.has(one) || !entry.has(other)) return;
  report.error(entry.at(other), `"${one}" already decides this`, 'Keep one of them.');
}

export function checkSimulated({ currents, inputs }: Parts, targets: Targets): void {
  const { rails, outputs, report } = targets;
  for (const load of currents.flatMap(({ entry }) => entry.simulate ?? [])) {
    outputs.find(load.output, load.at('output'));
    rails.find(load.rail, load.at('rail'));
    refuseBoth(load, 'output', 'rail', report);
  }
  for (const level of inputs.flatMap(({ entry }) => entry.simulate ?? [])) {
    rails.find(level.follows, level.at('follows'));
    refuseBoth(level, 'follows', 'active', report);
  }
}

/** A name in the letter case that its owner has. */
function spell(name: string | undefined, among: Names): string | undefined {
  return among.find((each) => each.name.toLowerCase() === name?.toLowerCase())?.name;
}

export function simulatedRail({ simulate }: RailEntry): BoardRail['simulate'] {
  return simulate && { rampMs: simulate.ramp, decayMs: simulate.decay };
}

export function simulatedLoad(
  entry: CurrentEntry,
  rails: Names,
  outputs: Names,
): BoardCurrent['simulate'] {
  if (!entry.simulate && !entry.rail) return undefined;
  const { load, output, rail = output ? undefined : entry.rail } = entry.simulate ?? {};
  return { loadMilliamps: load, output: spell(output, outputs), rail: spell(rail, rails) };
}

export function simulatedInput({ simulate }: InputEntry, rails: Names): BoardInput['simulate'] {
  return simulate && { follows: spell(simulate.follows, rails), active: simulate.active };
}
