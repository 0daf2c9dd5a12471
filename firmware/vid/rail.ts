/** A trimmed rail: the setpoint that it should have, and the one that its chip has. */
import type { Chip } from '../asc/chip.js';
import { setpointCode } from '../asc/conversions.js';
import { TRIM1_P0_LO, TRIM_BYP } from '../asc/registers.js';
import type { Channels } from '../monitor/channels.js';
import { inputOf, scaleOf } from '../monitor/scale.js';
import type { Outcome } from '../protocol/lines.js';
import type { ChannelTable, TrimTable } from '../protocol/tables.js';
import { round } from '../util/numbers.js';

/**
 * The fall-back with the highest urgency goes first, and interrupts any other. It drops by one at the first
 * write, whether or not the chip takes that. So a fault goes ahead of a warning, and a new one of an old one.
 */
export const URGENCY_OF_FAULT = 3;
export const URGENCY_OF_WARNING = 1;

/** Every setpoint in this record is in 2 mV counts at the pin, and 0 stands for none. */
export interface Rail {
  index: number;
  table: ChannelTable;
  trim: TrimTable;
  chip: Chip;
  /** Its trim cell, from 0. */
  cell: number;
  /** The first and the last setpoint inside the `trim` range. */
  lowest: number;
  highest: number;
  /** What `vid` last asked for, or else what the chip had before the firmware first moved the rail. */
  asked: number;
  /** A margin, and when it ends. */
  margin: number;
  marginEndUs: number;
  /** From protection: the highest setpoint allowed, and the one that a lower limit's action demands. */
  ceiling: number;
  fallBack: number;
  /** The place of its fall-back among those of other rails: see URGENCY_OF_FAULT. */
  urgency: number;
  /**
   * The lowest and the highest setpoint since the rail was last measured at its own. The trim loop
   * stands still while the rail is off, so the rail may start anywhere between them.
   */
  span?: number[];
  /** A move was cut off, so the live setpoint may differ from the master copy, which is all that can be read. */
  unverified?: boolean;
  /** What an earlier life saved for it has been taken up. */
  restored?: boolean;
  /** In a burst of `vid` commands, `asked` is not saved before this time. */
  saveUs: number;
  /** Why the last move that no user asked for failed; when to try again; and the chip's `epoch` then. */
  problem?: Outcome;
  retryUs: number;
  failedEpoch?: number;
}

export function countOf(rail: Rail, millivolts: number): number {
  return round(millivolts / scaleOf(rail.table));
}

export function millivoltsOf(rail: Rail, count: number): number {
  return round(count * scaleOf(rail.table));
}

/** The nearest setpoint inside the `trim` range. */
export function inside(rail: Rail, count: number): number {
  return Math.max(rail.lowest, Math.min(rail.highest, count));
}

export function foundCount(rail: Rail): number {
  return setpointCode(rail.chip.config, rail.cell);
}

/** Its fall-back has tried to write, or has to wait for its chip's settings. */
export function noteTried(rail: Rail): void {
  rail.urgency &= ~1;
}

/** The rail's comparators follow its setpoint, so its moves load the chip's registers. */
export function hasWindow({ trim }: Rail): boolean {
  return !!(trim.ladderA || trim.ladderB);
}

/** In manual mode the register holds a DAC code, so there is no setpoint to hold. */
export function isManual(rail: Rail): boolean {
  return !!(rail.chip.config[TRIM1_P0_LO + 2 * rail.cell + 1] & TRIM_BYP);
}

/**
 * The setpoint with no margin and no action on it. A rail that was never moved keeps whichever its
 * chip has, unless that is outside the range.
 */
export function baseCount(rail: Rail): number {
  const found = foundCount(rail);
  if (rail.asked || found === inside(rail, found)) return rail.asked || found;
  return inside(rail, countOf(rail, rail.table.nominal || 0));
}

/** The wanted setpoint while there is no margin. */
export function homeCount(rail: Rail): number {
  return Math.min(rail.fallBack || baseCount(rail), rail.ceiling || rail.highest);
}

export function wantedCount(rail: Rail): number {
  return rail.margin || homeCount(rail);
}

export function hasWantedSetpoint(rail: Rail): boolean {
  return !rail.unverified && foundCount(rail) === wantedCount(rail);
}

/** Whether protection forbids a setpoint. */
export function isForbidden(rail: Rail, count: number): boolean {
  return rail.fallBack ? count !== homeCount(rail) : rail.ceiling > 0 && count > rail.ceiling;
}

/** Works out `lowest` and `highest`. */
export function setRange(rail: Rail): void {
  const trim = rail.trim;
  rail.lowest = countOf(rail, trim.minMillivolts);
  rail.highest = countOf(rail, trim.maxMillivolts);
  if (millivoltsOf(rail, rail.highest) > trim.maxMillivolts) rail.highest--;
  if (millivoltsOf(rail, rail.lowest) < trim.minMillivolts) rail.lowest++;
  // A range that lies between two setpoints gets the lower.
  rail.lowest = Math.min(rail.lowest, rail.highest);
}

export function listRails(channels: Channels): Rail[] {
  const rails: Rail[] = [];
  for (let index = 0; index < channels.count; index++) {
    const table = channels.tableOf(index);
    const trim = table.trim;
    if (!trim) continue;
    const rail: Rail = {
      index,
      table,
      trim,
      chip: channels.chipOf(index),
      cell: inputOf(table),
      lowest: 0,
      highest: 0,
      asked: 0,
      margin: 0,
      marginEndUs: 0,
      ceiling: 0,
      fallBack: 0,
      urgency: 0,
      saveUs: 0,
      retryUs: 0,
    };
    setRange(rail);
    rails.push(rail);
  }
  return rails;
}
