/** A rail's `trips`: fixed codes, or on a trimmed rail a ladder of them. */
import { MILLIVOLTS_PER_COUNT } from '../asc/adc.js';
import { hex } from '../asc/quantity.js';
import { nearestTrip, tripMillivolts, tripPoints, type TripPoint } from '../asc/trips.js';
import type { BoardTrip } from './board.js';
import { isBeyondNominal, levelAt, readLevel, show, type Level } from './limits.js';
import type { Rail } from './rail.js';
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

const COMPARATORS = [
  { side: 'under', edge: 'falling', key: 'tripB', ladder: 'ladderB', bit: 2 },
  { side: 'over', edge: 'rising', key: 'tripA', ladder: 'ladderA', bit: 1 },
] as const;
const FORCE_BIT = 4;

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
  const { input, divider, nominal, report } = rail;
  const where = ({ setpoint }: Choice): string =>
    setpoint === nominal ? '' : `at a setpoint of ${show(setpoint, 'mV')}, `;
  const miss = (choice: Choice): number => Math.abs(choice.millivolts / choice.asked - 1);
  const worst = choices.reduce((a, b) => (miss(b) > miss(a) ? b : a));
  if (miss(worst) > FAR_SHARE) {
    const cause = `${where(worst)}the nearest usable trip point is ${show(worst.millivolts, 'mV')}, far from the ${show(worst.asked, 'mV')} asked for`;
    report.warn(level.place, cause, "Accept that, or ask for a voltage that the chip's table has.");
  }
  const isOver = level.side === 'over';
  const stuck = choices.find(({ code, setpoint }) => {
    const release = tripMillivolts(input, isOver ? 'falling' : 'rising', code)! * divider;
    return isOver ? release <= setpoint : release >= setpoint;
  });
  if (stuck) {
    const cause = `${where(stuck)}the comparator's own hysteresis would keep it tripped on a healthy rail`;
    report.warn(level.place, cause, 'Move the trip point further from nominal.');
  }
}

export function compileRailTrips(rail: Rail, settings: ChipSettings | undefined): RailTrips {
  const { entry, input, nominal, divider, range, report } = rail;
  const result: RailTrips = { trips: [] };
  if (!entry.trips) return result;
  if (input === 'VCCA') {
    report.error(entry.trips.at(), 'VCCA has no comparators', 'Remove trips.');
    return result;
  }
  if (entry.trips.force && !entry.trips.has('under') && !entry.trips.has('over')) {
    report.warn(entry.trips.at('force'), 'there is no trip point to force', 'Add under or over.');
  }
  for (const { side, edge, key, ladder, bit } of COMPARATORS) {
    const given = entry.trips[side];
    const level = given && readLevel(given, side, entry.trips.at(side), rail);
    if (!level || !isBeyondNominal(level, rail)) continue;
    const points = tripPoints(input, edge).map((point) => ({
      ...point,
      millivolts: point.millivolts * divider,
    }));
    const setpoints = [nominal, ...setpointsOf(rail, level)];
    const choices = setpoints.map((setpoint) => choose(points, level, setpoint));
    if (!choices.every((choice) => choice !== undefined)) {
      const cause = `${input} has no trip point ${side === 'over' ? 'above' : 'below'} ${show(setpoints[choices.indexOf(undefined)], 'mV')}`;
      report.error(level.place, cause, 'Remove this trip, or change the input or its divider.');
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
      asked: level.value,
      actual,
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
