/** Named logic inputs, on a chip's GPIO or on the ESP32. */
import type { InputTable } from '../../firmware/protocol/tables.js';
import { claimName } from './channel.js';
import { fedLine, isFed } from './fed.js';
import type { InputEntry } from './file.js';
import { descriptionOf } from './text.js';
import type { Wiring } from './wiring.js';

export interface Input {
  name: string;
  entry: InputEntry;
  table: InputTable;
}

type Line = Pick<InputTable, 'chip' | 'line' | 'pull' | 'fed'>;

const DEFAULT_DEBOUNCE_MS = 2;

function chipInput(entry: InputEntry, { report, chips, claims }: Wiring): Line {
  const { input } = entry;
  if (entry.has('pull')) {
    const remedy = 'Fit a resistor, and remove this key.';
    report.error(entry.at('pull'), "a chip's GPIO has no pull-up or pull-down to choose", remedy);
  }
  const index = chips.ownerOf(entry, 'chip');
  if (index === undefined || !input) return { line: 0 };
  const { name, settings } = chips.entries[index];
  claims.claim(`${index} ${input}`, `${input} of ${name}`, entry.at('input'), 'Give it one name.');
  const direction = settings.get(input, 'direction');
  if (direction?.value === 'output') {
    const cause = `input ${entry.name} is on this pin, and would read what the chip drives`;
    report.error(direction.place, cause, 'Set direction: input, or remove the input.');
  } else if (entry.route) settings.set(input, 'direction', 'input', entry.at('route'));
  return { chip: index, line: Number(input.slice('GPIO'.length)) };
}

function pinInput(entry: InputEntry, { report, pins }: Wiring): Line {
  for (const key of (['input', 'chip', 'route'] as const).filter((each) => entry.has(each))) {
    const cause = `this is for a chip's GPIO, and ${entry.name} has an ESP32 pin`;
    report.error(entry.at(key), cause, 'Remove this key, or the pin.');
  }
  if (entry.pin === undefined) return { line: 0 };
  pins.useForInput(entry.pin, entry.at('pin'));
  const pull = entry.pull === 'none' ? undefined : entry.pull;
  if (pull) pins.usePull(entry.pin, entry.at('pull'));
  return { line: entry.pin, pull };
}

function lineOf(entry: InputEntry, wiring: Wiring): Line {
  if (isFed({ entry })) return fedLine(entry, wiring);
  if (entry.has('pin')) return pinInput(entry, wiring);
  if (entry.has('input')) return chipInput(entry, wiring);
  const remedy = 'Add "input" for a GPIO of a chip, such as GPIO5, or "pin" for an ESP32 pin.';
  wiring.report.error(entry.at(), 'the input is not connected to anything', remedy);
  return { line: 0 };
}

export function compileInput(entry: InputEntry, wiring: Wiring): Input {
  const { name, debounce = isFed({ entry }) ? 0 : DEFAULT_DEBOUNCE_MS } = entry;
  claimName(entry, wiring);
  const table = {
    name,
    description: descriptionOf(entry),
    ...lineOf(entry, wiring),
    activeLow: entry.activeLow || undefined,
    debounceUs: Math.round(debounce * 1000),
  };
  return { name, entry, table };
}
