/** One chip's outputs: what they are now, and writes to the register that they share. */
import type { Chip } from '../asc/chip.js';
import {
  inversionOf,
  isRouted,
  readOutputBits,
  readOutputPins,
  writeOutputBits,
} from '../asc/outputs.js';
import { OCB_CONFIG5 } from '../asc/registers.js';
import type { Edit } from '../config/writes.js';
import type { OutputTable } from '../protocol/tables.js';
import type { Bank, Control, Output } from './model.js';

/** The register has been read since its chip last entered service. */
export function isKnown(bank: Bank): boolean {
  return bank.chip.inService && bank.epoch === bank.chip.epoch && bank.bits >= 0;
}

/** The register bit for a level: the board's polarity, and the chip's. */
function bitFor(chip: Chip, table: OutputTable, on: boolean): number {
  return (on === !table.activeLow ? 1 : 0) ^ inversionOf(chip, table.line);
}

/** A reset of its chip turns the output on, so finding it on does not show that anyone switched it. */
export function isOnAfterReset({ bank, table }: Output): boolean {
  return !!bank && isRouted(bank.chip, table.line) && !bitFor(bank.chip, table, true);
}

export function noteLevel(control: Control, output: Output, on: boolean): void {
  if (output.level === on) return;
  output.level = on;
  output.changedUs = control.clock.uptimeUs();
  control.changed();
}

/** Reads the register. A value that we did not write may mean a reset, so the chip is looked at first. */
function readBits(control: Control, bank: Bank): void {
  const expected = bank.epoch === bank.chip.epoch ? bank.bits : -1;
  const bits = readOutputBits(bank.chip, expected);
  // A poll of the inputs writes over one sign of a reset, and any status read clears another.
  if (expected >= 0 && bits !== expected) bank.chip.refreshed = true;
  bank.bits = bits === expected || control.monitor.presence.verify(bank.chip) ? bits : -1;
}

/** Brings the outputs' levels up to date: from the register or, where that does not drive one, from the pins. */
export function readBank(control: Control, bank: Bank): void {
  const chip = bank.chip;
  let pins = -1;
  readBits(control, bank);
  for (let i = 0, output; bank.bits >= 0 && (output = bank.outputs[i]); i++) {
    const table = output.table;
    let on = ((bank.bits >> table.line) & 1) === bitFor(chip, table, true);
    // Safe state holds every output low (Table 11).
    if (chip.state === 'safe-state') on = !!table.activeLow;
    else if (!isRouted(chip, table.line)) {
      if (pins < 0 && (pins = readOutputPins(chip)) < 0) bank.bits = -1;
      on = !((pins >> table.line) & 1) === !!table.activeLow;
    }
    if (bank.bits < 0) return;
    // What a reset or safe state has dropped is not driven back here: its domain or its switch decides.
    if (bank.epoch !== chip.epoch && output.wanted && !on) output.wanted = false;
    if (output.initial === undefined && chip.state === 'ready') output.initial = on;
    noteLevel(control, output, on);
  }
  if (bank.bits < 0) return;
  if (bank.epoch !== chip.epoch) control.changed();
  bank.epoch = chip.epoch;
  bank.writtenUs = undefined;
}

/** The register with those of some outputs that are wanted at one level, as far as they may be written now. */
export function wantedBits(bank: Bank, outputs: Output[], level: boolean): number {
  const chip = bank.chip;
  let bits = bank.bits;
  for (let i = 0, output; (output = outputs[i]); i++) {
    const table = output.table;
    if (output.wanted !== level || output.bank !== bank || !isRouted(chip, table.line)) continue;
    // In safe state the register must not be left to raise a pin on release, unless high is off.
    if (chip.state === 'safe-state' && level && !table.activeLow) continue;
    bits = (bits & ~(1 << table.line)) | (bitFor(chip, table, level) << table.line);
  }
  return bits;
}

/** Writes those outputs in one transfer, if one of them needs it. The other bits go back exactly as they were read. */
export function writeBank(control: Control, bank: Bank, group: Output[], level: boolean): void {
  // A chip may leave safe state between two writes, and would then show the bits that are still to be cleared.
  const outputs = bank.chip.state === 'safe-state' ? bank.outputs : group;
  if (!isKnown(bank) || wantedBits(bank, outputs, level) === bank.bits) return;
  if (bank.writtenUs !== control.clock.nowUs) readBits(control, bank);
  // Nothing is switched on at a chip whose reset has yet to be noticed.
  if (bank.bits < 0 || (level && !control.monitor.presence.verify(bank.chip))) return;
  const bits = wantedBits(bank, outputs, level);
  bank.writtenUs = control.clock.nowUs;
  writeOutputBits(bank.chip, bits);
  bank.bits = bits;
  // Until it has been read back, an output that was written on counts as on, and one written off does not yet.
  for (let i = 0, output; level && (output = outputs[i]); i++) {
    if (output.bank === bank && output.wanted) noteLevel(control, output, true);
  }
}

/** Gives each output that `edits` may route to I2C the level that its pin has now, unless it is wanted off. */
export function prepareRouting(bank: Bank, edits: Edit[]): void {
  const chip = bank.chip;
  const unrouted = bank.outputs.filter((output) => !isRouted(chip, output.table.line));
  const pins = unrouted.length ? readOutputPins(chip) : -1;
  let inversions = chip.config[OCB_CONFIG5];
  edits.forEach((edit) => {
    if (edit >> 16 === OCB_CONFIG5) inversions = (inversions & ~(edit >> 8)) | edit;
  });
  for (let tries = 0; tries < 3 && pins >= 0; tries++) {
    const found = readOutputBits(chip, -1);
    let bits = found;
    unrouted.forEach((output) => {
      const bit = 1 << output.table.line;
      const high = output.wanted === false ? (output.table.activeLow ? bit : 0) : pins & bit;
      bits = (bits & ~bit) | (high ^ (inversions & bit));
    });
    if (found < 0 || bits === found) return;
    writeOutputBits(chip, bits);
  }
}
