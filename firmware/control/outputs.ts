/** Switches outputs through the interlock, and holds each at its wanted level. It decides nothing. */
import { inversionOf, isRouted, outputPinName } from '../asc/outputs.js';
import { readOutputBits, readOutputPins, writeOutputBits } from '../asc/outputs.js';
import { OCB_CONFIG5 } from '../asc/registers.js';
import type { Edit } from '../config/writes.js';
import { outOfService } from '../monitor/service.js';
import { mayUse } from '../protocol/features.js';
import type { Outcome } from '../protocol/lines.js';
import { POSTPONED, refusal } from '../protocol/outcome.js';
import { checkOutput } from './interlock.js';
import type { Bank, Control, Output } from './model.js';

const WRITE_TRIES = 3;

/** The register has been read since its chip last entered service. */
function isKnown({ chip, epoch, bits }: Bank): boolean {
  return chip.inService && epoch === chip.epoch && bits >= 0;
}

/** Its chip is in service again. What it has dropped must be known before its rails are next judged. */
export function isBack({ chip, epoch }: Bank): boolean {
  return chip.inService && epoch >= 0 && epoch !== chip.epoch;
}

/** Its level now. Left out while its chip is away or has yet to be read, and for a pin that floats. */
export function isOn({ bank, level }: Output): boolean | undefined {
  if (mayUse('fitted') && bank && bank.chip.state === 'not-fitted') return false;
  return !bank || (isKnown(bank) && bank.writtenUs === undefined) ? level : undefined;
}

/** True unless every output of a chip is known to be off, or was so when the chip was last seen. */
export function mayBeOn({ outputs }: Control, chip: Bank['chip']): boolean {
  return outputs.some(
    (output) =>
      output.table.chip === chip.index && (chip.inService ? isOn(output) : output.level) !== false,
  );
}

/** Whether an output is there. Left out until its `fitted` inputs have been read. */
export function isFitted({
  control: { inputs },
  table: { fitted = [] },
}: Output): boolean | undefined {
  if (fitted.some((slot) => inputs[slot].level === false)) return false;
  return fitted.every((slot) => inputs[slot].level) || undefined;
}

export function notFitted({ table }: Output): Outcome {
  return refusal('not-fitted', table.name + ' is not fitted');
}

/** When the last of some outputs changed its level. */
export function switchedUs(outputs: Output[]): number {
  return outputs.reduce((us, output) => Math.max(us, output.changedUs), 0);
}

/** The register bit that turns an output on: the board's polarity, and the chip's. */
function onBit({ chip }: Bank, { table }: Output): number {
  return (table.activeLow ? 0 : 1) ^ inversionOf(chip, table.line);
}

/** A reset of its chip turns it on, so finding it on does not show that anyone switched it. */
export function isOnAfterReset(output: Output): boolean {
  const bank = output.bank;
  return !!bank && isRouted(bank.chip, output.table.line) && !onBit(bank, output);
}

/** Why an output is not at its wanted level, once that is certain. */
export function problemOf(output: Output): Outcome | undefined {
  const { bank, table, wanted, control } = output;
  const wrong = isOn(output) !== wanted;
  if (wanted === undefined) return undefined;
  if (bank) {
    const chip = bank.chip;
    if (chip.inService ? isOn(output) === undefined : control.monitor.service.isUntried(chip))
      return undefined;
    if (chip.state !== 'ready' || !chip.online) return wrong ? outOfService(chip) : undefined;
    const text = chip.table.name + ' does not route ' + outputPinName(table.line) + ' to I2C';
    if (!isRouted(chip, table.line)) return refusal('not-routed', text);
  }
  return wrong ? refusal('not-written', table.name + ' does not keep its level') : undefined;
}

/** Has the register of an output read again before its level is taken as known. */
export function doubt({ bank }: Output): void {
  if (bank) bank.writtenUs = -1;
}

/** Rule 19 has a say in when it goes off. */
function isGate(output: Output): boolean {
  const { domains, outputs } = output.control;
  const at = outputs.indexOf(output);
  return domains.some(({ table }) =>
    table.steps.some((step) => step.drains && step.outputs.indexOf(at) >= 0),
  );
}

function noteLevel(output: Output, on: boolean): void {
  if (output.level === on) return;
  output.level = on;
  output.changedUs = output.control.clock.uptimeUs();
  output.control.changed();
}

/** Reads the register. A value that we did not write may mean a reset, so the chip is looked at first. */
function readBits(bank: Bank): void {
  const expected = bank.epoch === bank.chip.epoch ? bank.bits : -1;
  const bits = readOutputBits(bank.chip, expected);
  // A poll of the inputs writes over one sign of a reset, and any status read clears another.
  if (expected >= 0 && bits !== expected) bank.chip.refreshed = true;
  bank.bits = bits === expected || bank.control.monitor.presence.verify(bank.chip) ? bits : -1;
}

/**
 * Brings the outputs' levels up to date: from the register or, where that drives none, from the pins.
 * True if they show that the register is as wanted, which in safe state they cannot.
 */
function readBank(bank: Bank): boolean {
  const chip = bank.chip;
  let pins = -1;
  let right = chip.state !== 'safe-state';
  readBits(bank);
  for (let i = 0, output; (output = bank.outputs[i]); i++) {
    const { line, activeLow } = output.table;
    let on = ((bank.bits >> line) & 1) === onBit(bank, output);
    // Safe state holds every output low (Table 11).
    if (chip.state === 'safe-state') on = !!activeLow;
    else if (!isRouted(chip, line)) {
      if (pins < 0 && (pins = readOutputPins(chip)) < 0) bank.bits = -1;
      on = !((pins >> line) & 1) === !!activeLow;
    }
    if (bank.bits < 0) return false;
    // What a reset or safe state has dropped is not driven back from here: its owner decides.
    if (bank.epoch !== chip.epoch && output.wanted && !on) output.wanted = false;
    // Nor is a gate that has come on by itself driven off from here: its drain may have done so too.
    if (mayUse('requires') && on && output.level === false && !output.wanted && isGate(output))
      output.wanted = undefined;
    if (output.initial === undefined && chip.state === 'ready') output.initial = +on;
    if (output.wanted === !on) right = false;
    noteLevel(output, on);
  }
  if (bank.epoch !== chip.epoch || bank.writtenUs !== undefined) bank.control.changed(isBack(bank));
  bank.epoch = chip.epoch;
  bank.writtenUs = undefined;
  return right;
}

/** The register with those of some outputs that are wanted at one level, as far as that may be written. */
function wantedBits(bank: Bank, outputs: Output[], level: boolean): number {
  let bits = bank.bits;
  for (let i = 0, output; (output = outputs[i]); i++) {
    const line = output.table.line;
    if (output.wanted !== level || output.bank !== bank || !isRouted(bank.chip, line)) continue;
    // In safe state the register must not be left to raise a pin on release, unless high is off.
    if (level && !output.table.activeLow && bank.chip.state === 'safe-state') continue;
    bits = (bits & ~(1 << line)) | ((onBit(bank, output) ^ (level ? 0 : 1)) << line);
  }
  return bits;
}

/** Writes them in one transfer, if one needs it. The other bits go back exactly as they were read. */
function writeBank(bank: Bank, group: Output[], level: boolean): void {
  const { chip, control } = bank;
  // A chip that left safe state between two writes would show the bits that are still to be cleared.
  const outputs = chip.state === 'safe-state' ? bank.outputs : group;
  if (!isKnown(bank) || wantedBits(bank, outputs, level) === bank.bits) return;
  if (bank.writtenUs !== control.clock.nowUs) readBits(bank);
  // Nothing is switched on at a chip whose reset has yet to be noticed.
  if (bank.bits < 0 || (level && !control.monitor.presence.verify(chip))) return;
  const bits = wantedBits(bank, outputs, level);
  writeOutputBits(chip, bits);
  bank.bits = bits;
  bank.writtenUs = control.clock.nowUs;
  // Until they are read back, outputs that were written on count as on, and the others not yet as off.
  for (let i = 0, output; level && (output = outputs[i]); i++)
    if (output.bank === bank && output.wanted) noteLevel(output, true);
}

function writePin(output: Output, level: boolean): void {
  const high = level === !output.table.activeLow;
  if (output.pin) output.pin.write(high);
  else output.pin = output.control.hal.openPin(output.table.line, high);
  noteLevel(output, level);
}

/** Writes those that are wanted at one level. One that throws, as on a taken bus, holds up no other. */
function writeGroup(group: Output[], level: boolean): void {
  let written: Bank | undefined;
  for (let i = 0, output; (output = group[i]); i++) {
    try {
      if (output.wanted !== level) continue;
      if (!output.bank) writePin(output, level);
      else if (output.bank !== written) writeBank((written = output.bank), group, level);
    } catch (error) {
      doubt(output);
      output.control.caught(error);
    }
  }
}

/** Switches some outputs together, at once. `hold` reads them back, and sees to what did not get through. */
export function switchOutputs(group: Output[], on: boolean): void {
  let isNew = false;
  for (let i = 0, output; (output = group[i]); i++) {
    if (output.wanted === on) continue;
    const { tables, outputs, report } = output.control;
    const refused = checkOutput(tables, outputs, outputs.indexOf(output), on);
    if (refused) report(refused);
    else output.wanted = on;
    isNew = true;
  }
  if (isNew) writeGroup(group, on);
  if (isNew) group[0].control.changed();
}

/**
 * Reads the chips that were written or have come back, or `all`. Returns the tries at a write that they
 * need. One that was wrong before gets one try, so that it does not take the time of all other work.
 */
function readBanks(control: Control, all: boolean): number {
  let tries = 0;
  for (let i = 0, bank; (bank = control.banks[i]); i++) {
    if (mayUse('fitted') && bank.chip.state === 'not-fitted')
      bank.outputs.forEach((output) => noteLevel(output, false));
    if (!bank.chip.inService || (!all && isKnown(bank) && bank.writtenUs === undefined)) continue;
    try {
      const before = isKnown(bank) && bank.bits;
      if (readBank(bank)) continue;
      const { bits, outputs } = bank;
      if (wantedBits(bank, outputs, false) !== bits || wantedBits(bank, outputs, true) !== bits)
        tries = bits === before ? tries || 1 : WRITE_TRIES;
    } catch (error) {
      // A routine look can wait for the next one.
      if (error !== POSTPONED || !isKnown(bank) || bank.writtenUs !== undefined)
        control.caught(error);
    }
  }
  return tries;
}

/** Writes every output: off first, from the last step down, and then on, from the first step up. */
function writeAll({ domains, switches, outputs }: Control): void {
  const groups: Output[][] = [];
  domains.forEach(({ steps, empty }) =>
    steps.forEach((step) =>
      groups.push(
        mayUse('fitted') && empty ? step.table.outputs.map((at) => outputs[at]) : step.outputs,
      ),
    ),
  );
  groups.push(switches);
  for (let at = groups.length - 1; at >= 0; at--) writeGroup(groups[at], false);
  for (let at = 0; at < groups.length; at++) writeGroup(groups[at], true);
}

/** Rule 6: drives the outputs to their wanted levels. With `all`, those too that were right before. */
export function hold(control: Control, all: boolean): void {
  let tries = readBanks(control, all);
  for (let i = 0, output; all && !tries && (output = control.outputs[i]); i++)
    if (!output.bank && output.wanted !== undefined && output.wanted !== output.level)
      tries = WRITE_TRIES;
  while (tries--) {
    writeAll(control);
    if (!readBanks(control, false)) return;
  }
}

/** Gives each output that `edits` may route to I2C the level that its pin has, unless it is wanted off. */
export function prepareRouting({ chip, outputs }: Bank, edits: Edit[]): void {
  const unrouted = outputs.filter((output) => !isRouted(chip, output.table.line));
  const pins = unrouted.length ? readOutputPins(chip) : -1;
  let inversions = chip.config[OCB_CONFIG5];
  edits.forEach((edit) => {
    if (edit >> 16 === OCB_CONFIG5) inversions = (inversions & ~(edit >> 8)) | edit;
  });
  for (let tries = 0; tries < WRITE_TRIES && pins >= 0; tries++) {
    const found = readOutputBits(chip, -1);
    let bits = found;
    unrouted.forEach(({ table, wanted }) => {
      const bit = 1 << table.line;
      const high = wanted === false ? (table.activeLow ? bit : 0) : pins & bit;
      bits = (bits & ~bit) | (high ^ (inversions & bit));
    });
    if (found < 0 || bits === found) return;
    writeOutputBits(chip, bits);
  }
}
