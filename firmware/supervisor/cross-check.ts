/** Checks the comparators against the ADC, and each trimmed rail against its setpoint. */
import { writeMeasCtrl } from '../asc/chip.js';
import { tripCode, tripMillivolts } from '../asc/conversions.js';
import { readMonitor } from '../asc/monitor.js';
import {
  INPUT_HVMON,
  MONITOR_GPIO_BYTE,
  MONITOR_SELECT,
  MONITOR_VMON1_BYTE,
  MUX_INPUT,
  VMON1_CONFIG0,
  VMON_WM,
} from '../asc/registers.js';
import type { EventFields } from '../console/lines.js';
import type { Chip, Core } from '../core.js';
import { report } from '../journal/journal.js';
import { LEVEL_OFF, NO_COUNT, centreOf, setpointOf, toUnits, withValue } from './channels.js';
import { stillTrusted } from './presence.js';

// A channel's entries in `doubts`: two counts of failed checks, and the smallest trim error since.
export const DOUBT_COMPARATOR = 0;
export const DOUBT_TRIM = 1;
const DOUBT_BEST_ERROR = 2;
/** Failed checks in a row, a poll apart, that make an event. Longer than the slowest trim step. */
export const DOUBT_REPORTED = 6;

/** Around a trip point nothing is expected: hysteresis, and the errors of comparator and ADC. */
const ABOVE_SHARE = 1.015;
const BELOW_SHARE = 0.975;
const SLACK_MILLIVOLTS = 12;

/** What a comparator must show: 1, 0, or -1 for either. */
function expectedBit(config: Uint8Array, input: number, a: boolean, millivolts: number): number {
  const trip = tripMillivolts(input, tripCode(config, input, a), 0);
  const slack = input === INPUT_HVMON ? 4 * SLACK_MILLIVOLTS : SLACK_MILLIVOLTS;
  if (millivolts > trip * ABOVE_SHARE + slack) return 1;
  return millivolts < trip * BELOW_SHARE - slack ? 0 : -1;
}

/** `bits` has comparator A in bit 0 and B in bit 1. */
function comparatorsAgree(config: Uint8Array, input: number, count: number, bits: number): boolean {
  const b = expectedBit(config, input, false, 2 * count);
  let a = expectedBit(config, input, true, 2 * count);
  // In window mode the A bit is "B and not A" (Table 2).
  if (config[VMON1_CONFIG0 + 3 * input + 1] & VMON_WM) a = a === 1 || !(bits & 2) ? 0 : a ? -1 : 1;
  return (a < 0 || a === (bits & 1)) && (b < 0 || b === bits >> 1);
}

/** Counts a check, and reports the start and end of a failure. True while it is undecided. */
function tally(core: Core, index: number, doubt: number, failure?: string): boolean {
  const doubts = core.channels.doubts;
  const at = 3 * index + doubt;
  const reported = doubts[at] === DOUBT_REPORTED;
  if (!failure) doubts[at] = 0;
  else if (!reported && ++doubts[at] < DOUBT_REPORTED) return true;
  if (reported === !!failure) return false;
  if (failure && !stillTrusted(core, index)) {
    doubts[at] = 0;
    return true;
  }
  const kind = doubt === DOUBT_TRIM ? 'trim' : 'comparator';
  const name = core.tables.channels[index].name;
  report(core, withValue<EventFields>(core, index, { kind, name, state: failure || 'ok' }));
  return false;
}

function checkTrim(core: Core, index: number): boolean {
  const channels = core.channels;
  const setpoint = setpointOf(core, index);
  if (setpoint === undefined || channels.levels[index] === LEVEL_OFF) {
    return tally(core, index, DOUBT_TRIM);
  }
  if (setpoint !== centreOf(core, index)) return tally(core, index, DOUBT_TRIM, 'out-of-range');
  const error = Math.abs(toUnits(core, index, channels.counts[index]) - setpoint);
  if (error <= core.tables.channels[index].trim!.toleranceMillivolts) {
    return tally(core, index, DOUBT_TRIM);
  }
  // A loop that is still closing in is not stuck.
  const strikes = channels.doubts[3 * index + DOUBT_TRIM];
  const best = 3 * index + DOUBT_BEST_ERROR;
  if (!strikes || (strikes < DOUBT_REPORTED && error < channels.doubts[best])) {
    channels.doubts[best] = Math.min(error, 0x7fff);
    channels.doubts[3 * index + DOUBT_TRIM] = 0;
  }
  return tally(core, index, DOUBT_TRIM, 'stuck');
}

/** True if something is undecided, and the check should run again soon. */
export function crossCheck(core: Core, chip: Chip): boolean {
  if (chip.writing) return false;
  // Bytes 5, 4 and 3 in a row hold A and B of VMON1-9 and HVMON, from bit 1 up.
  const bits =
    readMonitor(chip, MONITOR_VMON1_BYTE) |
    (readMonitor(chip, MONITOR_VMON1_BYTE - 1) << 8) |
    (readMonitor(chip, MONITOR_VMON1_BYTE - 2) << 16);
  if (!writeMeasCtrl(chip, MONITOR_SELECT, MONITOR_GPIO_BYTE) || bits < 0) return false;
  const channels = core.channels;
  let again = false;
  for (let i = 0; i < chip.inputs.length && chip.usable; i++) {
    const index = chip.inputs[i];
    const table = core.tables.channels[index];
    const input = table.mux & MUX_INPUT;
    const count = channels.counts[index];
    if (input > INPUT_HVMON || count === NO_COUNT) continue;
    // Each check needs a sample of its own.
    if (channels.sampledUs[index] < chip.checkedUs) {
      if (channels.doubts[3 * index] % DOUBT_REPORTED) again = true;
      if (channels.doubts[3 * index + DOUBT_TRIM] % DOUBT_REPORTED) again = true;
      continue;
    }
    const agree = comparatorsAgree(chip.config, input, count, (bits >> (2 * input + 1)) & 3);
    if (!agree || channels.doubts[3 * index]) {
      again = tally(core, index, DOUBT_COMPARATOR, agree ? undefined : 'mismatch') || again;
    }
    if (table.trim) again = checkTrim(core, index) || again;
  }
  chip.checkedUs = core.nowUs;
  return again;
}
