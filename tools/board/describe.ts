/** The part of a `Board` that host tools read: the board by names, where the tables have indexes. */
import type { Tables } from '../../firmware/protocol/tables.js';
import { MILLIVOLTS_PER_COUNT } from '../asc/adc.js';
import type { Board } from './board.js';
import type { Channel } from './channel.js';
import type { BoardFile, CurrentEntry, RailEntry, TemperatureEntry } from './file.js';
import { limitValues } from './limits.js';
import type { Timing } from './scan.js';

export interface Channels {
  rails: Channel<RailEntry>[];
  currents: Channel<CurrentEntry>[];
  temperatures: Channel<TemperatureEntry>[];
}

type Description = Omit<Board, 'name' | 'warnings' | 'tables'>;

/** Only for a file with no problems, where every required value is there. */
export function describe(
  file: BoardFile,
  channels: Channels,
  tables: Tables,
  timing: Timing,
): Description {
  const seat = ({ name, table }: Channel): { name: string; chip: string } => ({
    name,
    chip: tables.chips[table!.chip].name,
  });
  return {
    buses: tables.buses.map(({ name, sda, scl, hz }, n) => ({
      name,
      sda,
      scl,
      hz,
      load: timing.loads[n],
    })),
    chips: tables.chips.map(({ name, bus, address, writeProtectPin }, n) => ({
      name,
      bus: tables.buses[bus].name,
      address,
      writeProtectPin,
      memory: file.chips![n].memory ?? 'faults',
    })),
    rails: channels.rails.map((rail) => {
      const { nominal, scale = MILLIVOLTS_PER_COUNT, trim } = rail.table!;
      const { under, over } = limitValues(rail.limits);
      return {
        ...seat(rail),
        input: rail.entry.input!,
        nominalMillivolts: nominal!,
        divider: scale / MILLIVOLTS_PER_COUNT,
        underMillivolts: under,
        overMillivolts: over,
        trim: trim && { minMillivolts: trim.minMillivolts, maxMillivolts: trim.maxMillivolts },
      };
    }),
    currents: channels.currents.map((current) => ({
      ...seat(current),
      input: current.entry.input!,
      shuntMilliohms: current.entry.shunt!,
      nominalMilliamps: current.table!.nominal,
      underMilliamps: current.table!.under,
      overMilliamps: current.table!.over,
    })),
    temperatures: channels.temperatures.map((temperature) => ({
      ...seat(temperature),
      input: temperature.entry.input!,
      underMillicelsius: temperature.table!.under,
      overMillicelsius: temperature.table!.over,
    })),
    outputs: (tables.outputs ?? []).map(({ name, chip, line, activeLow = false }, n) => ({
      name,
      ...(chip === undefined
        ? { pin: line }
        : { chip: tables.chips[chip].name, output: file.outputs![n].output }),
      activeLow,
      rails: (tables.sequence?.steps.find((step) => step.output === n)?.rails ?? []).map(
        (rail) => tables.channels[rail].name,
      ),
    })),
    trips: [...channels.rails, ...channels.currents].flatMap((channel) => channel.trips),
    sweepUs: timing.sweepUs,
  };
}
