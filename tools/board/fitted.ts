/** `fitted`: for each part, all the inputs that must be active for it to be there. */
import type { StepTable } from '../../firmware/protocol/tables.js';
import { titleOf } from './domains.js';
import type { OutputEntry } from './file.js';
import { channelsOf, type Parts } from './parts.js';
import type { Place } from './problems.js';
import type { Located } from './shape.js';
import { findGoodInput } from './steps.js';
import { enablesOf } from './switching.js';
import type { Targets } from './targets.js';
import type { Wiring } from './wiring.js';

/** Indexes into the inputs, rising. Empty for a part that is always there. */
type Cover = number[];

/** In the order of the tables. */
export interface Covers {
  chips: Cover[];
  channels: Cover[];
  inputs: Cover[];
  outputs: Cover[];
}

type Entry = Located<'fitted'> & { fitted?: string };

const union = (...covers: Cover[]): Cover => [...new Set(covers.flat())].sort((a, b) => a - b);
const shared = (covers: Cover[]): Cover =>
  (covers[0] ?? []).filter((input) => covers.every((cover) => cover.includes(input)));
const missingFrom = (cover: Cover, wanted: Cover): number | undefined =>
  wanted.find((input) => !cover.includes(input));

function findPresence(entry: Entry, targets: Targets): Cover {
  const index = findGoodInput(entry.fitted, entry.at('fitted'), targets);
  return index === undefined ? [] : [index];
}

/** A presence input may itself be on an optional chip, so each is followed to those that cover it. */
function coverWiring(
  parts: Parts,
  { chips }: Wiring,
  targets: Targets,
): Pick<Covers, 'chips' | 'inputs'> {
  const ofChips = chips.entries.map(({ entry }) => findPresence(entry, targets));
  const ofInputs = parts.inputs.map(({ entry }) => findPresence(entry, targets));
  const above = (input: number): Cover =>
    union(ofInputs[input], ofChips[parts.inputs[input].table.chip ?? -1] ?? []);
  const follow = (start: Cover): Cover => {
    const found = new Set(start);
    for (const input of found) for (const next of above(input)) found.add(next);
    return union([...found]);
  };
  const refuse = (place: Place, cause: string): undefined =>
    targets.report.error(
      place,
      cause,
      'Use an input on an ESP32 pin, or on a chip that is there without this part.',
    );
  chips.entries.forEach(({ name, entry }, chip) => {
    const own = follow(ofChips[chip]).find((input) => parts.inputs[input].table.chip === chip);
    if (own === undefined) return;
    const cause = `input ${parts.inputs[own].name} is on chip ${name}, which is not read until it is known to be fitted`;
    refuse(entry.at('fitted'), cause);
  });
  parts.inputs.forEach(({ name, entry }, input) => {
    if (!follow(ofInputs[input]).includes(input)) return;
    refuse(entry.at('fitted'), `input ${name} would have to be active before it is read`);
  });
  return { chips: ofChips.map(follow), inputs: parts.inputs.map((_, n) => follow(above(n))) };
}

/** An output that is not fitted is never switched on, so what depends on it must be left out with it. */
function checkEnables(
  parts: Parts,
  covers: Covers,
  outputs: OutputEntry[],
  targets: Targets,
): void {
  const { report } = targets;
  const nameOf = (input: number): string => parts.inputs[input].name;
  parts.rails.forEach(({ name, entry, table }, rail) => {
    for (const output of enablesOf(rail, parts)) {
      const input = missingFrom(covers.channels[rail], covers.outputs[output]);
      if (input === undefined) continue;
      const cause = `output ${outputs[output].name} switches this rail and stays off without ${nameOf(input)}, so the step would wait for the rail in vain`;
      const remedy = `Give the rail "fitted: ${nameOf(input)}", or name the outputs that switch it under "enable".`;
      report.error(entry.at(entry.has('enable') ? 'enable' : undefined), cause, remedy);
    }
    const switched = union(...enablesOf(rail, parts).map((output) => covers.outputs[output]));
    for (const gate of table?.requires ?? []) {
      const input = missingFrom(switched, covers.channels[gate]);
      if (input === undefined) continue;
      const cause = `rail ${parts.rails[gate].name} is left out without ${nameOf(input)}, and rail ${name} would still be switched on`;
      const remedy = `Give the output that switches ${name} "fitted: ${nameOf(input)}".`;
      report.error(entry.at('requires'), cause, remedy);
    }
  });
}

/** A domain's supply, control and button may go only if all that it switches goes with them. */
function checkDomains(parts: Parts, covers: Covers, { report }: Targets): void {
  for (const domain of parts.domains) {
    const { table, entry } = domain;
    const switched = table.steps.flatMap((step) => step.outputs);
    for (const key of ['supply', 'control', 'button'] as const) {
      const cover = covers[key === 'supply' ? 'channels' : 'inputs'][table[key] ?? -1] ?? [];
      const input = switched
        .map((output) => missingFrom(covers.outputs[output], cover))
        .find((each) => each !== undefined);
      if (input === undefined) continue;
      const { name } = parts.inputs[input];
      const cause = `this is left out without ${name}, and ${titleOf(domain)} has outputs that are not`;
      const remedy = `Name one that is always there, or give all of those outputs "fitted: ${name}".`;
      report.error(entry.at(key), cause, remedy);
    }
  }
}

/** An enable that only feeds optional rails would put power on an empty slot, with nothing watching. */
function warnAboutUnwatched(
  parts: Parts,
  covers: Covers,
  outputs: OutputEntry[],
  { report }: Targets,
): void {
  outputs.forEach((entry, output) => {
    const fed = parts.rails.flatMap((_, rail) =>
      enablesOf(rail, parts).includes(output) ? [covers.channels[rail]] : [],
    );
    const input = missingFrom(covers.outputs[output], shared(fed));
    if (input === undefined) return;
    const { name } = parts.inputs[input];
    const cause = `without ${name} this output is still switched on, and none of its rails is watched`;
    report.warn(entry.at(), cause, `Give it "fitted: ${name}", or name each rail's "enable".`);
  });
}

/** What all the outputs of a step are left out with. */
const slotsOf = (step: StepTable, outputs: Cover[]): Cover =>
  shared(step.outputs.map((output) => outputs[output]));

/** A power-good belongs to its step, unless it tells of a slot itself. */
function coverPowerGoods({ domains, inputs }: Parts, covers: Covers): void {
  const presences = Object.values(covers).flat(2);
  for (const step of domains.flatMap(({ table }) => table.steps)) {
    for (const input of step.inputs) {
      if (!inputs[input].entry.has('onLost') || presences.includes(input)) continue;
      covers.inputs[input] = union(covers.inputs[input], slotsOf(step, covers.outputs));
    }
  }
}

function warnAboutVainWaits(parts: Parts, covers: Covers, { report }: Targets): void {
  const channels = channelsOf(parts);
  for (const { table, entry } of parts.domains) {
    table.steps.forEach((step, n) => {
      const awaited = [
        ...step.inputs.map((at) => ['inputs', parts.inputs[at].name, covers.inputs[at]] as const),
        ...(step.currents ?? []).map(
          (at) => ['currents', channels[at].name, covers.channels[at]] as const,
        ),
      ];
      for (const [key, name, cover] of awaited) {
        const slot = parts.inputs[missingFrom(cover, slotsOf(step, covers.outputs)) ?? -1]?.name;
        if (slot === undefined) continue;
        const cause = `without ${slot} the step switches nothing, and would still wait for ${name}`;
        const remedy =
          name === slot
            ? 'Remove it here.'
            : `Give it "fitted: ${slot}", or wait for it in a step of its own.`;
        report.warn(entry.steps![n].at(key), cause, remedy);
      }
    });
  }
}

/** The pin is raised only if every chip on it is known to be safe, or known to be absent. */
function adviseOnSharedPins(parts: Parts, covers: Cover[], { chips, report }: Wiring): void {
  chips.entries.forEach(({ name, entry }, chip) => {
    const { writeProtectPin: pin } = entry;
    const others = chips.entries.flatMap((other, n) =>
      other.entry.writeProtectPin === pin && missingFrom(covers[n], covers[chip]) !== undefined
        ? n
        : [],
    );
    if (pin === undefined || others.length === 0) return;
    const place = entry.at('writeProtectPin');
    const routed = covers[chip]
      .map((input) => parts.inputs[input])
      .find((input) => input.entry.route && others.includes(input.table.chip ?? -1));
    if (routed) {
      const cause = `routing input ${routed.name} needs this pin, which stays low until that input has shown whether ${name} is there`;
      report.warn(place, cause, 'Give this chip a write-protect pin of its own.');
    } else {
      const cause = `the pin goes high for ${chips.entries[others[0]].name} while ${name} counts as absent, and a chip that is just being plugged in drives it low`;
      report.note(place, cause, 'Fit a series resistor, or give this chip a pin of its own.');
    }
  });
}

/** `outputChips` has the chip of each output, or nothing for an ESP32 pin. */
export function compileFitted(
  parts: Parts,
  outputChips: (number | undefined)[],
  wiring: Wiring,
  targets: Targets,
): Covers {
  const { chips, inputs } = coverWiring(parts, wiring, targets);
  const coverOf = (entry: Entry, chip: number | undefined): Cover => {
    const own = findPresence(entry, targets);
    return union(own, ...own.map((input) => inputs[input]), chips[chip ?? -1] ?? []);
  };
  const entries = targets.outputs.entries;
  const outputs = entries.map((entry, n) => coverOf(entry, outputChips[n]));
  // Rails come first, so those that a current or a spread depends on are known by its turn.
  const channels: Cover[] = [];
  channelsOf(parts).forEach(({ entry, table }, index) => {
    const rails = table?.between ?? (table?.rail === undefined ? [] : [table.rail]);
    const enables = enablesOf(index, parts).map((output) => outputs[output]);
    channels.push(
      union(coverOf(entry, table?.chip), shared(enables), ...rails.map((rail) => channels[rail])),
    );
  });
  const covers = { chips, channels, inputs, outputs };
  coverPowerGoods(parts, covers);
  warnAboutVainWaits(parts, covers, targets);
  checkEnables(parts, covers, entries, targets);
  checkDomains(parts, covers, targets);
  warnAboutUnwatched(parts, covers, entries, targets);
  adviseOnSharedPins(parts, chips, wiring);
  return covers;
}
