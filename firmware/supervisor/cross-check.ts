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
import type { EventFields } from '../protocol/lines.js';
import type { Chip, Core } from '../core.js';
import { report } from '../journal/journal.js';
import { round } from '../numbers.js';
import {
  DOUBT_ENTRIES,
  LEVEL_OFF,
  NO_COUNT,
  centreOf,
  inputOf,
  setpointOf,
  toUnits,
  withValue,
} from './channels.js';
import { stillTrusted } from './presence.js';

// A channel's entries in `doubts`: two counts of failed checks, the smallest trim error since, and
// where comparators A and B trip.
export const DOUBT_COMPARATOR = 0;
export const DOUBT_TRIM = 1;
const DOUBT_BEST_ERROR = 2;
const DOUBT_TRIP_A = 3;
/** Failed checks in a row, a poll apart, that make an event. Longer than the slowest trim step. */
export const DOUBT_REPORTED = 6;

/** Around a trip point nothing is expected: hysteresis, and the errors of comparator and ADC. */
const ABOVE_SHARE = 1.015;
const BELOW_SHARE = 0.975;
const SLACK_MILLIVOLTS = 12;

/** Works out a chip's trip points once for each change of its configuration; 0 where prohibited. */
function noteTrips(core: Core, chip: Chip): void {
  for (let i = 0; i < chip.inputs.length; i++) {
    const index = chip.inputs[i];
    const input = inputOf(core, index);
    for (let side = 0; side < 2 && input <= INPUT_HVMON; side++) {
      const trip = tripMillivolts(input, tripCode(chip.config, input, !side), 0);
      core.channels.doubts[DOUBT_ENTRIES * index + DOUBT_TRIP_A + side] =
        trip > 0 ? round(trip) : 0;
    }
  }
  chip.tripsNoted = true;
}

/** `bits` has comparator A in bit 0 and B in bit 1. */
function comparatorsAgree(
  core: Core,
  chip: Chip,
  index: number,
  input: number,
  bits: number,
): boolean {
  const millivolts = 2 * core.channels.counts[index];
  const slack = input === INPUT_HVMON ? 4 * SLACK_MILLIVOLTS : SLACK_MILLIVOLTS;
  // A trip point below the first must show 1, and one above the second 0.
  const passed = (millivolts - slack) / ABOVE_SHARE;
  const ahead = (millivolts + slack) / BELOW_SHARE;
  const a = core.channels.doubts[DOUBT_ENTRIES * index + DOUBT_TRIP_A];
  const b = core.channels.doubts[DOUBT_ENTRIES * index + DOUBT_TRIP_A + 1];
  if (b && (bits & 2 ? b > ahead : b < passed)) return false;
  // In window mode the A bit is "B and not A" (Table 2).
  if (chip.config[VMON1_CONFIG0 + 3 * input + 1] & VMON_WM) {
    if (!(bits & 2)) return !bits;
    bits ^= 1;
  }
  return !a || (bits & 1 ? a <= ahead : a >= passed);
}

/** Counts a check, and reports the start and end of a failure. True while it is undecided. */
function tally(core: Core, index: number, doubt: number, failure?: string): boolean {
  const doubts = core.channels.doubts;
  const at = DOUBT_ENTRIES * index + doubt;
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
  const strikes = channels.doubts[DOUBT_ENTRIES * index + DOUBT_TRIM];
  const best = DOUBT_ENTRIES * index + DOUBT_BEST_ERROR;
  if (!strikes || (strikes < DOUBT_REPORTED && error < channels.doubts[best])) {
    channels.doubts[best] = Math.min(error, 0x7fff);
    channels.doubts[DOUBT_ENTRIES * index + DOUBT_TRIM] = 0;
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
  if (!chip.tripsNoted) noteTrips(core, chip);
  const channels = core.channels;
  let again = false;
  for (let i = 0; i < chip.inputs.length && chip.usable; i++) {
    const index = chip.inputs[i];
    const table = core.tables.channels[index];
    const input = table.mux & MUX_INPUT;
    if (input > INPUT_HVMON || channels.counts[index] === NO_COUNT) continue;
    // Each check needs a sample of its own.
    if (channels.sampledUs[index] < chip.checkedUs) {
      if (channels.doubts[DOUBT_ENTRIES * index] % DOUBT_REPORTED) again = true;
      if (channels.doubts[DOUBT_ENTRIES * index + DOUBT_TRIM] % DOUBT_REPORTED) again = true;
      continue;
    }
    const agree = comparatorsAgree(core, chip, index, input, (bits >> (2 * input + 1)) & 3);
    if (!agree || channels.doubts[DOUBT_ENTRIES * index]) {
      again = tally(core, index, DOUBT_COMPARATOR, agree ? undefined : 'mismatch') || again;
    }
    if (table.trim) again = checkTrim(core, index) || again;
  }
  chip.checkedUs = core.nowUs;
  return again;
}
