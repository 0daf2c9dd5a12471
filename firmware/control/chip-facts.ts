/** The facts about the chips that a decision needs. Questions only. */
import type { Chip } from '../asc/chip.js';
import type { Settings } from '../config/settings.js';
import type { Monitor } from '../monitor/monitor.js';
import { outOfService } from '../monitor/service.js';
import type { Outcome } from '../protocol/lines.js';
import { refusal } from '../protocol/outcome.js';
import type { DomainTable, InputTable, OutputTable } from '../protocol/tables.js';

/** The chips that a domain's steps switch or wait for. */
export function chipsOf(
  monitor: Pick<Monitor, 'chips' | 'channels'>,
  domain: DomainTable,
  outputs: OutputTable[],
  inputs: InputTable[],
): Chip[] {
  return monitor.chips.filter((chip) =>
    domain.steps.some(
      (step) =>
        step.outputs.some((output) => outputs[output].chip === chip.index) ||
        step.inputs.some((input) => inputs[input].chip === chip.index) ||
        step.rails.some((rail) => monitor.channels.chipOf(rail) === chip),
    ),
  );
}

/** Why one of some chips cannot take part in a start. Settings may route an output or set a trip point. */
export function problemAmong(
  chips: Chip[],
  settings?: Pick<Settings, 'errorOf'>,
): Outcome | undefined {
  for (let i = 0; i < chips.length; i++) {
    const error = settings && settings.errorOf(chips[i]);
    if (chips[i].state !== 'ready') return outOfService(chips[i]);
    if (error)
      return refusal(
        'settings-failed',
        chips[i].table.name + ' does not take its settings: ' + error,
      );
  }
  return undefined;
}
