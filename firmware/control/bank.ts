/** One chip's outputs: what they are now, and writes to the register that they share. */
import type { Chip } from '../asc/chip.js';
import {
  inversionOf,
  isRouted,
  outputPinName,
  readOutputBits,
  readOutputPins,
  writeOutputBits,
} from '../asc/outputs.js';
import { OCB_CONFIG5 } from '../asc/registers.js';
import type { Edit } from '../config/writes.js';
import type { Presence } from '../monitor/presence.js';
import { outOfService } from '../monitor/service.js';
import type { Outcome } from '../protocol/lines.js';
import { refusal } from '../protocol/outcome.js';
import type { OutputTable } from '../protocol/tables.js';
import type { OutputFacts } from './decide/facts.js';

export interface Line {
  table: OutputTable;
  facts: OutputFacts;
  /** The level that is wanted, if any. */
  wanted?: boolean;
  /** It was on when it was last seen. */
  wasOn?: boolean;
}

export interface Bank {
  chip: Chip;
  lines: Line[];
  /** OUTPUT_CONTROL_BLOCK as last read or written, or -1; and the chip's `epoch` then. */
  bits: number;
  epoch: number;
  /** The register has been written, and not read back yet. */
  unread?: boolean;
}

/** The lines' facts are from before a write, or before the chip was last dropped. */
export function isOutdated(bank: Bank): boolean {
  return !!bank.unread || bank.epoch !== bank.chip.epoch;
}

/** The register bit for a level: the board's polarity, and the chip's. */
function bitFor(chip: Chip, table: OutputTable, on: boolean): number {
  return (on === !table.activeLow ? 1 : 0) ^ inversionOf(chip, table.line);
}

/** Reads the register. A value that we did not write may mean a reset, so the chip is looked at first. */
function readBits(bank: Bank, presence: Pick<Presence, 'verify'>): void {
  const expected = bank.epoch === bank.chip.epoch ? bank.bits : -1;
  const bits = readOutputBits(bank.chip, expected);
  // A poll of the inputs writes over one sign of a reset, and any status read clears another.
  if (expected >= 0 && bits !== expected) bank.chip.refreshed = true;
  bank.bits = bits === expected || presence.verify(bank.chip) ? bits : -1;
}

/** The level of a line, from the register or, where that does not drive it, from the pins. */
function levelOf(bank: Bank, table: OutputTable, pins: number): boolean | undefined {
  const chip = bank.chip;
  if (!chip.inService || bank.bits < 0) return undefined;
  // Safe state holds every output low (Table 11).
  if (chip.state === 'safe-state') return !!table.activeLow;
  if (isRouted(chip, table.line))
    return ((bank.bits >> table.line) & 1) === bitFor(chip, table, true);
  return pins < 0 ? undefined : !((pins >> table.line) & 1) === !!table.activeLow;
}

/** Brings the lines' facts up to date. True if one has changed. */
export function observe(bank: Bank, presence: Pick<Presence, 'verify'>): boolean {
  const chip = bank.chip;
  let pins = -1;
  let changed = false;
  if (chip.inService) readBits(bank, presence);
  for (let i = 0, line; (line = bank.lines[i]); i++) {
    if (pins < 0 && chip.state === 'ready' && !isRouted(chip, line.table.line))
      pins = readOutputPins(chip);
  }
  for (let i = 0, line; (line = bank.lines[i]); i++) {
    const on = levelOf(bank, line.table, pins);
    changed = changed || on !== line.facts.isOn;
    line.facts.isOn = on;
    if (on === undefined) continue;
    if (bank.epoch !== chip.epoch && line.wasOn && !on) changed = line.facts.dropped = true;
    line.facts.onAfterReset = isRouted(chip, line.table.line) && !bitFor(chip, line.table, true);
    line.wasOn = on;
  }
  if (chip.inService && bank.bits >= 0) bank.epoch = chip.epoch;
  bank.unread = false;
  return changed;
}

/** The register with some lines at their wanted level, as far as they may be written now. */
export function wantedBits(bank: Bank, lines: Line[], level: boolean): number {
  const chip = bank.chip;
  let bits = bank.bits;
  for (let i = 0, line; (line = lines[i]); i++) {
    const table = line.table;
    if (table.chip !== chip.index || line.wanted !== level || !isRouted(chip, table.line)) continue;
    // In safe state the register must not be left to raise a pin on release, unless high is off.
    if (chip.state === 'safe-state' && level && !table.activeLow) continue;
    bits = (bits & ~(1 << table.line)) | (bitFor(chip, table, level) << table.line);
  }
  return bits;
}

/**
 * Writes those of some lines that are wanted at one level, in one transfer. With `fresh`, the register
 * was read or written a moment ago. The other bits go back exactly as they were read.
 */
export function write(
  bank: Bank,
  lines: Line[],
  level: boolean,
  fresh: boolean,
  presence: Pick<Presence, 'verify'>,
): void {
  if (!fresh) readBits(bank, presence);
  // Nothing is switched on at a chip whose reset has yet to be noticed.
  if (bank.bits < 0 || (level && !presence.verify(bank.chip))) return;
  const bits = wantedBits(bank, lines, level);
  bank.unread = true;
  if (bits !== bank.bits) writeOutputBits(bank.chip, bits);
  bank.bits = bits;
}

/** Why a line is not at its wanted level, after it has been written. */
export function problemOf(bank: Bank, line: Line): Outcome | undefined {
  const chip = bank.chip;
  const name = chip.table.name;
  if (line.wanted === undefined) return undefined;
  if (chip.state === 'ready' && chip.online && !isRouted(chip, line.table.line)) {
    return refusal(
      'not-routed',
      name + ' does not route ' + outputPinName(line.table.line) + ' to I2C',
    );
  }
  if (line.facts.isOn === line.wanted) return undefined;
  return chip.state === 'ready' && chip.online
    ? refusal('not-written', name + ' does not keep the bit of ' + line.table.name)
    : outOfService(chip);
}

/** True if a line that could not be driven has been routed to I2C since, as the settings do after a reset. */
export function isNewlyRouted(bank: Bank): boolean {
  for (let i = 0, line; (line = bank.lines[i]); i++) {
    if (!line.facts.problem || line.facts.problem.error !== 'not-routed') continue;
    if (isRouted(bank.chip, line.table.line)) return true;
  }
  return false;
}

/** Gives each line that `edits` may route to I2C the level that its pin has now, unless it is wanted off. */
export function prepareRouting(bank: Bank, edits: Edit[]): void {
  const chip = bank.chip;
  const unrouted = bank.lines.filter((line) => !isRouted(chip, line.table.line));
  const pins = unrouted.length ? readOutputPins(chip) : -1;
  let inversions = chip.config[OCB_CONFIG5];
  edits.forEach((edit) => {
    if (edit >> 16 === OCB_CONFIG5) inversions = (inversions & ~(edit >> 8)) | edit;
  });
  for (let tries = 0; tries < 3 && pins >= 0; tries++) {
    const found = readOutputBits(chip, -1);
    let bits = found;
    unrouted.forEach((line) => {
      const bit = 1 << line.table.line;
      const high = line.wanted === false ? (line.table.activeLow ? bit : 0) : pins & bit;
      bits = (bits & ~bit) | (high ^ (inversions & bit));
    });
    if (found < 0 || bits === found) return;
    writeOutputBits(chip, bits);
  }
}
