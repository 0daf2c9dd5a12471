/** A rail's `requires`: the rails that must be up while it is charged, and the steps that this holds on. */
import type { ActionTable, InputTable, StepTable } from '../../firmware/protocol/tables.js';
import type { Channel } from './channel.js';
import { stepHolds, type Domain } from './domains.js';
import type { RailEntry } from './file.js';
import type { Parts } from './parts.js';
import type { Report } from './problems.js';
import type { Targets } from './targets.js';

/** The step that waits for a channel, and after it every step under that one. Empty if none waits for it. */
export function stepsDownFrom(channel: number, domains: Domain[]): StepTable[] {
  const holds = (step: StepTable): boolean => stepHolds(step, channel);
  const table = domains.find((domain) => domain.table.steps.some(holds))?.table;
  if (!table) return [];
  const own = table.steps.slice(0, table.steps.findIndex(holds) + 1);
  return [...own.reverse(), ...table.needs.flatMap((needed) => domains[needed].table.steps)];
}

/** Fills in each rail's `requires`, and the `drains` of the steps that have to stay on for it. */
export function compileRequires(
  rails: Channel<RailEntry>[],
  domains: Domain[],
  targets: Targets,
): void {
  const { report } = targets;
  rails.forEach(({ name, entry, table }, drain) => {
    if (!entry.requires?.length) return;
    const place = entry.at('requires');
    const [own, ...under] = stepsDownFrom(drain, domains);
    if (!own?.outputs.length) {
      const cause = `no step switches rail ${name}, so it cannot be cut when a rail that it requires fails`;
      report.error(place, cause, 'Put the rail in a step that has an output.');
      return;
    }
    const gates = new Set(entry.requires.flatMap((gate) => targets.rails.find(gate, place) ?? []));
    for (const gate of gates) {
      const held = stepsDownFrom(gate, domains);
      if (under.includes(held[0])) {
        for (const step of held) step.drains = [...new Set([...(step.drains ?? []), drain])];
        continue;
      }
      const cause =
        gate === drain
          ? 'a rail cannot require itself'
          : `rail ${rails[gate].name} does not come up before rail ${name}`;
      report.error(
        place,
        cause,
        'Name a rail of an earlier step, or of a domain that this one needs.',
      );
    }
    if (table) table.requires = [...gates];
  });
}

/** A cut at once does not reach the steps that are held on, so this names each fault that would stop one. */
export function noteDelayedCuts(
  { rails, domains }: Parts,
  sources: Pick<InputTable, 'name' | 'onFault' | 'onLost' | 'onUnreadable'>[],
  report: Report,
): void {
  rails.forEach(({ name, entry }, drain) => {
    const holds = (step: StepTable): boolean =>
      !!step.drains?.includes(drain) && step.outputs.length > 0;
    const stoppers = domains.flatMap(({ table }, at) =>
      table.steps.some(holds) ? [at, ...table.needs] : [],
    );
    const isDelayed = (action: ActionTable | undefined): boolean =>
      action?.act === 'power-down' && stoppers.includes(action.domain ?? stoppers[0]);
    const delayed = sources.filter(
      (each) =>
        each.name !== name && [each.onFault, each.onLost, each.onUnreadable].some(isDelayed),
    );
    if (delayed.length === 0) return;
    const cause = `until rail ${name} has discharged, the steps that it requires stay on, which can delay the cut for a fault on ${delayed.map((each) => each.name).join(', ')}`;
    report.note(
      entry.at('requires'),
      cause,
      'Make sure that the board can bear those faults for that long.',
    );
  });
}
