/** A rail: its divider, limits and attenuator. */
import type { ChannelTable } from '../../firmware/protocol/tables.js';
import {
  ATTENUATOR_BIT,
  ERROR_STEPS,
  MILLIVOLTS_PER_COUNT,
  rangeOf,
  selectionOf,
} from '../asc/adc.js';
import { tidy } from '../asc/quantity.js';
import { seatChannel, type Channel } from './channel.js';
import type { RailEntry } from './file.js';
import {
  amountOf,
  LIMIT_KEYS,
  levelAt,
  limitValues,
  readHysteresis,
  readLimits,
  roomWithin,
  show,
  showLevel,
  warnAboutNearLimits,
} from './limits.js';
import type { Place, Report } from './problems.js';
import type { Rail } from './rail.js';
import { compileRailTrips } from './rail-trips.js';
import { placeOnPin, readTransfer, refuseWithScale, type Placed } from './scale.js';
import { checkTrimCell, compileTrim, readTrimRange } from './trim.js';
import type { Wiring } from './wiring.js';

/** Typical RVMON_in, which lies in parallel with a divider's lower resistor. */
const INPUT_OHMS = 65_000;
const VCCA_MILLIVOLTS = { min: 2800, max: 3600 };
const DEFAULT_HYSTERESIS_SHARE = 0.01;

function readDivider(entry: RailEntry, report: Report): number | undefined {
  if (!entry.has('divider') || entry.has('scale')) return 1;
  const { divider, input } = entry;
  const place = entry.at('divider');
  if (input === 'VCCA' && divider !== 1) {
    return report.error(place, 'VCCA is measured inside the chip', 'Remove the divider.');
  }
  if (input === 'HVMON' && divider !== 1) {
    report.warn(place, 'the data sheet advises against a divider on HVMON', 'Prefer a VMON input.');
  }
  if (typeof divider !== 'object') return divider;
  if (divider.top === undefined || divider.bottom === undefined) return undefined;
  return Number((1 + divider.top / divider.bottom + divider.top / INPUT_OHMS).toPrecision(6));
}

/** Checks the highest voltages against the ADC, and says whether they need the attenuator. */
function needsAttenuator({ entry, input, nominal, divider, limits, range, report }: Rail): boolean {
  const peaks: [number, Place][] = [[nominal, entry.at('nominal')]];
  if (range) peaks.push([range.max, entry.trim!.at('max')]);
  for (const limit of limits) peaks.push([levelAt(limit, range?.max ?? nominal), limit.place]);
  const top = rangeOf(input, true).topMillivolts;
  const past = peaks.filter(([millivolts]) => millivolts / divider >= top);
  // With nominal itself out of range, its limits add nothing.
  for (const [millivolts, place] of past[0] === peaks[0] ? [peaks[0]] : past) {
    const atPin = divider === 1 ? '' : ` (${show(millivolts / divider, 'mV')} at the pin)`;
    const end = `the ADC's range, which ends at ${show(top, 'mV')} on ${input}`;
    const why =
      millivolts / divider > top
        ? `is past ${end}`
        : `is the very top of ${end}, so the rail could never be seen to rise above it`;
    const cause = `${show(millivolts, 'mV')}${atPin} ${why}`;
    const way = input === 'HVMON' ? 'a VMON input with a divider' : 'a larger divider or HVMON';
    report.error(place, cause, `Lower it, or use ${way}.`);
  }
  const plainTop = rangeOf(input, false).topMillivolts;
  return input === 'VCCA' || peaks.some(([millivolts]) => millivolts / divider >= plainTop);
}

function placeRail(rail: Rail): Placed {
  const { entry, input, nominal, divider, transfer, limits } = rail;
  if (entry.has('scale')) {
    const wanted = [{ value: nominal, place: entry.at('nominal') }, ...limits];
    return placeOnPin(input, transfer, wanted, rail);
  }
  const attenuated = needsAttenuator(rail);
  return {
    table: {
      mux: selectionOf(input) | (attenuated ? ATTENUATOR_BIT : 0),
      scale: divider === 1 ? undefined : tidy(MILLIVOLTS_PER_COUNT * divider),
    },
    adcStep: rangeOf(input, attenuated).stepMillivolts * divider,
  };
}

/** The size of the nominal voltage. */
function readNominal(entry: RailEntry, report: Report): number | undefined {
  const { nominal } = entry;
  if (nominal === undefined) return undefined;
  const place = entry.at('nominal');
  const cause = `${show(nominal, 'mV')} is out of range`;
  if (Math.abs(nominal) < 1) return report.error(place, cause, 'Use 1 mV to 1000 V.');
  if (nominal > 0 || entry.has('scale')) return Math.round(Math.abs(nominal));
  const remedy =
    'Bring it to the pin through an amplifier or a divider to a reference, and say how with "scale", such as [[0 V, 0 V], [1 V, -2 V]].';
  return report.error(place, `${cause}: a pin reads nothing below 0 V`, remedy);
}

function refuseTrimWithScale(entry: RailEntry, report: Report): undefined {
  if (!entry.has('trim')) return undefined;
  const cause = 'the trim loop cannot move a rail that it sees through "scale"';
  return report.error(entry.at('trim'), cause, 'Remove trim, or use divider in place of scale.');
}

function warnAboutRail(rail: Rail, adcStep: number): void {
  const { entry, input, nominal, limits, range, report } = rail;
  if (input === 'VCCA' && (nominal < VCCA_MILLIVOLTS.min || nominal > VCCA_MILLIVOLTS.max)) {
    const cause = "VCCA is the chip's own supply, which must be 2.8 V to 3.6 V";
    report.warn(entry.at('nominal'), cause, 'Check the input and the voltage.');
  }
  warnAboutNearLimits(limits, ERROR_STEPS * adcStep, rail, range?.min);
}

/** On a trimmed rail, a percentage stays a share of the setpoint. */
function limitTable({ limits, range }: Rail): Partial<ChannelTable> {
  const table: Partial<ChannelTable> = limitValues(limits);
  for (const { key, share } of range ? limits : []) {
    if (share === undefined) continue;
    table[key] = share;
    table.relative = (table.relative ?? 0) | (1 << LIMIT_KEYS.indexOf(key));
  }
  return table;
}

/** A limit that follows the setpoint is nearest to it at the bottom of the trim range. */
function roomOf({ limits, nominal, range }: Rail): number {
  const lowest = range?.min ?? nominal;
  const following = limits.filter((limit) => limit.share !== undefined);
  const lowered = following.map((limit) => ({ ...limit, value: levelAt(limit, lowest) }));
  return Math.min(roomWithin(limits, nominal), roomWithin(lowered, lowest));
}

function readOffBelow(rail: Rail): number | undefined {
  const { entry, nominal, limits, range, report } = rail;
  if (!entry.offBelow) return undefined;
  const amount = amountOf(entry.offBelow, nominal);
  const value = rail.isNegative ? Math.abs(amount) : amount;
  const lowest = range?.min ?? nominal;
  const under = limits.find(({ key }) => key === 'under');
  const up = under ? levelAt(under, lowest) : lowest;
  if (value > 0 && value < up) return value;
  const cause =
    value > 0
      ? `at ${showLevel(value, rail)} the rail would count as both discharged and up`
      : 'no rail falls below 0 V, so this one would never count as discharged';
  return report.error(
    entry.at('offBelow'),
    cause,
    `Use a level between 0 V and ${showLevel(up, rail)}.`,
  );
}

export function compileRail(entry: RailEntry, wiring: Wiring): Channel<RailEntry> {
  const { report } = wiring;
  const { name, input } = entry;
  const seat = seatChannel(entry, wiring);
  const divider = readDivider(entry, report);
  const nominal = readNominal(entry, report);
  const isNegative = (entry.nominal ?? 0) < 0;
  const isScaled = entry.has('scale');
  const scope = { unit: 'mV', nominal, isNegative, report } as const;
  const limits = readLimits(entry, scope);
  if (isScaled) refuseWithScale(entry, ['divider'], report);
  const range = isScaled ? refuseTrimWithScale(entry, report) : readTrimRange(entry, scope);
  const transfer = isScaled ? readTransfer(entry, scope) : { slope: divider ?? 1, offset: 0 };
  if (seat) checkTrimCell(entry, range, divider, seat.chip.settings, report);
  if (!input || !nominal || !divider || !transfer) return { name, entry, limits, trips: [] };

  const rail: Rail = { ...scope, entry, input, nominal, divider, transfer, limits, range };
  const { table: placed, adcStep } = placeRail(rail);
  warnAboutRail(rail, adcStep);
  const { trips, comparators, ...ladders } = compileRailTrips(rail, seat?.chip.settings);
  const usual = nominal * DEFAULT_HYSTERESIS_SHARE;
  const rule = { base: nominal, usual, least: adcStep, room: roomOf(rail) };
  const table: ChannelTable = {
    name,
    chip: seat?.index ?? 0,
    ...placed,
    negative: isNegative || undefined,
    nominal,
    ...limitTable(rail),
    hysteresis: readHysteresis(entry, rule, scope),
    trim: range && { ...compileTrim(rail, range, adcStep), ...ladders },
    trips: comparators,
    offBelow: readOffBelow(rail),
  };
  return { name, entry, limits, trips, table };
}
