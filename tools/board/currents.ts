/** A current: its limits against the amplifier's range, and its comparators in amperes. */
import type { ChannelTable } from '../../firmware/protocol/tables.js';
import {
  ERROR_STEPS,
  FULL_SCALE_MILLIVOLTS,
  GAINS,
  MAX_AMPLIFIED_MILLIVOLTS,
  MILLIVOLTS_PER_COUNT,
  selectionOf,
} from '../asc/adc.js';
import { tidy } from '../asc/quantity.js';
import { CURRENT_TRIP_MILLIVOLTS, FAST_TRIP_MILLIVOLTS } from '../asc/registers.js';
import { nearestTrip } from '../asc/trips.js';
import type { BoardTrip } from './board.js';
import { checkScaleGiven, seatChannel, type Channel, type Seat } from './channel.js';
import type { CurrentEntry } from './file.js';
import {
  limitValues,
  readHysteresis,
  readLimits,
  roomWithin,
  show,
  warnAboutNearLimits,
  type Limit,
  type Scope,
} from './limits.js';
import type { Report } from './problems.js';
import { comparatorFor, pointsFor } from './rail-trips.js';
import { placeOnPin, readTransfer, refuseWithScale, type Placed, type Transfer } from './scale.js';
import type { ChipSettings } from './settings.js';
import type { Wiring } from './wiring.js';

const DEFAULT_HYSTERESIS_SHARE = 0.025;
const LOWEST_GAIN = Math.min(...GAINS);

/** The sixteen trip points are up to 40 % apart, so a smaller miss than this is a good fit. */
const FAR_SHARE = 0.1;

const COMPARATORS = [
  { side: 'under', key: 'tripB', table: CURRENT_TRIP_MILLIVOLTS },
  { side: 'over', key: 'tripA', table: CURRENT_TRIP_MILLIVOLTS },
  { side: 'fast', key: 'fastTrip', table: FAST_TRIP_MILLIVOLTS },
] as const;

/** Where the ADC clips, in milliamps. */
function fullScaleOf(shuntMilliohms: number, gain: number): number {
  return (FULL_SCALE_MILLIVOLTS * 1000) / gain / shuntMilliohms;
}

/** The current up to which the data sheet vouches for a reading, in milliamps. */
export function ratedScaleOf(shuntMilliohms: number, gain: number): number {
  return (MAX_AMPLIFIED_MILLIVOLTS * 1000) / gain / shuntMilliohms;
}

/** The setting and the code that come nearest to a current, and the current at which that trips. */
type Chooser = (
  comparator: (typeof COMPARATORS)[number],
  asked: number,
) => { key: string; code: number; actual: number } | undefined;

function acrossShunt(shunt: number, peak: number): Chooser {
  return ({ key, table }, asked) => {
    // Comparator A shares its amplifier with the ADC, which must still reach every limit.
    const keepsRange = (code: number): boolean =>
      key !== 'tripA' ||
      GAINS[code & 3] === LOWEST_GAIN ||
      peak < ratedScaleOf(shunt, GAINS[code & 3]);
    const points = table.map((millivolts, code) => ({ code, millivolts }));
    const { code, millivolts } = nearestTrip(
      points.filter((point) => keepsRange(point.code)),
      (asked * shunt) / 1000,
    )!;
    return { key, code, actual: Math.round((millivolts * 1000) / shunt) };
  };
}

function atVoltagePin(input: string, transfer: Transfer): Chooser {
  return ({ side }, asked) => {
    if (side === 'fast') return undefined;
    const { code, millivolts } = nearestTrip(pointsFor(input, side, transfer), asked)!;
    return { key: comparatorFor(side, transfer).key, code, actual: Math.round(millivolts) };
  };
}

function compileTrips(
  entry: CurrentEntry,
  choose: Chooser,
  settings: ChipSettings | undefined,
  report: Report,
): BoardTrip[] {
  const { trips, input, nominal } = entry;
  if (!trips || !input || !settings) return [];
  const part = entry.scale ? 'sensor' : 'shunt';
  const chosen = COMPARATORS.flatMap((comparator): BoardTrip[] => {
    const { side } = comparator;
    const asked = trips[side];
    if (asked === undefined) return [];
    const place = trips.at(side);
    const point = choose(comparator, asked);
    if (!point) {
      report.error(place, `${input} has no fast comparator`, 'Remove this trip, or use over.');
      return [];
    }
    const { key, actual } = point;
    if (nominal !== undefined && (side === 'under' ? actual >= nominal : actual <= nominal)) {
      const cause = `the trip point would be ${show(actual, 'mA')}, which the nominal ${show(nominal, 'mA')} already trips`;
      report.warn(place, cause, `Move it, or change the ${part}.`);
    } else if (Math.abs(actual / asked - 1) > FAR_SHARE) {
      const cause = `the nearest usable trip point is ${show(actual, 'mA')}, far from the ${show(asked, 'mA')} asked for`;
      report.warn(place, cause, `Accept that, or change the ${part}.`);
    }
    settings.setCode(input, key, point.code, place);
    return [{ channel: entry.name, side, unit: 'mA', asked, actual, follows: false }];
  });
  if (trips.under !== undefined && trips.over !== undefined && trips.under >= trips.over) {
    report.error(trips.at('under'), 'this is not below the over trip', 'Swap them.');
  }
  return chosen;
}

type Measured = Placed & { trips: BoardTrip[] };

function throughShunt(
  entry: CurrentEntry,
  limits: Limit[],
  seat: Seat | undefined,
  { nominal, report }: Scope,
): Measured | undefined {
  const { input, shunt } = entry;
  if (!checkScaleGiven(entry, '[[0.5 V, 0 A], [1.5 V, 100 A]]', report)) return undefined;
  if (!entry.has('shunt'))
    report.error(entry.at(), '"shunt" is missing', 'Add it, such as shunt: 5 mOhm.');
  if (!input || !shunt) return undefined;
  const peaks = [...(nominal ? [{ value: nominal, place: entry.at('nominal') }] : []), ...limits];
  const peak = Math.max(0, ...peaks.map((each) => each.value));
  const trips = compileTrips(entry, acrossShunt(shunt, peak), seat?.chip.settings, report);
  const named = seat?.chip.settings.get(input, 'gainA');
  const gain = Number(named?.value ?? LOWEST_GAIN);
  const top = ratedScaleOf(shunt, gain);
  for (const { value, place } of peaks.filter((each) => each.value >= top)) {
    const why = named
      ? `the gain of ${gain} that line ${named.place.line} sets`
      : 'the lowest gain';
    const range = `the ADC's range, which ends at ${show(Math.round(top), 'mA')} with this shunt and ${why}`;
    const remedy = `Lower it, or use a smaller shunt${gain > LOWEST_GAIN ? ' or gain' : ''}.`;
    if (value >= fullScaleOf(shunt, gain)) {
      report.error(place, `${show(value, 'mA')} is past ${range}`, remedy);
    } else {
      const cause = `a current above ${show(value, 'mA')} may be misread: the amplifier must stay below 2 V to be in ${range}`;
      report.warn(place, cause, remedy);
    }
  }
  const scale = tidy((MILLIVOLTS_PER_COUNT * 1000) / shunt);
  // An unnamed gain is taken at its finest.
  const adcStep = scale / Number(named?.value ?? Math.max(...GAINS));
  return { table: { mux: selectionOf(input), scale }, adcStep, trips };
}

function throughSensor(
  entry: CurrentEntry,
  limits: Limit[],
  seat: Seat | undefined,
  scope: Scope,
): Measured | undefined {
  const { nominal, report } = scope;
  const transfer = readTransfer(entry, scope);
  if (!transfer) return undefined;
  refuseWithScale(entry, ['shunt'], report);
  const usual = nominal === undefined ? [] : [{ value: nominal, place: entry.at('nominal') }];
  return {
    ...placeOnPin(entry.input!, transfer, [...usual, ...limits], scope),
    trips: compileTrips(entry, atVoltagePin(entry.input!, transfer), seat?.chip.settings, report),
  };
}

export function compileCurrent(entry: CurrentEntry, wiring: Wiring): Channel<CurrentEntry> {
  const { report } = wiring;
  const { name } = entry;
  const isScaled = entry.has('scale');
  const seat = seatChannel(entry, wiring);
  const nominal = entry.nominal && Math.round(entry.nominal);
  const scope = { unit: 'mA', nominal, isScaled, report } as const;
  for (const key of ['tolerance', 'under', 'warnUnder', 'warnOver', 'over'] as const) {
    const isRelative = key === 'tolerance' ? entry.tolerance : entry[key]?.unit === '%';
    if (!isRelative || nominal || (entry.has('nominal') && nominal !== 0)) continue;
    report.error(
      entry.at(key),
      `a ${key === 'tolerance' ? key : 'percentage'} needs a nominal current`,
      'Add nominal, or give the limit itself in amperes.',
    );
  }
  const limits = readLimits(entry, scope);
  const measured = (isScaled ? throughSensor : throughShunt)(entry, limits, seat, scope);
  if (!measured) return { name, entry, limits, trips: [] };

  const { adcStep, trips } = measured;
  const widest = limits.find((limit) => limit.side === 'over') ?? limits.at(-1);
  const base = Math.abs(widest?.value ?? 0);
  // With no nominal, a load that is off is healthy.
  warnAboutNearLimits(limits, ERROR_STEPS * adcStep, { ...scope, nominal: nominal ?? 0 });
  const rule = {
    base,
    usual: base * DEFAULT_HYSTERESIS_SHARE,
    least: adcStep,
    room: roomWithin(limits, nominal),
  };
  const table: ChannelTable = {
    name,
    chip: seat?.index ?? 0,
    ...measured.table,
    unit: isScaled ? 'milliamps' : undefined,
    nominal,
    ...limitValues(limits),
    hysteresis: readHysteresis(entry, rule, scope),
  };
  return { name, entry, limits, trips, table };
}
