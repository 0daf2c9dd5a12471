/** Named outputs: the six that a chip can route to I2C, and ESP32 pins. */
import type { Chip } from '../asc/chip.js';
import type { Edit } from '../config/writes.js';
import { outOfService } from '../monitor/service.js';
import type { Outcome } from '../protocol/lines.js';
import { refusal } from '../protocol/outcome.js';
import type { OutputTable } from '../protocol/tables.js';
import { PRIORITY_POWER } from '../scheduler/priorities.js';
import { WHEN_WOKEN } from '../scheduler/scheduler.js';
import { recall, remember, type Core } from './context.js';
import { readAgreed, writeMeasCtrl } from '../asc/chip.js';
import {
  GPIO_CONFIG0,
  HVOUT1_CONFIG0,
  HVOUT_OCB,
  MONITOR_GPIO_BYTE,
  MONITOR_SELECT,
  MONITOR_VALID,
  OCB_CONFIG0,
  OCB_CONFIG5,
  OCB_SOURCE_I2C,
  OUTPUT_CONTROL_BLOCK,
  READ_MEAS_CTRL,
} from '../asc/registers.js';

const WRITE_TRIES = 3;
const FIRST_HVOUT = 2;

/** True if the pin follows its bit of OUTPUT_CONTROL_BLOCK (Tables 52, 61 and 66). */
function isRouted(chip: Chip, line: number): boolean {
  const source = (chip.config[OCB_CONFIG0 + (line >> 1)] >> (4 * (line & 1))) & 15;
  if (source !== OCB_SOURCE_I2C) return false;
  return line < FIRST_HVOUT
    ? !(chip.config[GPIO_CONFIG0] & (4 << (2 * line)))
    : !!(chip.config[HVOUT1_CONFIG0 + 2 * (line - FIRST_HVOUT)] & HVOUT_OCB);
}

/** The register bit that means "on": the board's polarity, and the chip's (Table 63). */
function onBit(chip: Chip, table: OutputTable): number {
  return (table.activeLow ? 0 : 1) ^ ((chip.config[OCB_CONFIG5] >> table.line) & 1);
}

function readOutputs(chip: Chip): number {
  const bytes = readAgreed(chip, READ_MEAS_CTRL, OUTPUT_CONTROL_BLOCK, 1);
  return bytes ? bytes[0] : -1;
}

/** The level on an output's pin, whoever drives it: 1, 0, or -1 if it cannot be read (Table 78). */
function pinLevel(chip: Chip, line: number): number {
  const seen =
    writeMeasCtrl(chip, MONITOR_SELECT, MONITOR_GPIO_BYTE) &&
    readAgreed(chip, READ_MEAS_CTRL, MONITOR_SELECT, 2);
  if (!seen || seen[0] !== (MONITOR_VALID | MONITOR_GPIO_BYTE)) return -1;
  return (seen[1] >> (line < FIRST_HVOUT ? 6 + line : line - 1)) & 1;
}

/** The register is shared, so the other bits go back exactly as they were read. */
function setBit(chip: Chip, line: number, bit: number): boolean {
  for (let tries = 0; tries <= WRITE_TRIES; tries++) {
    const bits = readOutputs(chip);
    if (bits < 0) return false;
    if (((bits >> line) & 1) === bit) return true;
    if (tries < WRITE_TRIES) writeMeasCtrl(chip, OUTPUT_CONTROL_BLOCK, bits ^ (1 << line));
  }
  return false;
}

/** Gives each output that is about to be routed to I2C the level that its pin has now. */
export function keepLevels(core: Core, chip: Chip, edits: Edit[]): void {
  let inverts = chip.config[OCB_CONFIG5];
  edits.forEach((edit) => {
    if (edit >> 16 === OCB_CONFIG5) inverts = (inverts & ~(edit >> 8)) | edit;
  });
  core.tables.outputs!.forEach((table) => {
    if (table.chip === undefined || core.monitor.chips[table.chip] !== chip) return;
    const level = isRouted(chip, table.line) ? -1 : pinLevel(chip, table.line);
    if (level >= 0) setBit(chip, table.line, level ^ ((inverts >> table.line) & 1));
  });
}

/** Nothing for a chip that is away, or a pin that has not been driven yet. */
export function outputIsOn(core: Core, index: number): boolean | undefined {
  const table = core.tables.outputs![index];
  if (table.chip === undefined) return core.pinsOn![index];
  const chip = core.monitor.chips[table.chip];
  if (chip.state !== 'ready') return undefined;
  if (!isRouted(chip, table.line)) {
    const level = pinLevel(chip, table.line);
    return level < 0 ? undefined : !level === !!table.activeLow;
  }
  const bits = readOutputs(chip);
  return bits < 0 ? undefined : ((bits >> table.line) & 1) === onBit(chip, table);
}

export function switchOutput(core: Core, index: number, on: boolean): Outcome | undefined {
  const table = core.tables.outputs![index];
  const line = table.line;
  if (table.chip === undefined) {
    if (core.pins[line]) core.pins[line].write(on === !table.activeLow);
    else core.pins[line] = core.hal.openPin(line, on === !table.activeLow);
    core.pinsOn![index] = on;
    if (!isSequenced(core, index)) remember(core, 'pin ' + table.name, on ? 1 : 0);
    return undefined;
  }
  const chip = core.monitor.chips[table.chip];
  // Safe state holds the pin low, and the register must not raise it again afterwards.
  const low = on === !!table.activeLow;
  if (chip.state !== 'ready' && !(chip.state === 'safe-state' && low)) return outOfService(chip);
  if (!isRouted(chip, line)) {
    const pin = line < FIRST_HVOUT ? 'GPIO' + (line + 2) : 'HVOUT' + (line - 1);
    return refusal('not-routed', chip.table.name + ' does not route ' + pin + ' to I2C');
  }
  if (setBit(chip, line, on ? onBit(chip, table) : 1 - onBit(chip, table))) return undefined;
  if (!chip.online) return outOfService(chip);
  return refusal('not-written', chip.table.name + ' does not keep the bit of ' + table.name);
}

export function isSequenced(core: Core, index: number): boolean {
  const sequence = core.tables.sequence;
  return !!sequence && sequence.steps.some((step) => step.output === index);
}

/** An ESP32 pin forgets its level in a reset, so it is driven as the journal has it. */
function drivePins(core: Core): number {
  const outputs = core.tables.outputs!;
  for (let index = 0; index < outputs.length && core.journal.isMounted(); index++) {
    const table = outputs[index];
    if (table.chip !== undefined || core.pinsOn![index] !== undefined) continue;
    if (isSequenced(core, index) || (core.heldBy && core.heldBy('output', index))) continue;
    const saved = recall<number>(core, 'pin ' + table.name);
    switchOutput(core, index, saved === undefined ? !!table.initiallyOn : !!saved);
  }
  return WHEN_WOKEN;
}

export function addOutputs(core: Core): void {
  core.scheduler.add({
    name: 'pins',
    priority: PRIORITY_POWER,
    deadlineUs: 1000,
    step: () => drivePins(core),
  });
}
