/** A rail's `trips`: fixed codes, or on a trimmed rail a ladder of them. */
import { MILLIVOLTS_PER_COUNT } from '../asc/adc.js';
import { hex } from '../asc/quantity.js';
import { nearestTrip, tripMillivolts, tripPoints, type TripPoint } from '../asc/trips.js';
import type { BoardTrip } from './board.js';
import { isBeyondNominal, levelAt, readLevel, show, showLevel, type Level } from './limits.js';
import type { Rail } from './rail.js';
import { valueAt, type Transfer } from './scale.js';
import type { ChipSettings } from './settings.js';
import { warnAboutFixedLevels } from './trim.js';

export interface RailTrips {
  trips: BoardTrip[];
  /** As `ChannelTable.trips`. */
  comparators?: number;
  ladderA?: string;
  ladderB?: string;
}

/** The codes are about 0.6 % apart, so a miss of more than this is a gap in the table. */
const FAR_SHARE = 0.01;

const A = { edge: 'rising', back: 'falling', key: 'tripA', ladder: 'ladderA', bit: 1 } as const;
const B = { edge: 'falling', back: 'rising', key: 'tripB', ladder: 'ladderB', bit: 2 } as const;
const FORCE_BIT = 4;

/** A guards the upper side of the pin's voltage, which is the value's lower side on a falling scale. */
export function comparatorFor(side: Level['side'], { slope }: Transfer): typeof A | typeof B {
  return (side === 'over') === slope > 0 ? A : B;
}

/** The codes of that comparator, each with the channel's value at which it trips. */
export function pointsFor(input: string, side: Level['side'], transfer: Transfer): TripPoint[] {
  return tripPoints(input, comparatorFor(side, transfer).edge).map((point) => ({
    ...point,
    millivolts: valueAt(transfer, point.millivolts),
  }));
}

/** The code for one setpoint. Voltages are at the rail. */
interface Choice extends TripPoint {
  setpoint: number;
  asked: number;
}

/** The nearest code, of those that a rail at its setpoint does not trip. */
function choose(points: TripPoint[], level: Level, setpoint: number): Choice | undefined {
  const asked = levelAt(level, setpoint);
  const isClear = ({ millivolts }: TripPoint): boolean =>
    level.side === 'over' ? millivolts > setpoint : millivolts < setpoint;
  const nearest = nearestTrip(points, asked)!;
  const point = isClear(nearest) ? nearest : nearestTrip(points.filter(isClear), asked);
  return point && { ...point, setpoint, asked };
}

/** Every setpoint that the rail can be given and that the trip point follows. */
function setpointsOf({ range, divider }: Rail, level: Level): number[] {
  if (!range || level.share === undefined) return [];
  const count = MILLIVOLTS_PER_COUNT * divider;
  const first = Math.round(range.min / count);
  const last = Math.min(Math.round(range.max / count), 0xfff);
  return Array.from({ length: last - first + 1 }, (_, n) => (first + n) * count);
}

function ladderOf(choices: Choice[], divider: number): string {
  const rungs = choices.filter((choice, n) => choice.code !== choices[n - 1]?.code);
  const startOf = (choice: Choice): number =>
    Math.round(choice.setpoint / divider / MILLIVOLTS_PER_COUNT);
  return rungs.map((rung, n) => hex(n === 0 ? 0 : startOf(rung), 3) + hex(rung.code, 3)).join('');
}

function warnAboutChoices(choices: Choice[], level: Level, rail: Rail): void {
  const { input, transfer, nominal, report } = rail;
  const where = ({ setpoint }: Choice): string =>
    setpoint === nominal ? '' : `at a setpoint of ${show(setpoint, 'mV')}, `;
  const miss = (choice: Choice): number => Math.abs(choice.millivolts / choice.asked - 1);
  const worst = choices.reduce((a, b) => (miss(b) > miss(a) ? b : a));
  if (miss(worst) > FAR_SHARE) {
    const cause = `${where(worst)}the nearest usable trip point is ${showLevel(worst.millivolts, rail)}, far from the ${showLevel(worst.asked, rail)} asked for`;
    report.warn(level.place, cause, "Accept that, or ask for a voltage that the chip's table has.");
  }
  const isOver = level.side === 'over';
  const { back } = comparatorFor(level.side, transfer);
  const stuck = choices.find(({ code, setpoint }) => {
    const release = valueAt(transfer, tripMillivolts(input, back, code)!);
    return isOver ? release <= setpoint : release >= setpoint;
  });
  if (stuck) {
    const cause = `${where(stuck)}the comparator's own hysteresis would keep it tripped on a healthy rail`;
    report.warn(level.place, cause, 'Move the trip point further from nominal.');
  }
}

export function compileRailTrips(rail: Rail, settings: ChipSettings | undefined): RailTrips {
  const { entry, input, nominal, divider, transfer, range, report } = rail;
  const sign = rail.isNegative ? -1 : 1;
  const result: RailTrips = { trips: [] };
  if (!entry.trips) return result;
  if (input === 'VCCA') {
    report.error(entry.trips.at(), 'VCCA has no comparators', 'Remove trips.');
    return result;
  }
  if (entry.trips.force && !entry.trips.has('under') && !entry.trips.has('over')) {
    report.warn(entry.trips.at('force'), 'there is no trip point to force', 'Add under or over.');
  }
  for (const side of ['under', 'over'] as const) {
    const { key, ladder, bit } = comparatorFor(side, transfer);
    const given = entry.trips[side];
    const level = given && readLevel(given, side, entry.trips.at(side), rail);
    if (!level || !isBeyondNominal(level, rail)) continue;
    const points = pointsFor(input, side, transfer);
    const setpoints = [nominal, ...setpointsOf(rail, level)];
    const choices = setpoints.map((setpoint) => choose(points, level, setpoint));
    if (!choices.every((choice) => choice !== undefined)) {
      const cause = `${input} has no trip point ${(side === 'over') === sign > 0 ? 'above' : 'below'} ${showLevel(setpoints[choices.indexOf(undefined)], rail)}`;
      const remedy = `Remove this trip, or change the input or its ${entry.scale ? 'scale' : 'divider'}.`;
      report.error(level.place, cause, remedy);
      continue;
    }
    warnAboutChoices(choices, level, rail);
    result.comparators = (result.comparators ?? 0) | bit | (entry.trips.force ? FORCE_BIT : 0);
    const [atNominal, ...rungs] = choices;
    const actual = Math.round(atNominal.millivolts);
    const follows = rungs.length > 0;
    result.trips.push({
      channel: entry.name,
      side,
      unit: 'mV',
      asked: sign * level.value,
      actual: sign * actual,
      follows,
    });
    if (!range) {
      settings?.setCode(input, key, atNominal.code, level.place);
      continue;
    }
    warnAboutFixedLevels([{ ...level, value: actual }], range, report);
    result[ladder] = ladderOf(follows ? rungs : [atNominal], divider);
    const rival = settings?.get(input, key)?.place;
    if (rival) {
      const cause = `${rival.path} on line ${rival.line} sets the same comparator`;
      report.error(level.place, cause, 'Keep one of them.');
    }
  }
  return result;
}
