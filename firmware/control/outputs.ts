/** Switches outputs through the interlock, and holds each at its wanted level. It decides nothing itself. */
import { isRouted, outputPinName } from '../asc/outputs.js';
import { outOfService } from '../monitor/service.js';
import type { Outcome } from '../protocol/lines.js';
import { refusal } from '../protocol/outcome.js';
import { isKnown, noteLevel, readBank, wantedBits, writeBank } from './bank.js';
import { checkOutput } from './interlock.js';
import type { Bank, Control, Output } from './model.js';

const WRITE_TRIES = 3;

/** Its level now. Left out while its chip is away or has yet to be read, and for an ESP32 pin that floats. */
export function isOn(output: Output): boolean | undefined {
  const bank = output.bank;
  return !bank || (isKnown(bank) && bank.writtenUs === undefined) ? output.level : undefined;
}

/** Why an output is not at its wanted level, once that is certain. */
export function problemOf(control: Control, output: Output): Outcome | undefined {
  const { bank, table } = output;
  const wrong = output.wanted !== undefined && isOn(output) !== output.wanted;
  if (!bank) return wrong ? refusal('not-written', table.name + ' cannot be driven') : undefined;
  const chip = bank.chip;
  if (chip.inService ? isOn(output) === undefined : control.monitor.service.isUntried(chip))
    return undefined;
  if (chip.state !== 'ready' || !chip.online) return wrong ? outOfService(chip) : undefined;
  if (output.wanted !== undefined && !isRouted(chip, table.line))
    return refusal(
      'not-routed',
      chip.table.name + ' does not route ' + outputPinName(table.line) + ' to I2C',
    );
  return wrong
    ? refusal('not-written', chip.table.name + ' does not keep the bit of ' + table.name)
    : undefined;
}

function writePin(control: Control, output: Output, level: boolean): void {
  const high = level === !output.table.activeLow;
  if (output.pin) output.pin.write(high);
  else output.pin = control.hal.openPin(output.table.line, high);
  noteLevel(control, output, level);
}

/** Writes those of a group that are wanted at one level. One that throws, as on a bus that is taken, holds up no other. */
function writeGroup(control: Control, group: Output[], level: boolean): void {
  let written: Bank | undefined;
  for (let i = 0, output; (output = group[i]); i++) {
    if (output.wanted !== level || (written && output.bank === written)) continue;
    try {
      if (output.bank) writeBank(control, (written = output.bank), group, level);
      else writePin(control, output, level);
    } catch (error) {
      control.caught(error);
    }
  }
}

/** Switches some outputs together, at once. `hold` then reads them back, and sees to whatever did not get through. */
export function switchOutputs(control: Control, indexes: number[], on: boolean): void {
  const group: Output[] = [];
  for (let i = 0; i < indexes.length; i++) {
    const output = control.outputs[indexes[i]];
    if (output.wanted === on) continue;
    const refused = checkOutput(control.tables, control.outputs, indexes[i], on);
    if (refused) control.report(refused);
    else group.push(output);
    if (!refused) output.wanted = on;
    // A cut does not wait for a chip that has yet to be tried after a restart, but that chip is next.
    const bank = output.bank;
    if (!on && bank && bank.epoch < 0 && control.monitor.service.isUntried(bank.chip))
      control.monitor.rushBringUp();
  }
  writeGroup(control, group, on);
}

/** Writes every output: off first, from the last step down, and then on, from the first step up. */
function writeAll(control: Control): void {
  const groups: Output[][] = [];
  control.domains.forEach((domain) =>
    domain.table.steps.forEach((step) =>
      groups.push(step.outputs.map((index) => control.outputs[index])),
    ),
  );
  control.switches.forEach((each) => groups.push([control.outputs[each.index]]));
  for (let at = groups.length - 1; at >= 0; at--) writeGroup(control, groups[at], false);
  for (let at = 0; at < groups.length; at++) writeGroup(control, groups[at], true);
}

/** Reads the chips that were written or have come back, or with `all` every one. True if a register is not as wanted. */
function readBanks(control: Control, all: boolean): boolean {
  let wrong = false;
  for (let i = 0, bank; (bank = control.banks[i]); i++) {
    if (!bank.chip.inService || (!all && isKnown(bank) && bank.writtenUs === undefined)) continue;
    try {
      readBank(control, bank);
      if (bank.bits < 0) continue;
      wrong = wrong || wantedBits(bank, bank.outputs, false) !== bank.bits;
      wrong = wrong || wantedBits(bank, bank.outputs, true) !== bank.bits;
    } catch (error) {
      // What it holds is open until it has been read.
      bank.writtenUs = -1;
      control.caught(error);
    }
  }
  return wrong;
}

/** Drives the outputs to their wanted levels. With `all`, those too that were right at the last look. */
export function hold(control: Control, all: boolean): void {
  let wrong = readBanks(control, all);
  for (let i = 0, output; all && (output = control.outputs[i]); i++) {
    if (output.bank || output.wanted === undefined) continue;
    if (output.level !== output.wanted) wrong = true;
    // An ESP32 pin is not read back, so it is simply written again.
    else if (!wrong) writePin(control, output, output.wanted);
  }
  for (let tries = 0; wrong && tries < WRITE_TRIES; tries++) {
    writeAll(control);
    wrong = readBanks(control, false);
  }
}
