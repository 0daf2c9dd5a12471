/** What switches a channel: a rail's `enable`, and a current's `rail`. */
import type { StepTable } from '../../firmware/protocol/tables.js';
import type { Parts } from './parts.js';
import { stepsDownFrom } from './requires.js';
import type { Targets } from './targets.js';

type Stepped = Pick<Parts, 'rails' | 'domains'>;

function stepOf(rail: number, { domains }: Stepped): StepTable | undefined {
  return domains.flatMap(({ table }) => table.steps).find((step) => step.rails.includes(rail));
}

/** The outputs that switch a rail. None for a channel that is no rail of a step. */
export function enablesOf(rail: number, parts: Stepped): number[] {
  return parts.rails[rail]?.table?.enable ?? stepOf(rail, parts)?.outputs ?? [];
}

/** Fills in each rail's `enable`, unless it names all the outputs of its step. */
export function compileEnables(parts: Stepped, { outputs, report }: Targets): void {
  parts.rails.forEach(({ name, entry, table }, rail) => {
    if (!entry.enable?.length) return;
    const place = entry.at('enable');
    const named = new Set(entry.enable.flatMap((output) => outputs.find(output, place) ?? []));
    const own = stepOf(rail, parts)?.outputs ?? [];
    if (own.length === 0) {
      const cause = `rail ${name} is in no step that has an output`;
      report.error(place, cause, 'List the rail and its enable in one step, or remove this key.');
      return;
    }
    const choices = own.map((output) => outputs.entries[output].name).join(', ');
    for (const output of [...named].filter((each) => !own.includes(each))) {
      const cause = `output ${outputs.entries[output].name} is not in the step that brings up rail ${name}`;
      report.error(place, cause, `Move it to that step, or name one of: ${choices}.`);
    }
    const enable = own.filter((output) => named.has(output));
    if (table && enable.length > 0 && enable.length < own.length) table.enable = enable;
  });
}

/** Fills in each current's `rail`, and checks that a step waits for no current whose rail comes later. */
export function compileCurrentRails(parts: Parts, { rails, report }: Targets): void {
  parts.currents.forEach(({ name, entry, table }, n) => {
    const place = entry.at('rail');
    const rail = rails.find(entry.rail, place);
    if (rail === undefined) return;
    const feeder = rails.entries[rail].entry;
    if (!feeder.has('under') && !feeder.has('tolerance')) {
      const cause = `rail ${feeder.name} has no under limit, so it would count as up at 0 V`;
      report.error(place, cause, 'Give the rail one, such as under: 5 %.');
    }
    if (table) table.rail = rail;
    const waiting = stepsDownFrom(parts.rails.length + n, parts.domains);
    const feeding = stepOf(rail, parts);
    if (waiting.length === 0 || !feeding || waiting.includes(feeding)) return;
    const cause = `a step waits for current ${name} before rail ${feeder.name} has come up`;
    const remedy = "List the current in its rail's step, or in one that comes after that.";
    report.error(place, cause, remedy);
  });
}
