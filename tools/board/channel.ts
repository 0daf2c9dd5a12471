/** Puts a channel on its chip and input. */
import type { ChannelTable } from '../../firmware/protocol/tables.js';
import type { ChannelEntry } from './file.js';
import type { BoardTrip } from './board.js';
import type { Limit } from './limits.js';
import { quote } from './problems.js';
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

export function seatChannel(entry: ChannelEntry, wiring: Wiring): Seat | undefined {
  const { claims, chips } = wiring;
  const renaming = 'Rails, currents and temperatures share one set of names, in any letter case.';
  claims.claim(
    `name ${entry.name.toLowerCase()}`,
    `the name ${quote(entry.name)}`,
    entry.at(),
    renaming,
  );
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
