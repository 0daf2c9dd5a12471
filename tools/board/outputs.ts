/** Named outputs, on a chip or on the ESP32. */
import type { OutputTable } from '../../firmware/protocol/tables.js';
import { CHIP_OUTPUTS } from '../asc/registers.js';
import type { ChipOutput } from './board.js';
import type { OutputEntry } from './file.js';
import { descriptionOf } from './text.js';
import type { Wiring } from './wiring.js';

/** The settings that put an output under I2C control. */
function routingOf(output: ChipOutput): [key: string, value: string][] {
  return [
    ['source', 'I2C'],
    output.startsWith('GPIO') ? ['direction', 'output'] : ['control', 'OCB'],
  ];
}

function chipOutput(entry: OutputEntry, wiring: Wiring): Pick<OutputTable, 'chip' | 'line'> {
  const { report, chips, claims } = wiring;
  const { output } = entry;
  if (entry.has('initiallyOn')) {
    const cause = 'a chip output keeps the level that the firmware finds';
    report.error(entry.at('initiallyOn'), cause, 'Remove this key.');
  }
  const index = chips.ownerOf(entry, 'chip');
  if (index === undefined || !output) return { line: 0 };
  const { name, settings } = chips.entries[index];
  claims.claim(
    `${index} ${output}`,
    `${output} of ${name}`,
    entry.at('output'),
    'Give it one name.',
  );
  for (const [key, value] of routingOf(output)) {
    const named = settings.get(output, key);
    if (named && named.value !== value) {
      const cause = `output ${entry.name} needs I2C control, which this takes away`;
      report.error(named.place, cause, `Set ${key}: ${value}, or remove the output.`);
    } else if (entry.route) settings.set(output, key, value, entry.at('route'));
  }
  return { chip: index, line: CHIP_OUTPUTS.indexOf(output) };
}

function pinOutput(entry: OutputEntry, { report, pins }: Wiring): Pick<OutputTable, 'line'> {
  for (const key of (['output', 'chip', 'route'] as const).filter((each) => entry.has(each))) {
    const cause = `this is for a chip output, and ${entry.name} has an ESP32 pin`;
    report.error(entry.at(key), cause, 'Remove this key, or the pin.');
  }
  if (entry.pin !== undefined) pins.useForOutput(entry.pin, !!entry.activeLow, entry.at('pin'));
  return { line: entry.pin ?? 0 };
}

export function compileOutput(entry: OutputEntry, wiring: Wiring): OutputTable {
  if (!entry.has('pin') && !entry.has('output')) {
    const remedy = 'Add "output" for a chip output, such as HVOUT1, or "pin" for an ESP32 pin.';
    wiring.report.error(entry.at(), 'the output is not connected to anything', remedy);
    return { name: entry.name, line: 0 };
  }
  return {
    name: entry.name,
    description: descriptionOf(entry),
    ...(entry.has('pin') ? pinOutput(entry, wiring) : chipOutput(entry, wiring)),
    activeLow: entry.activeLow || undefined,
    initiallyOn: entry.initiallyOn || undefined,
  };
}
