/** A current: its limits against the amplifier's range, and its comparators in amperes. */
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
import { seatChannel, type Channel } from './channel.js';
import type { CurrentEntry } from './file.js';
import {
  limitValues,
  readHysteresis,
  readLimits,
  roomWithin,
  show,
  warnAboutNearLimits,
} from './limits.js';
import type { Report } from './problems.js';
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

function compileTrips(
  entry: CurrentEntry,
  peak: number,
  settings: ChipSettings,
  report: Report,
): BoardTrip[] {
  const { trips, input, shunt, nominal } = entry;
  if (!trips || !input || !shunt) return [];
  const chosen = COMPARATORS.flatMap(({ side, key, table }): BoardTrip[] => {
    const asked = trips[side];
    if (asked === undefined) return [];
    const place = trips.at(side);
    // Comparator A shares its amplifier with the ADC, which must still reach every limit.
    const keepsRange = (code: number): boolean =>
      key !== 'tripA' ||
      GAINS[code & 3] === LOWEST_GAIN ||
      peak < ratedScaleOf(shunt, GAINS[code & 3]);
    const points = table.map((millivolts, code) => ({ code, millivolts }));
    const point = nearestTrip(
      points.filter(({ code }) => keepsRange(code)),
      (asked * shunt) / 1000,
    )!;
    const actual = Math.round((point.millivolts * 1000) / shunt);
    if (nominal !== undefined && (side === 'under' ? actual >= nominal : actual <= nominal)) {
      const cause = `the trip point would be ${show(actual, 'mA')}, which the nominal ${show(nominal, 'mA')} already trips`;
      report.warn(place, cause, 'Move it, or change the shunt.');
    } else if (Math.abs(actual / asked - 1) > FAR_SHARE) {
      const cause = `the nearest usable trip point is ${show(actual, 'mA')}, far from the ${show(asked, 'mA')} asked for`;
      report.warn(place, cause, 'Accept that, or change the shunt.');
    }
    settings.setCode(input, key, point.code, place);
    return [{ channel: entry.name, side, unit: 'mA', asked, actual, follows: false }];
  });
  if (trips.under !== undefined && trips.over !== undefined && trips.under >= trips.over) {
    report.error(trips.at('under'), 'this is not below the over trip', 'Swap them.');
  }
  return chosen;
}

export function compileCurrent(entry: CurrentEntry, wiring: Wiring): Channel<CurrentEntry> {
  const { report } = wiring;
  const { name, input, shunt } = entry;
  const seat = seatChannel(entry, wiring);
  const nominal = entry.nominal && Math.round(entry.nominal);
  const scope = { unit: 'mA', nominal, report } as const;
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
  if (!input || !shunt) return { name, entry, limits, trips: [] };

  const peaks = [...(nominal ? [{ value: nominal, place: entry.at('nominal') }] : []), ...limits];
  const peak = Math.max(0, ...peaks.map((each) => each.value));
  const trips = seat ? compileTrips(entry, peak, seat.chip.settings, report) : [];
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
  const base = (limits.find((limit) => limit.side === 'over') ?? limits.at(-1))?.value ?? 0;
  const least = scale / Number(named?.value ?? Math.max(...GAINS));
  // With no nominal, a load that is off is healthy. An unnamed gain is taken at its finest.
  warnAboutNearLimits(limits, ERROR_STEPS * least, { ...scope, nominal: nominal ?? 0 });
  const rule = {
    base,
    usual: base * DEFAULT_HYSTERESIS_SHARE,
    least,
    room: roomWithin(limits, nominal),
  };
  const hysteresis = readHysteresis(entry, rule, scope);
  const table = {
    name,
    chip: seat?.index ?? 0,
    mux: selectionOf(input),
    scale,
    nominal,
    ...limitValues(limits),
    hysteresis,
  };
  return { name, entry, limits, trips, table };
}
