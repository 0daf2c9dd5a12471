/** The faults that a survey tries on a board: each kind, on each channel, protective input and slot. */
import type { ChannelTable, InputTable } from '../../../firmware/protocol/tables.js';
import type { Simulation } from '../../../hal/sim/index.js';
import type { Board } from '../../board/board.js';
import { channelsOf, hasDiode, type NamedChannel } from '../words.js';

type Side = 'over' | 'under';

export interface Fault {
  /** The channel or input. */
  name: string;
  /** Such as `over-voltage` or `lost reading`. */
  kind: string;
  /** The key of the board file whose action should answer it. */
  key?: 'onFault' | 'onWarning' | 'onLost' | 'onUnreadable';
  /** It cannot begin before these outputs are on, as a rail cannot be too low before that. */
  after?: string[];
  /** Outputs that leave with the fault, and so go off by themselves. */
  gone?: string[];
  /** Where the channel is driven to, and the level whose passing is the start of the fault. */
  move?: { value: number; unit: NamedChannel['unit']; side: Side; limit: number };
  /** The fault is that this chip stops answering. */
  chip?: string;
  strike(simulation: Simulation): void;
}

const NOUNS = { rail: 'voltage', spread: 'spread', current: 'current', temperature: 'temperature' };

/**
 * Our choices. A fault goes well past its limit. Where the file gives none, the limit is taken to be
 * one that few parts would survive.
 */
const ASSUMED_SHARES = { over: 1.2, under: 0.8 };
const ASSUMED_LOADS = 3;
const ASSUMED_MILLICELSIUS = 110_000;
const PAST_SHARE = 0.1;
const PAST_MILLICELSIUS = 15_000;
const LEAST_PAST = 50;

function limitOf(channel: NamedChannel, side: Side, healthy: number): number | undefined {
  if (channel[side] !== undefined) return channel[side];
  if (channel.kind === 'rail') return healthy * ASSUMED_SHARES[side];
  if (side === 'under' || channel.kind === 'spread') return undefined;
  return channel.kind === 'current' ? healthy * ASSUMED_LOADS : ASSUMED_MILLICELSIUS;
}

function drive(simulation: Simulation, { name, kind }: NamedChannel, value: number): void {
  if (kind === 'current') return simulation.current(name).load(value);
  if (kind === 'temperature') return simulation.temperature(name).force(value);
  const spread = kind === 'spread' ? simulation.spread(name) : undefined;
  const rail = spread?.first ?? simulation.rail(name);
  const base = spread?.second.description.nominalMillivolts ?? 0;
  const { nominalMillivolts } = rail.description;
  const millivolts = (base + value) * nominalMillivolts > 0 ? base + value : 0;
  rail.force(millivolts, rail.starting ? rail.rampMs : 0);
}

/** The outputs that have to be on for a rail to rise, or for a load to draw. */
function switchesOf({ schematic }: Simulation, name: string): string[] {
  const { output, rail } = schematic.currents.get(name) ?? { rail: name };
  return [...(output ? [output] : []), ...(schematic.rails.get(rail || '')?.outputs ?? [])];
}

function movesOf(healthyBoard: Simulation, channel: NamedChannel, table: ChannelTable): Fault[] {
  const { name, kind, unit } = channel;
  const healthy = kind === 'current' ? healthyBoard.current(name).healthy : (channel.nominal ?? 0);
  const sign = table.negative ? -1 : 1;

  function beyond(side: Side, limit: number): number {
    const past =
      kind === 'temperature'
        ? PAST_MILLICELSIUS
        : Math.max(LEAST_PAST, PAST_SHARE * Math.abs(limit));
    const size = Math.round(sign * limit + (side === 'over' ? past : -past));
    const stopsAtZero = (kind === 'rail' || kind === 'current') && sign * limit >= 0;
    return sign * (stopsAtZero ? Math.max(0, size) : size);
  }

  const move = (side: Side, key: Fault['key'], limit: number, value: number): Fault => ({
    name,
    kind: `${side}-${NOUNS[kind]}${key === 'onWarning' ? ' warning' : ''}`,
    key,
    after: side === 'under' ? switchesOf(healthyBoard, name) : undefined,
    move: { value, unit, side, limit },
    strike: (simulation) => drive(simulation, channel, value),
  });

  return (['over', 'under'] as const).flatMap((side): Fault[] => {
    const faults: Fault[] = [];
    const warning = side === 'over' ? table.warnOver : table.warnUnder;
    if (table.onWarning && warning !== undefined) {
      const [limit, fault] = [sign * warning, channel[side]];
      const value = fault === undefined ? beyond(side, limit) : Math.round((limit + fault) / 2);
      faults.push(move(side, 'onWarning', limit, value));
    }
    const limit = limitOf(channel, side, healthy);
    if (limit !== undefined) faults.push(move(side, 'onFault', limit, beyond(side, limit)));
    return faults;
  });
}

/** A diode can come off by itself. Any other reading is lost together with its chip. */
function lossOf(board: Board, name: string, chip: string): Fault {
  const diode = board.temperatures.some((each) => each.name === name && hasDiode(each));
  const loss = { name, kind: 'lost reading', key: 'onUnreadable' } as const;
  return diode
    ? { ...loss, strike: (simulation) => (simulation.temperature(name).diode = 'open') }
    : { ...loss, chip, strike: (simulation) => simulation.chip(chip).vanish() };
}

function onInput({ board, schematic }: Simulation, table: InputTable): Fault[] {
  const { name, chip, onFault, onLost, onUnreadable } = table;
  const hold = (active: boolean) => (it: Simulation) => it.input(name).set(active);
  const step = board.domains.flatMap(({ steps }) => steps).find((it) => it.inputs.includes(name));
  const isSlot = schematic.slots.includes(name);
  const faults: Fault[] = [];
  if (onFault) faults.push({ name, kind: 'active', key: 'onFault', strike: hold(true) });
  if (step && !isSlot) {
    faults.push({
      name,
      kind: 'inactive',
      key: 'onLost',
      after: step.outputs,
      strike: hold(false),
    });
  }
  if (isSlot) {
    const chips = board.chips.filter(({ fitted }) => fitted?.includes(name)).map((it) => it.name);
    const gone = board.outputs.filter((it) => chips.includes(it.chip ?? '')).map((it) => it.name);
    faults.push(
      { name, kind: 'pulled', gone, strike: (simulation) => simulation.slot(name).pull() },
      { name, kind: 'open contact', strike: hold(false) },
    );
  }
  if (chip !== undefined && (onFault || onLost || onUnreadable || isSlot)) {
    faults.push(lossOf(board, name, board.tables.chips[chip].name));
  }
  return faults;
}

export function faultsOf(healthyBoard: Simulation): Fault[] {
  const { board } = healthyBoard;
  const { chips, channels, inputs = [] } = board.tables;
  const onChannels = channelsOf(board).flatMap((channel) => {
    const table = channels.find(({ name }) => name === channel.name)!;
    const loss = lossOf(board, channel.name, chips[table.chip].name);
    return [...movesOf(healthyBoard, channel, table), loss];
  });
  const wired = inputs.filter(({ name }) => healthyBoard.schematic.inputs.has(name));
  return [...onChannels, ...wired.flatMap((table) => onInput(healthyBoard, table))];
}
