/** The part of a `Board` that host tools read: the board by names, where the tables have indexes. */
import type { Tables } from '../../firmware/protocol/tables.js';
import { MILLIVOLTS_PER_COUNT } from '../asc/adc.js';
import type { Board, BoardDomain } from './board.js';
import type { Channel } from './channel.js';
import type { BoardFile } from './file.js';
import { limitValues } from './limits.js';
import type { Parts } from './parts.js';
import type { Timing } from './scan.js';
import { simulatedInput, simulatedLoad, simulatedRail } from './simulate.js';

type Description = Omit<Board, 'name' | 'reactions' | 'warnings' | 'notes' | 'tables'>;

function describeDomains({ domains }: Parts, tables: Tables): BoardDomain[] {
  const { channels, outputs = [], inputs = [] } = tables;
  const nameIn = (list: { name: string }[], index: number | undefined): string | undefined =>
    index === undefined ? undefined : list[index].name;
  return domains.map(({ entry, table }) => ({
    name: table.name,
    description: entry.description,
    needs: table.needs.map((index) => domains[index].name),
    supply: nameIn(channels, table.supply),
    control: nameIn(inputs, table.control),
    button: nameIn(inputs, table.button),
    automatic: table.automatic,
    steps: table.steps.map((step) => ({
      outputs: step.outputs.map((index) => outputs[index].name),
      rails: step.rails.map((index) => channels[index].name),
      inputs: step.inputs.map((index) => inputs[index].name),
      deadlineMs: step.deadlineMs,
      delayMs: step.delayMs ?? 0,
      offDeadlineMs: step.offDeadlineMs,
      offDelayMs: step.offDelayMs ?? 0,
    })),
  }));
}

/** Only for a file with no problems, where every required value is there. */
export function describe(
  file: BoardFile,
  parts: Parts,
  tables: Tables,
  timing: Timing,
): Description {
  const seat = ({
    name,
    entry,
    table,
  }: Channel): { name: string; description?: string; chip: string } => ({
    name,
    description: entry.description,
    chip: tables.chips[table!.chip].name,
  });
  const domains = describeDomains(parts, tables);
  const steps = domains.flatMap((domain) => domain.steps);
  return {
    description: file.description,
    mcu: file.mcu ?? 'esp32',
    buses: tables.buses.map(({ name, sda, scl, hz, overheadUs, grant }, n) => ({
      name,
      sda,
      scl,
      hz,
      overheadUs: overheadUs!,
      grant,
      load: timing.loads[n],
    })),
    chips: tables.chips.map(({ name, bus, address, writeProtectPin }, n) => ({
      name,
      description: file.chips![n].description,
      bus: tables.buses[bus].name,
      address,
      writeProtectPin,
      memory: file.chips![n].memory ?? 'faults',
    })),
    rails: parts.rails.map((rail) => {
      const { nominal, scale = MILLIVOLTS_PER_COUNT, trim, offBelow, requires } = rail.table!;
      const { under, over } = limitValues(rail.limits);
      return {
        ...seat(rail),
        input: rail.entry.input!,
        nominalMillivolts: nominal!,
        divider: scale / MILLIVOLTS_PER_COUNT,
        underMillivolts: under,
        overMillivolts: over,
        trim: trim && { minMillivolts: trim.minMillivolts, maxMillivolts: trim.maxMillivolts },
        offBelowMillivolts: offBelow,
        requires: requires?.map((gate) => parts.rails[gate].name),
        simulate: simulatedRail(rail.entry),
      };
    }),
    currents: parts.currents.map((current) => ({
      ...seat(current),
      input: current.entry.input!,
      shuntMilliohms: current.entry.shunt!,
      nominalMilliamps: current.table!.nominal,
      underMilliamps: current.table!.under,
      overMilliamps: current.table!.over,
      simulate: simulatedLoad(current.entry, parts.rails, file.outputs ?? []),
    })),
    temperatures: parts.temperatures.map((temperature) => ({
      ...seat(temperature),
      input: temperature.entry.input!,
      underMillicelsius: temperature.table!.under,
      overMillicelsius: temperature.table!.over,
    })),
    spreads: parts.spreads.map(({ name, entry, table }) => {
      const [first, second] = table!.between!.map((rail) => tables.channels[rail]);
      return {
        name,
        description: entry.description,
        between: [first.name, second.name],
        nominalMillivolts: first.nominal! - second.nominal!,
        underMillivolts: table!.under,
        overMillivolts: table!.over,
      };
    }),
    inputs: parts.inputs.map(
      ({ name, entry, table: { chip, line, pull, activeLow, debounceUs } }) => ({
        name,
        description: entry.description,
        ...(chip === undefined
          ? { pin: line, pull }
          : { chip: tables.chips[chip].name, input: entry.input }),
        activeLow: activeLow ?? false,
        debounceMs: debounceUs / 1000,
        simulate: simulatedInput(entry, parts.rails),
      }),
    ),
    outputs: (tables.outputs ?? []).map(({ name, chip, line, activeLow = false }, n) => ({
      name,
      description: file.outputs![n].description,
      ...(chip === undefined
        ? { pin: line }
        : { chip: tables.chips[chip].name, output: file.outputs![n].output }),
      activeLow,
      rails: steps.find((step) => step.outputs.includes(name))?.rails ?? [],
    })),
    domains,
    trips: [...parts.rails, ...parts.currents].flatMap((channel) => channel.trips),
    sweepUs: timing.sweepUs,
    sweepWithOverheadUs: timing.sweepWithOverheadUs,
  };
}
