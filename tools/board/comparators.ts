/** What is known of a chip's comparators without asking it: from its board file, or from a dump. */
import { RAIL_INPUTS } from '../asc/adc.js';
import { toBytes } from '../asc/bytes.js';
import type { Setting } from '../asc/config.js';
import { bitsOf } from '../asc/field.js';
import type { RecordChannel } from '../asc/record.js';
import { fieldNamed } from '../asc/registers.js';
import type { Board } from './board.js';

/** Undefined unless the file names it, since the chip's EEPROM then decides. */
function windowOf(board: Board, chip: string, input: string): boolean | undefined {
  const [bit] = bitsOf(fieldNamed(input, 'window'), 1);
  const rows = board.tables.chips.find(({ name }) => name === chip)?.settings?.match(/.{6}/g) ?? [];
  const row = rows
    .map(toBytes)
    .find(([address, owned]) => address === bit.address && owned & bit.owned);
  return row && (row[2] & bit.owned) !== 0;
}

/** The channels of one chip, for `decodeRecord`. A configuration dump overrides the board file. */
export function recordChannels(
  board: Board | undefined,
  chip: string,
  dump: Setting[],
): RecordChannel[] {
  const dumped = (input: string, key: string): Setting['value'] | undefined =>
    dump.find((setting) => setting.block === input && setting.key === key)?.value;
  const rails = board
    ? board.rails.filter((rail) => rail.chip === chip)
    : RAIL_INPUTS.map((input) => ({
        name: input,
        input,
        divider: 1,
        nominalMillivolts: undefined,
        trim: undefined,
      }));
  const comparators = rails
    .filter(({ input }) => input !== 'VCCA')
    .map(({ name, input, divider, nominalMillivolts, trim }): RecordChannel => {
      const trip = (key: string, side: string): number | undefined => {
        const atPin = dumped(input, key);
        if (atPin !== undefined) return typeof atPin === 'number' ? atPin * divider : undefined;
        return board?.trips.find((each) => each.channel === name && each.side === side)?.actual;
      };
      return {
        name,
        input,
        window:
          (dumped(input, 'window') as boolean | undefined) ??
          (board && windowOf(board, chip, input)),
        tripA: trip('tripA', 'over'),
        tripB: trip('tripB', 'under'),
        nominal: nominalMillivolts,
        trimMin: trim?.minMillivolts,
      };
    });
  const others = board
    ? [...board.currents, ...board.temperatures].filter((each) => each.chip === chip)
    : [];
  return [...comparators, ...others.map(({ name, input }) => ({ name, input }))];
}
