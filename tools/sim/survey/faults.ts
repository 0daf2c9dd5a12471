/** The faults that a survey tries on a board: each kind, on each channel and protective input. */
import type { Simulation } from '../../../hal/sim/index.js';
import type { Board } from '../../board/board.js';
import { channelsOf, type NamedChannel } from '../words.js';

export interface Fault {
  /** The channel or input. */
  name: string;
  /** Such as `over-voltage` or `lost reading`. */
  kind: string;
  /** Where the channel is driven to, and the level whose passing is the start of the fault. */
  move?: { value: number; unit: NamedChannel['unit']; side: 'over' | 'under'; limit: number };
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

function limitOf(
  channel: NamedChannel,
  side: 'over' | 'under',
  healthy: number,
): number | undefined {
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
  rail.force(Math.max(0, base + value), rail.starting ? rail.rampMs : 0);
}

function movesOf(healthyBoard: Simulation, channel: NamedChannel): Fault[] {
  const { name, kind, unit } = channel;
  const healthy = kind === 'current' ? healthyBoard.current(name).healthy : (channel.nominal ?? 0);
  return (['over', 'under'] as const).flatMap((side): Fault[] => {
    const limit = limitOf(channel, side, healthy);
    if (limit === undefined) return [];
    const past =
      kind === 'temperature'
        ? PAST_MILLICELSIUS
        : Math.max(LEAST_PAST, PAST_SHARE * Math.abs(limit));
    const beyond = Math.round(side === 'over' ? limit + past : limit - past);
    const value = kind === 'rail' || kind === 'current' ? Math.max(0, beyond) : beyond;
    const strike = (simulation: Simulation): void => drive(simulation, channel, value);
    return [{ name, kind: `${side}-${NOUNS[kind]}`, move: { value, unit, side, limit }, strike }];
  });
}

/** A diode can come off by itself. Any other reading is lost together with its chip. */
function lossOf(board: Board, name: string, chip: string): Fault {
  const diode = board.temperatures.some((each) => each.name === name && each.input !== 'TMONINT');
  const kind = 'lost reading';
  return diode
    ? { name, kind, strike: (simulation) => (simulation.temperature(name).diode = 'open') }
    : { name, kind, chip, strike: (simulation) => simulation.chip(chip).vanish() };
}

export function faultsOf(healthyBoard: Simulation): Fault[] {
  const { board } = healthyBoard;
  const { chips, channels, inputs = [] } = board.tables;
  const onChannels = channelsOf(board).flatMap((channel) => {
    const table = channels.find(({ name }) => name === channel.name)!;
    return [...movesOf(healthyBoard, channel), lossOf(board, channel.name, chips[table.chip].name)];
  });
  const onInputs = inputs.flatMap(({ name, chip, onFault, onUnreadable }): Fault[] => [
    ...(onFault
      ? [{ name, kind: 'active', strike: (it: Simulation) => it.input(name).set(true) }]
      : []),
    ...(chip !== undefined && (onFault ?? onUnreadable)
      ? [lossOf(board, name, chips[chip].name)]
      : []),
  ]);
  return [...onChannels, ...onInputs];
}
