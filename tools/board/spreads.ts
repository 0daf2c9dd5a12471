/** A spread: a channel whose value is one rail less another. */
import { ATTENUATOR_BIT, ERROR_STEPS, MILLIVOLTS_PER_COUNT, rangeOf } from '../asc/adc.js';
import { claimName, type Channel } from './channel.js';
import type { Directory } from './directory.js';
import type { RailEntry, SpreadEntry } from './file.js';
import {
  limitValues,
  readHysteresis,
  readLimits,
  roomWithin,
  warnAboutNearLimits,
} from './limits.js';
import type { Report } from './problems.js';
import { signed } from './scale.js';
import type { Wiring } from './wiring.js';

type Rails = Directory<Channel<RailEntry>>;

/** Stands for a spread in `ChannelTable.mux`. */
const SPREAD_MUX = 0x30;
const DEFAULT_HYSTERESIS_SHARE = 0.01;
/** The firmware keeps a count in 16 bits. */
const REACH_MILLIVOLTS = 0x7fff * MILLIVOLTS_PER_COUNT;

function readPair(entry: SpreadEntry, rails: Rails, report: Report): [number, number] | undefined {
  if (!entry.between) return undefined;
  const place = entry.at('between');
  const [first, second] = entry.between.map((name) => rails.find(name, place));
  if (first === undefined || second === undefined) return undefined;
  if (first !== second) return [first, second];
  return report.error(place, 'a rail less itself is always 0 V', 'Name two different rails.');
}

function adcStepOf({ entry, table }: Channel<RailEntry>): number {
  const { mux, scale = MILLIVOLTS_PER_COUNT } = table!;
  const { stepMillivolts } = rangeOf(entry.input!, (mux & ATTENUATOR_BIT) !== 0);
  return (stepMillivolts * Math.abs(scale)) / MILLIVOLTS_PER_COUNT;
}

/** Millivolts for one count, where the usual two cannot pass every level. It then reaches twice the largest. */
function scaleFor(levels: number[]): number | undefined {
  const peak = Math.max(...levels.map(Math.abs));
  if (peak < REACH_MILLIVOLTS) return undefined;
  return MILLIVOLTS_PER_COUNT * Math.ceil((2 * peak) / REACH_MILLIVOLTS);
}

export function compileSpread(
  entry: SpreadEntry,
  rails: Rails,
  wiring: Wiring,
): Channel<SpreadEntry> {
  const { report } = wiring;
  const { name } = entry;
  claimName(entry, wiring);
  const between = readPair(entry, rails, report);
  const [first, second] = between?.map((index) => rails.entries[index]) ?? [];
  if (!first?.table || !second?.table) return { name, entry, limits: [], trips: [] };

  const nominals = [first.table, second.table].map((table) => signed(table, table.nominal!));
  const nominal = nominals[0] - nominals[1];
  const scope = { unit: 'mV', nominal, isDifference: true, report } as const;
  const limits = readLimits(entry, scope);
  const base = Math.max(...nominals.map(Math.abs));
  const adcStep = adcStepOf(first) + adcStepOf(second);
  warnAboutNearLimits(limits, ERROR_STEPS * adcStep, scope);
  const rule = {
    base,
    usual: base * DEFAULT_HYSTERESIS_SHARE,
    least: adcStep,
    room: roomWithin(limits, nominal),
  };
  const table = {
    name,
    chip: first.table.chip,
    mux: SPREAD_MUX,
    between,
    scale: scaleFor([nominal, ...limits.map(({ value }) => value)]),
    ...limitValues(limits),
    hysteresis: readHysteresis(entry, rule, scope),
  };
  return { name, entry, limits, trips: [], table };
}
