/** Fault and warning limits, and hysteresis: the part that all kinds of channel share. */
import { formatQuantity } from '../asc/quantity.js';
import type { ChannelEntry, RailEntry } from './file.js';
import type { Place, Report } from './problems.js';
import type { Quantity } from './values.js';

export type ChannelUnit = 'mV' | 'mA' | 'C';
export type Side = 'under' | 'over';

/** By rising value, which is also the order of the bits in `ChannelTable.relative`. */
export const LIMIT_KEYS = ['under', 'warnUnder', 'warnOver', 'over'] as const;
export type LimitKey = (typeof LIMIT_KEYS)[number];

/** A relative limit is in ten-thousandths. */
const WHOLE = 10_000;

/** Past this, "95 %" more likely means 95 % of nominal than 95 % below it. */
const SUSPECT_PERCENT = 50;
const MAX_PERCENT_OVER = 500;

/** A voltage limit this many times smaller or larger than nominal guards nothing. */
const SUSPECT_RATIO = 4;

/** A level on one side of nominal, as an integer in the channel's unit. */
export interface Level {
  side: Side;
  place: Place;
  /** At nominal. */
  value: number;
  /** For a percentage: the level in ten-thousandths of nominal or of the setpoint. */
  share?: number;
}

export interface Limit extends Level {
  key: LimitKey;
}

export interface Scope {
  unit: ChannelUnit;
  nominal?: number;
  /** A spread, whose levels may be negative, and are never a distance from nominal. */
  isDifference?: boolean;
  /** A rail below 0 V. Its nominal and its levels are sizes. */
  isNegative?: boolean;
  /** With `scale`, a current can read below zero. */
  isScaled?: boolean;
  report: Report;
}

/** Writes an integer of the firmware's, where a temperature is in thousandths. */
export function show(value: number, unit: ChannelUnit): string {
  return formatQuantity(unit === 'C' ? value / 1000 : value, unit);
}

/** The same for a level of a channel, which has its sign back if the rail is negative. */
export function showLevel(size: number, { unit, isNegative }: Scope): string {
  return show(isNegative ? -size : size, unit);
}

function absolute(given: Quantity): number {
  return Math.round(given.unit === 'C' ? given.value * 1000 : given.value);
}

export function levelAt(level: Pick<Level, 'value' | 'share'>, setpoint: number): number {
  return level.share === undefined ? level.value : Math.round((setpoint * level.share) / WHOLE);
}

/**
 * With a sign that points away from nominal, a quantity is a distance from it. One that is too
 * large for that, as in `over: +13 V` on a 12 V rail, is the level itself.
 */
function readAmount(given: Quantity, side: Side, place: Place, scope: Scope): Level | undefined {
  const { nominal, unit, report } = scope;
  const value = absolute(given);
  if (unit === 'C' || scope.isDifference) return { side, place, value };
  if (unit === 'mA' && scope.isScaled && nominal === undefined) return { side, place, value };
  if (scope.isNegative) {
    if (value <= 0) return { side, place, value: Math.abs(value) };
    const remedy = 'Give the level itself with its minus sign, or a percentage.';
    return report.error(place, `the rail is negative, and ${show(value, unit)} is not`, remedy);
  }
  if (value >= 0) {
    const isDistance = side === 'over' && given.hasPlus && nominal && value < nominal;
    return { side, place, value: isDistance ? nominal + value : value };
  }
  if (side === 'over') {
    const cause = 'a minus sign puts this upper level below nominal';
    return report.error(place, cause, `Write +${show(-value, unit)}, or the level itself.`);
  }
  // A rail with no nominal has been reported.
  if (nominal === undefined && unit === 'mV') return undefined;
  if (nominal !== undefined && nominal + value >= 0) return { side, place, value: nominal + value };
  const cause = `${show(value, unit)} from a nominal of ${show(nominal ?? 0, unit)} is below zero, where the ADC reads nothing`;
  return report.error(place, cause, 'Use a smaller distance, or give the level itself.');
}

/** A percentage is a distance from nominal; on the low side it may carry its minus sign. */
export function readLevel(
  given: Quantity,
  side: Side,
  place: Place,
  scope: Scope,
): Level | undefined {
  const { nominal, report } = scope;
  if (given.unit !== '%') return readAmount(given, side, place, scope);
  if (!nominal) return undefined;
  const percent = side === 'under' ? Math.abs(given.value) : given.value;
  const most = side === 'under' ? 100 : MAX_PERCENT_OVER;
  if (percent < 0 || percent > most) {
    const remedy = `Give the distance from nominal, up to ${most} %.`;
    return report.error(place, `${given.value} % is out of range`, remedy);
  }
  const share = WHOLE + (side === 'under' ? -1 : 1) * Math.round(percent * 100);
  const value = Math.round((nominal * share) / WHOLE);
  if (scope.unit === 'mV' && percent > SUSPECT_PERCENT) {
    const cause = `${percent} % is the distance from nominal, which puts this at ${showLevel(value, scope)}`;
    report.warn(place, cause, 'If that is what you mean, write it as a voltage.');
  }
  return { side, place, value, share };
}

/** Reports a level that a channel at nominal is already past. */
export function isBeyondNominal(level: Level, scope: Scope): boolean {
  const { nominal, unit, report } = scope;
  if (nominal === undefined) return true;
  const isUnder = level.side === 'under';
  if (isUnder ? level.value < nominal : level.value > nominal) return true;
  if (scope.isNegative) {
    const cause = `${showLevel(level.value, scope)} is not ${isUnder ? 'nearer to' : 'further from'} zero than the nominal ${showLevel(nominal, scope)}`;
    const remedy = "A negative rail's limits go by size: make under the one nearer to zero.";
    report.error(level.place, cause, remedy);
    return false;
  }
  const cause = `${show(level.value, unit)} is not ${isUnder ? 'below' : 'above'} the nominal ${show(nominal, unit)}`;
  const distance = `${isUnder ? '-' : '+'}${show(level.value < nominal ? level.value : Math.round(nominal / 20), unit)}`;
  const remedy = scope.isDifference
    ? 'Change the limit, or swap the two rails: the value is the first less the second.'
    : `Give the ${isUnder ? 'lower' : 'upper'} level itself, a percentage, or a distance such as ${distance}.`;
  report.error(level.place, cause, remedy);
  return false;
}

/** `under: 30 mV` on a 0.9 V rail is a level of 0.03 V, and was surely meant as a distance. */
function warnAboutFarLimit(given: Quantity, level: Level, scope: Scope): void {
  const { nominal, unit, isDifference, report } = scope;
  const { side, value, place } = level;
  if (unit !== 'mV' || isDifference || !nominal || Math.abs(absolute(given)) !== value) return;
  if (given.unit === '%' || (given.value < 0 && !scope.isNegative)) return;
  const isFar = value * SUSPECT_RATIO < nominal || value > nominal * SUSPECT_RATIO;
  if (!isFar) return;
  const cause = `this puts the limit at ${showLevel(value, scope)}, so far from the nominal ${showLevel(nominal, scope)} that it guards nothing`;
  const signed = side === 'under' ? `-${show(value || 30, unit)}` : '+30 mV or 5 %';
  const how = scope.isNegative ? 'use a percentage' : `write it with its sign: ${signed}`;
  report.warn(place, cause, `For a distance from nominal, ${how}.`);
}

/**
 * A reading may be off by `error`, so a limit that is nearer than that to a healthy value cannot be judged.
 * One that follows the setpoint is nearest at the `lowest` setpoint.
 */
export function warnAboutNearLimits(
  limits: Limit[],
  error: number,
  scope: Scope,
  lowest = scope.nominal,
): void {
  const { nominal, unit, report } = scope;
  if (nominal === undefined || lowest === undefined) return;
  // `tolerance` is one place for two limits.
  const told = new Set<string>();
  for (const limit of limits) {
    const healthy = limit.share === undefined ? nominal : lowest;
    const distance = Math.abs(levelAt(limit, healthy) - healthy);
    if (distance >= error || told.has(limit.place.path)) continue;
    told.add(limit.place.path);
    const cause = `the limit is ${show(distance, unit)} from a healthy ${showLevel(healthy, scope)}, and the ADC may be off by ${show(Math.ceil(error), unit)}`;
    report.warn(limit.place, cause, 'Widen it, or expect false alarms and missed faults.');
  }
}

/** The two fault limits that `tolerance` stands for. */
function readTolerance(entry: ChannelEntry, scope: Scope): Partial<Record<LimitKey, Quantity>> {
  if (!('tolerance' in entry) || !entry.tolerance || !scope.nominal) return {};
  const { value, unit } = entry.tolerance;
  if (value < (unit === '%' ? 100 : scope.nominal)) {
    if (scope.isNegative && unit !== '%') {
      const { nominal } = scope;
      return { under: { value: value - nominal, unit }, over: { value: -value - nominal, unit } };
    }
    return { under: { value: -value, unit }, over: { value, unit, hasPlus: true } };
  }
  const remedy = 'Give the distance from nominal, or use under and over.';
  scope.report.error(entry.at('tolerance'), 'this is as large as nominal itself', remedy);
  return {};
}

/** The limits that are readable and in order. */
export function readLimits(entry: ChannelEntry, scope: Scope): Limit[] {
  const limits: Limit[] = [];
  const implied = readTolerance(entry, scope);
  for (const key of LIMIT_KEYS) {
    const given = entry.has(key) ? entry[key] : implied[key];
    const place = entry.has(key) ? entry.at(key) : (entry as RailEntry).at('tolerance');
    const side = key === 'under' || key === 'warnUnder' ? 'under' : 'over';
    const level = given && readLevel(given, side, place, scope);
    if (!level || !isBeyondNominal(level, scope)) continue;
    warnAboutFarLimit(given, level, scope);
    const below = limits.at(-1);
    // A warning that equals its fault limit is only redundant.
    if (below && level.value < below.value + (below.side === side ? 0 : 1)) {
      const [above, way] = scope.isNegative
        ? ['further from zero than', 'away from zero']
        : ['above', 'from low to high'];
      const cause = `${showLevel(level.value, scope)} is not ${above} ${below.key}, ${showLevel(below.value, scope)}`;
      scope.report.error(level.place, cause, `Keep the order ${LIMIT_KEYS.join(', ')}, ${way}.`);
    } else limits.push({ ...level, key });
  }
  return limits;
}

/** The least distance from a healthy value to a limit. With no nominal, the middle is healthy. */
export function roomWithin(limits: Level[], healthy: number | undefined): number {
  if (healthy !== undefined) {
    return Math.min(...limits.map((limit) => Math.abs(limit.value - healthy)));
  }
  const values = (side: Side): number[] =>
    limits.filter((limit) => limit.side === side).map((limit) => limit.value);
  return Math.floor((Math.min(...values('over')) - Math.max(...values('under'))) / 2);
}

/** A size that is given outright, or as a percentage of `base`. */
export function amountOf(given: Quantity, base: number): number {
  return given.unit === '%' ? Math.round((base * given.value) / 100) : absolute(given);
}

export interface HysteresisRule {
  /** What a percentage is taken of. */
  base: number;
  usual: number;
  least: number;
  /** From `roomWithin`. More hysteresis than this, and a healthy value would never clear. */
  room: number;
}

export function readHysteresis(entry: ChannelEntry, rule: HysteresisRule, scope: Scope): number {
  const { room } = rule;
  if (!entry.hysteresis) {
    const wanted = Math.max(
      Math.min(Math.round(rule.usual), Math.floor(room / 2)),
      Math.ceil(rule.least),
    );
    return Math.max(0, Math.min(wanted, room - 1));
  }
  const value = amountOf(entry.hysteresis, rule.base);
  const place = entry.at('hysteresis');
  if (value < 0) scope.report.error(place, 'hysteresis cannot be negative', 'Use 0 or more.');
  else if (value > 0 && value >= room) {
    const cause = `with ${show(value, scope.unit)} of hysteresis, a healthy value would not clear an alarm`;
    scope.report.error(
      place,
      cause,
      `Use less than ${show(room, scope.unit)}, or widen the limits.`,
    );
  } else if (value > rule.base && rule.base > 0) {
    const cause = `${show(value, scope.unit)} is more than the quantity that it applies to`;
    scope.report.error(place, cause, `Use less than ${show(rule.base, scope.unit)}.`);
  }
  return value;
}

export function limitValues(limits: Limit[]): Partial<Record<LimitKey, number>> {
  return Object.fromEntries(limits.map((limit) => [limit.key, limit.value]));
}
