/** Puts a channel on its chip and input. */
import type { ChannelTable } from '../../firmware/protocol/tables.js';
import type { ChannelEntry, MeasuredEntry } from './file.js';
import type { BoardTrip } from './board.js';
import type { Limit } from './limits.js';
import { quote, type Report } from './problems.js';
import { isVoltagePin } from './scale.js';
import type { Located } from './shape.js';
import type { Chip, Wiring } from './wiring.js';

export interface Channel<E extends ChannelEntry = ChannelEntry> {
  name: string;
  entry: E;
  limits: Limit[];
  trips: BoardTrip[];
  /** Left out where a problem, already reported, leaves too little to go on. */
  table?: ChannelTable;
}

export interface Seat {
  index: number;
  chip: Chip;
}

/** Events and the console tell channels and inputs apart by name alone. */
export function claimName(entry: Located & { name: string }, { claims }: Wiring): void {
  const { name } = entry;
  const remedy =
    'Rails, currents, temperatures, spreads and inputs share one set of names, in any letter case.';
  claims.claim(`name ${name.toLowerCase()}`, `the name ${quote(name)}`, entry.at(), remedy);
}

/** A current or a temperature on a voltage pin needs `scale`. False if that is missing. */
export function checkScaleGiven(entry: MeasuredEntry, example: string, report: Report): boolean {
  if (!entry.input || !isVoltagePin(entry.input) || entry.has('scale')) return true;
  const cause = `${entry.input} measures a voltage, so it belongs under "rails", unless a sensor drives it`;
  report.error(entry.at('input'), cause, `For a sensor, add "scale", such as ${example}.`);
  return false;
}

export function seatChannel(entry: MeasuredEntry, wiring: Wiring): Seat | undefined {
  const { claims, chips } = wiring;
  claimName(entry, wiring);
  const index = chips.ownerOf(entry, 'chip');
  if (index === undefined) return undefined;
  const chip = chips.entries[index];
  if (entry.input) {
    const what = `${entry.input} of ${chip.name}`;
    claims.claim(
      `${index} ${entry.input}`,
      what,
      entry.at('input'),
      'Give each channel its own input.',
    );
    chip.inputs.add(entry.input);
  }
  return { index, chip };
}
