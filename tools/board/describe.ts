/** The part of a `Board` that host tools read: the board by names, where the tables have indexes. */
import type { OptionalTable, Tables } from '../../firmware/protocol/tables.js';
import { MILLIVOLTS_PER_COUNT } from '../asc/adc.js';
import type {
  Board,
  BoardCurrent,
  BoardDomain,
  BoardPart,
  BoardTemperature,
  ChipInput,
  RailInput,
} from './board.js';
import type { Channel } from './channel.js';
import { isFed } from './fed.js';
import type { BoardFile } from './file.js';
import { limitValues } from './limits.js';
import type { Parts } from './parts.js';
import { pointsOf, signed } from './scale.js';
import type { Timing } from './scan.js';
import { simulatedInput, simulatedLoad, simulatedRail } from './simulate.js';
import { enablesOf } from './switching.js';

type Description = Omit<Board, 'name' | 'reactions' | 'warnings' | 'notes' | 'tables'>;

/** What the app feeds is described with the app. */
const isWired = (part: { entry: object }): boolean => !isFed(part);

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
      currents: (step.currents ?? []).map((index) => channels[index].name),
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
  const fittedOf = ({ fitted }: OptionalTable): string[] | undefined =>
    fitted?.map((input) => parts.inputs[input].name);
  const part = ({ name, entry }: Channel): BoardPart => ({
    name,
    description: entry.description,
    fitted: fittedOf(tables.channels.find((each) => each.name === name)!),
  });
  const seat = (channel: Channel): BoardPart & { chip: string } => ({
    ...part(channel),
    chip: tables.chips[channel.table!.chip].name,
  });
  const domains = describeDomains(parts, tables);
  const enables = parts.rails.map((_, rail) => enablesOf(rail, parts));
  const stepped = parts.domains.flatMap(({ table }) => table.steps.flatMap((step) => step.rails));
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
      fitted: fittedOf(tables.chips[n]),
      bus: tables.buses[bus].name,
      address,
      writeProtectPin,
      memory: file.chips![n].memory ?? 'faults',
    })),
    rails: parts.rails.flatMap((rail, n) => {
      if (isFed(rail)) return [];
      const table = rail.table!;
      const { nominal, scale = MILLIVOLTS_PER_COUNT, trim, offBelow, requires } = table;
      const { under, over } = limitValues(rail.limits);
      return {
        ...seat(rail),
        input: rail.entry.input as RailInput,
        nominalMillivolts: signed(table, nominal!),
        divider: rail.entry.scale ? 1 : scale / MILLIVOLTS_PER_COUNT,
        scale: pointsOf(rail.entry, 'mV'),
        underMillivolts: signed(table, under),
        overMillivolts: signed(table, over),
        trim: trim && { minMillivolts: trim.minMillivolts, maxMillivolts: trim.maxMillivolts },
        offBelowMillivolts: signed(table, offBelow),
        requires: requires?.map((gate) => parts.rails[gate].name),
        enable: stepped.includes(n)
          ? enables[n].map((each) => tables.outputs![each].name)
          : undefined,
        simulate: simulatedRail(rail.entry),
      };
    }),
    currents: parts.currents.filter(isWired).map((current) => ({
      ...seat(current),
      input: current.entry.input as BoardCurrent['input'],
      shuntMilliohms: current.entry.shunt ?? 0,
      scale: pointsOf(current.entry, 'mA'),
      rail: parts.rails[current.table!.rail ?? -1]?.name,
      nominalMilliamps: current.table!.nominal,
      underMilliamps: current.table!.under,
      overMilliamps: current.table!.over,
      simulate: simulatedLoad(current.entry, parts.rails, file.outputs ?? []),
    })),
    temperatures: parts.temperatures.filter(isWired).map((temperature) => ({
      ...seat(temperature),
      input: temperature.entry.input as BoardTemperature['input'],
      scale: pointsOf(temperature.entry, 'C'),
      underMillicelsius: temperature.table!.under,
      overMillicelsius: temperature.table!.over,
    })),
    spreads: parts.spreads.map((spread) => {
      const { table } = spread;
      const [first, second] = table!.between!.map((rail) => tables.channels[rail]);
      return {
        ...part(spread),
        between: [first.name, second.name],
        nominalMillivolts: signed(first, first.nominal!) - signed(second, second.nominal!),
        underMillivolts: table!.under,
        overMillivolts: table!.over,
      };
    }),
    inputs: parts.inputs
      .filter(isWired)
      .map(({ name, entry, table: { chip, line, pull, activeLow, debounceUs } }) => ({
        name,
        description: entry.description,
        fitted: fittedOf(tables.inputs!.find((each) => each.name === name)!),
        ...(chip === undefined
          ? { pin: line, pull }
          : { chip: tables.chips[chip].name, input: entry.input as ChipInput }),
        activeLow: activeLow ?? false,
        debounceMs: debounceUs / 1000,
        simulate: simulatedInput(entry, parts.rails),
      })),
    outputs: (tables.outputs ?? []).map(({ name, chip, line, activeLow = false }, n) => ({
      name,
      description: file.outputs![n].description,
      fitted: fittedOf(tables.outputs![n]),
      ...(chip === undefined
        ? { pin: line }
        : { chip: tables.chips[chip].name, output: file.outputs![n].output }),
      activeLow,
      rails: stepped
        .filter((rail) => enables[rail].includes(n) && isWired(parts.rails[rail]))
        .map((rail) => parts.rails[rail].name),
    })),
    domains,
    trips: [...parts.rails, ...parts.currents].flatMap((channel) => channel.trips),
    sweepUs: timing.sweepUs,
    sweepWithOverheadUs: timing.sweepWithOverheadUs,
  };
}
