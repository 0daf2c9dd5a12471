/** What `railkeeper check` shows of a board, as rows of text. */
import type { ChannelTable } from '../../firmware/protocol/tables.js';
import { ATTENUATOR_BIT, GAINS, rangeOf } from '../asc/adc.js';
import { formatQuantity, hex } from '../asc/quantity.js';
import type { Board, BoardScale } from './board.js';
import { ratedScaleOf } from './currents.js';
import { LIMIT_KEYS, levelAt, show, type ChannelUnit } from './limits.js';
import { MCUS } from './mcus.js';
import { labelOf } from './reaction/reactions.js';
import { signed, transferOf } from './scale.js';
import { runsFromFlash } from './size.js';
import { appLines, appListings } from './summary-app.js';
import { eraseLines } from './summary-erases.js';
import { controlListings, showMs, type Listing } from './summary-control.js';
import { showRange } from './trim.js';

const LIMIT_TITLES = ['Nominal', 'Under', 'Warn under', 'Warn over', 'Over', 'Hysteresis'];

/** A limit that follows the setpoint is shown at nominal. */
function limitCells(table: ChannelTable, unit: ChannelUnit): string[] {
  const limits = LIMIT_KEYS.map((key, bit) => {
    const value = table[key];
    const follows = (table.relative ?? 0) & (1 << bit);
    return follows ? levelAt({ value: value!, share: value }, table.nominal!) : value;
  });
  const hysteresis = limits.some((limit) => limit !== undefined) ? table.hysteresis : undefined;
  const levels = [table.nominal, ...limits].map((value) => signed(table, value));
  return [...levels, hysteresis].map((value) => (value === undefined ? '' : show(value, unit)));
}

function scaleCell(scale: BoardScale | undefined, unit: ChannelUnit): string {
  const points = scale?.pinMillivolts.map(
    (pin, n) => `${show(pin, 'mV')} is ${show(scale.values[n], unit)}`,
  );
  return points?.join(', ') ?? '';
}

function channels({ rails, currents, temperatures, spreads, tables }: Board): Listing[] {
  const tableOf = (name: string): ChannelTable =>
    tables.channels.find((each) => each.name === name)!;
  const start = (
    { name, chip, input }: { name: string; chip: string; input: string },
    unit: ChannelUnit,
  ): string[] => [name, `${chip} ${input}`, ...limitCells(tableOf(name), unit)];
  const periodOf = (name: string): string => {
    const { periodUs } = tableOf(name);
    return periodUs ? showMs(periodUs / 1000) : '';
  };
  const railRows = rails.map((rail) => {
    const table = tableOf(rail.name);
    const { stepMillivolts } = rangeOf(rail.input, (table.mux & ATTENUATOR_BIT) !== 0);
    const { trim, divider } = rail;
    return [
      ...start(rail, 'mV'),
      show(Number((stepMillivolts * Math.abs(transferOf(table).slope)).toPrecision(3)), 'mV'),
      divider === 1 ? '' : String(divider),
      scaleCell(rail.scale, 'mV'),
      trim ? showRange({ min: trim.minMillivolts, max: trim.maxMillivolts }) : '',
      rail.offBelowMillivolts ? show(rail.offBelowMillivolts, 'mV') : '',
      periodOf(rail.name),
    ];
  });
  const currentRows = currents.map((current) => {
    const table = tableOf(current.name);
    const peak = Math.max(table.nominal ?? 0, ...LIMIT_KEYS.map((key) => table[key] ?? 0));
    const gain =
      GAINS.find((each) => peak < ratedScaleOf(current.shuntMilliohms, each)) ?? Math.min(...GAINS);
    return [
      ...start(current, 'mA'),
      current.scale ? '' : formatQuantity(current.shuntMilliohms, 'mOhm'),
      current.scale ? '' : String(gain),
      scaleCell(current.scale, 'mA'),
      current.rail ?? '',
      periodOf(current.name),
    ];
  });
  return [
    {
      titles: [
        'Rail',
        'Input',
        ...LIMIT_TITLES,
        'ADC step',
        'Divider',
        'Scale',
        'Trim',
        'Off below',
        'Period',
      ],
      rows: railRows,
    },
    {
      titles: [
        'Current',
        'Input',
        ...LIMIT_TITLES,
        'Shunt',
        'Gain at most',
        'Scale',
        'On rail',
        'Period',
      ],
      rows: currentRows,
    },
    {
      titles: ['Temperature', 'Input', ...LIMIT_TITLES, 'Scale'],
      rows: temperatures.map((each) => [...start(each, 'C'), scaleCell(each.scale, 'C')]),
    },
    {
      titles: ['Spread', 'Value', ...LIMIT_TITLES],
      rows: spreads.map(({ name, between, nominalMillivolts: nominal }) => [
        name,
        between.join(' - '),
        ...limitCells({ ...tableOf(name), nominal }, 'mV'),
      ]),
    },
  ];
}

function wiring({ mcu, buses, chips, tables }: Board): Listing[] {
  return [
    {
      titles: ['Bus', 'SDA', 'SCL', 'Speed', 'Load', 'Overhead', 'Grant pin', 'On'],
      rows: buses.map(({ name, sda, scl, hz, load, overheadUs, grant }) => [
        name,
        `${sda}`,
        `${scl}`,
        formatQuantity(hz, 'Hz'),
        `${Math.round(load * 100)} %`,
        showMs(overheadUs / 1000),
        `${grant ?? ''}`,
        MCUS[mcu].title,
      ]),
    },
    {
      titles: ['Chip', 'Bus', 'Address', 'Write-protect pin', 'Memory', 'Registers set'],
      rows: chips.map(({ name, bus, address, writeProtectPin, memory }, n) => {
        const registers = tables.chips[n].settings?.match(/.{6}/g)?.length;
        return [
          name,
          bus,
          `0x${hex(address, 2)}`,
          `${writeProtectPin ?? ''}`,
          memory,
          `${registers ?? ''}`,
        ];
      }),
    },
  ];
}

function trips(board: Board): Listing {
  return {
    titles: ['Comparator', 'Asked', 'Trips at', 'Note'],
    rows: board.trips.map(({ channel, side, unit, asked, actual, follows }) => [
      `${channel} ${side}`,
      show(asked, unit),
      show(actual, unit),
      follows ? 'follows the setpoint' : '',
    ]),
  };
}

function descriptions(board: Board): Listing {
  const { chips, rails, currents, temperatures, spreads, inputs, outputs, domains } = board;
  const all = [
    board,
    chips,
    rails,
    currents,
    temperatures,
    spreads,
    inputs,
    outputs,
    domains,
  ].flat();
  return {
    titles: ['Name', 'Description'],
    rows: all.flatMap(({ name = 'the sequence', description }) =>
      description ? [[name, description]] : [],
    ),
  };
}

export function listingsOf(board: Board): Listing[] {
  const all = [
    ...wiring(board),
    ...channels(board),
    ...appListings(board),
    trips(board),
    ...controlListings(board),
    {
      titles: ['Protects', 'Worst reaction', 'Bus time alone'],
      rows: board.reactions.map((each) => [
        labelOf(each),
        showMs(each.targetMs),
        showMs(each.worstMs),
      ]),
    },
    descriptions(board),
  ];
  return all.filter((listing) => listing.rows.length > 0);
}

const MEASURED =
  'It rests on instructions counted on an emulated ESP32-C3 at 160 MHz, and on an estimate of its cache.';
const BORROWED =
  'It rests on the figures of an emulated ESP32-C3 at 160 MHz: the image has not run on this faster chip, even emulated.';

const FROM_FLASH =
  "This board needs so much of the ESP32-C3's RAM that the interpreter runs from flash, which makes those times longer. An ESP32-S3 has the room.";

const showUs = (us: number): string => showMs(Math.ceil(us / 100) / 10);

export function timingOf(board: Board): string {
  const { mcu, tables, sweepUs, sweepWithOverheadUs, reactions } = board;
  const period = tables.periodUs > 0 ? `every ${showMs(tables.periodUs / 1000)}` : 'back to back';
  const lines = [
    `Sweeps run ${period}. One takes ${showUs(sweepUs)} of bus time, and ${showUs(sweepWithOverheadUs)} with the overhead.`,
  ];
  if (reactions.length === 0) return lines[0];
  return [
    ...lines,
    'A reaction time runs from the limit being passed to the first write, for one fault at a time on a healthy bus.',
    `The worst reaction is under Moddable XS on an ${MCUS[mcu].title}, with the interpreter, the flash cache, the longest step and a garbage collection. Espruino is far slower: see "build".`,
    `${mcu === 'esp32-c3' ? MEASURED : BORROWED} "doctor" says whether it holds on your board.`,
    ...(runsFromFlash(tables, mcu) ? [FROM_FLASH] : []),
    ...appLines(board),
    ...eraseLines(tables),
    "A value that is out of limits only between two samples can be missed: use the chip's comparators and fast trips for that.",
  ].join('\n');
}
