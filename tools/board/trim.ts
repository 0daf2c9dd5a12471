/** A rail's `trim`: the range that VID may use, how a move is made, and the VID table. */
import type { TrimTable } from '../../firmware/protocol/tables.js';
import { FULL_SCALE_MILLIVOLTS, MILLIVOLTS_PER_COUNT } from '../asc/adc.js';
import { hex } from '../asc/quantity.js';
import type { RailEntry, TrimEntry } from './file.js';
import { MAX_VID_CODE, MAX_VID_CODES } from './keys/channels.js';
import { amountOf, readLevel, roomWithin, show, type Level, type Scope } from './limits.js';
import { quote, type Place, type Report } from './problems.js';
import type { Rail, TrimRange } from './rail.js';
import type { ChipSettings } from './settings.js';
import { parseWhole } from './values.js';

const TRIMMABLE = /^VMON[1-4]$/;
const DEFAULT_SHARE = 0.01;
const DEFAULT_TIMEOUT_MS = 10_000;
/** A VID entry has four hex digits for its voltage. */
const MAX_VID_MILLIVOLTS = 0xffff;

export function showRange({ min, max }: TrimRange): string {
  return `${show(min, 'mV')} to ${show(max, 'mV')}`;
}

/** A voltage at the edge of the range can round to a count outside it. It then gives way to the next count inside. */
export function reachable(millivolts: number, range: TrimRange, countMillivolts: number): number {
  const count = Math.round(millivolts / countMillivolts);
  const at = (counts: number): number => Math.round(counts * countMillivolts);
  if (at(count) > range.max) return at(count - 1);
  return at(count) < range.min ? at(count + 1) : millivolts;
}

export function readTrimRange(entry: RailEntry, scope: Scope): TrimRange | undefined {
  const { trim, input } = entry;
  const { nominal, report } = scope;
  if (!trim) return undefined;
  if (input && !TRIMMABLE.test(input)) {
    const remedy = 'Move the rail to one of VMON1-4, or remove trim.';
    return report.error(trim.at(), `${input} has no trim cell: only VMON1 to VMON4 do`, remedy);
  }
  const min = trim.min && readLevel(trim.min, 'under', trim.at('min'), scope)?.value;
  const max = trim.max && readLevel(trim.max, 'over', trim.at('max'), scope)?.value;
  if (min === undefined || max === undefined) return undefined;
  if (min === 0) return report.error(trim.at('min'), 'trim cannot reach 0 V', 'Raise it.');
  if (min > max) {
    const cause = `min, ${show(min, 'mV')}, is above max, ${show(max, 'mV')}`;
    return report.error(trim.at(), cause, 'Swap them.');
  }
  if (nominal !== undefined && (nominal < min || nominal > max)) {
    const cause = `the range ${showRange({ min, max })} leaves out the nominal ${show(nominal, 'mV')}`;
    return report.error(trim.at(), cause, 'Widen the range, or correct nominal.');
  }
  return { min, max };
}

/** Refuses chip settings that VID would fight, or could not work with. */
export function checkTrimCell(
  entry: RailEntry,
  range: TrimRange | undefined,
  divider: number | undefined,
  settings: ChipSettings,
  report: Report,
): void {
  if (!entry.has('trim') || !entry.input || !TRIMMABLE.test(entry.input)) return;
  const cell = entry.input.replace('VMON', 'TRIM');
  const rail = `rail ${entry.name} has trim`;
  // dac0 is the low byte of profile0, so this finds either.
  const setpoint = settings.get(cell, 'dac0');
  if (setpoint) {
    const cause = `${rail}, and restoring this setpoint would undo every VID move`;
    report.error(setpoint.place, cause, 'Remove this setting, or the trim.');
  }
  const mode = settings.get(cell, 'mode');
  if (mode?.value === 'manual') {
    const cause = `${rail}, and manual mode takes no voltage target`;
    report.error(mode.place, cause, 'Use closed-loop, or remove the trim.');
  }
  const attenuator = settings.get(cell, 'attenuator');
  if (
    attenuator?.value === false &&
    range &&
    divider &&
    range.max / divider > FULL_SCALE_MILLIVOLTS
  ) {
    const cause = `${rail} above ${show(FULL_SCALE_MILLIVOLTS, 'mV')} at the pin, where the loop would clip and drive the rail up`;
    report.error(attenuator.place, cause, 'Set attenuator: true.');
  }
}

/** The fixed level, if any, that a rail at this setpoint would be on or past. */
export function fixedLevelPassed<T extends Level>(levels: T[], setpoint: number): T | undefined {
  return levels.find(
    ({ share, side, value }) =>
      share === undefined && (side === 'under' ? setpoint <= value : setpoint >= value),
  );
}

export function warnAboutFixedLevels(levels: Level[], range: TrimRange, report: Report): void {
  for (const level of levels) {
    if (!fixedLevelPassed([level], level.side === 'under' ? range.min : range.max)) continue;
    const cause = `${show(level.value, 'mV')} stays put, so not all of the trim range (${showRange(range)}) is inside it`;
    report.warn(level.place, cause, 'Use a percentage, which follows the setpoint.');
  }
}

type VidEntry = [code: number, millivolts: number, place: Place];

function spacedCodes({ codeRange }: TrimEntry, report: Report): VidEntry[] {
  const { first = 0, last, base, step } = codeRange ?? {};
  if (!codeRange || last === undefined || base === undefined || step === undefined) return [];
  const length = last - first + 1;
  if (length >= 1 && length <= MAX_VID_CODES) {
    return Array.from({ length }, (_, n) => [first + n, base + n * step, codeRange.at()]);
  }
  const remedy = `Give 1 to ${MAX_VID_CODES} rising codes. For falling voltages, use a negative step.`;
  report.error(codeRange.at('last'), `the codes run from ${first} to ${last}`, remedy);
  return [];
}

function listedCodes({ codes = [] }: TrimEntry, report: Report): VidEntry[] {
  return codes.flatMap(({ name, value, place }): VidEntry[] => {
    const code = parseWhole(name);
    // A table copied from a data sheet may have binary codes with no prefix.
    if (code !== undefined && code <= MAX_VID_CODE && !/^0\d/.test(name))
      return [[code, value, place]];
    const remedy = 'Write 0 to 65535 as 18, 0x12 or 0b10010, with no leading zero in decimal.';
    report.error(place, `${quote(name)} is not a VID code`, remedy);
    return [];
  });
}

function vidTable(
  trim: TrimEntry,
  range: TrimRange,
  count: number,
  report: Report,
): string | undefined {
  const table = new Map<number, number>();
  const refused = new Set<Place>();
  const reach = { min: range.min, max: Math.min(range.max, MAX_VID_MILLIVOLTS) };
  for (const [code, exact, place] of [...spacedCodes(trim, report), ...listedCodes(trim, report)]) {
    const millivolts = Math.round(exact);
    const name = `code 0x${hex(code, 2)}`;
    if (table.has(code)) report.error(place, `${name} is given twice`, 'Keep one.');
    else if ((millivolts < reach.min || millivolts > reach.max) && !refused.has(place)) {
      refused.add(place);
      const cause = `${name} gives ${show(millivolts, 'mV')}, outside the trim range ${showRange(reach)}`;
      report.error(place, cause, 'Leave the code out, or widen the range.');
    }
    table.set(code, reachable(millivolts, reach, count));
  }
  const entries = [...table].sort(([a], [b]) => a - b);
  return (
    entries.map(([code, millivolts]) => hex(code, 4) + hex(millivolts, 4)).join('') || undefined
  );
}

export function compileTrim(rail: Rail, range: TrimRange, adcStep: number): TrimTable {
  const { nominal, limits, report } = rail;
  const trim = rail.entry.trim!;
  const amount = (key: 'step' | 'tolerance', usual: number, least: number): number => {
    const given = trim[key];
    if (!given) return Math.max(Math.round(usual), Math.ceil(2 * adcStep));
    const value = amountOf(given, nominal);
    if (value < least || value > nominal) {
      const remedy = `Use ${show(Math.ceil(least), 'mV')}, the chip's resolution here, or more, up to nominal.`;
      report.error(trim.at(key), `${show(value, 'mV')} is out of range`, remedy);
    }
    return value;
  };
  const faultLimits = limits.filter(({ key }) => key === 'under' || key === 'over');
  warnAboutFixedLevels(faultLimits, range, report);
  const usual = nominal * DEFAULT_SHARE;
  const count = MILLIVOLTS_PER_COUNT * rail.divider;
  // A move that ends within tolerance must also end within the limits that follow it.
  const room = roomWithin(
    limits.filter((limit) => limit.share !== undefined),
    nominal,
  );
  return {
    minMillivolts: range.min,
    maxMillivolts: range.max,
    stepMillivolts: amount('step', usual, count),
    toleranceMillivolts: amount('tolerance', Math.min(usual, room / 2), count),
    timeoutMs: Math.round(trim.timeout ?? DEFAULT_TIMEOUT_MS),
    keep: trim.keep || undefined,
    codes: vidTable(trim, range, count, report),
  };
}
