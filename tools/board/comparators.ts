/** What is known of a chip's comparators without asking it: from its board file, or from a dump. */
import { RAIL_INPUTS } from '../asc/adc.js';
import { toBytes } from '../asc/bytes.js';
import type { Setting } from '../asc/config.js';
import { bitsOf } from '../asc/field.js';
import type { RecordChannel } from '../asc/record.js';
import { fieldNamed } from '../asc/registers.js';
import type { Board } from './board.js';
import { comparatorFor } from './rail-trips.js';
import { isVoltagePin, signed, transferOf, valueAt } from './scale.js';

type Dumped = (input: string, key: string) => Setting['value'] | undefined;

/** Undefined unless the file names it, since the chip's EEPROM then decides. */
function windowOf(board: Board, chip: string, input: string): boolean | undefined {
  const [bit] = bitsOf(fieldNamed(input, 'window'), 1);
  const rows = board.tables.chips.find(({ name }) => name === chip)?.settings?.match(/.{6}/g) ?? [];
  const row = rows
    .map(toBytes)
    .find(([address, owned]) => address === bit.address && owned & bit.owned);
  return row && (row[2] & bit.owned) !== 0;
}

/** A channel on a VMON or on HVMON, with its values signed. */
function voltageChannel(
  board: Board,
  chip: string,
  name: string,
  input: string,
  dumped: Dumped,
): RecordChannel {
  const table = board.tables.channels.find((each) => each.name === name)!;
  const transfer = transferOf(table);
  const valueOf = (pinMillivolts: number): number =>
    signed(table, valueAt(transfer, pinMillivolts));
  const trip = (key: string): number | undefined => {
    const atPin = dumped(input, key);
    if (atPin !== undefined) return typeof atPin === 'number' ? valueOf(atPin) : undefined;
    return board.trips.find(
      ({ channel, side }) =>
        channel === name && side !== 'fast' && comparatorFor(side, transfer).key === key,
    )?.actual;
  };
  return {
    name,
    input,
    window: (dumped(input, 'window') as boolean | undefined) ?? windowOf(board, chip, input),
    tripA: trip('tripA'),
    tripB: trip('tripB'),
    nominal: signed(table, table.nominal),
    trimMin: table.trim?.minMillivolts,
    pinScale: [valueOf(0), valueOf(1000)],
  };
}

/** The channels of one chip, for `decodeRecord`. A configuration dump overrides the board file. */
export function recordChannels(
  board: Board | undefined,
  chip: string,
  dump: Setting[],
): RecordChannel[] {
  const dumped: Dumped = (input, key) =>
    dump.find((setting) => setting.block === input && setting.key === key)?.value;
  if (board) {
    return [...board.rails, ...board.currents, ...board.temperatures]
      .filter((each) => each.chip === chip && each.input !== 'VCCA')
      .map(({ name, input }) =>
        isVoltagePin(input) ? voltageChannel(board, chip, name, input, dumped) : { name, input },
      );
  }
  return RAIL_INPUTS.filter(isVoltagePin).map((input) => {
    const [tripA, tripB] = ['tripA', 'tripB']
      .map((key) => dumped(input, key))
      .map((value) => (typeof value === 'number' ? value : undefined));
    return {
      name: input,
      input,
      window: dumped(input, 'window') as boolean | undefined,
      tripA,
      tripB,
    };
  });
}
