/** Whether a chip's voltage comparators say the same as its ADC. */
import { writeMeasCtrl, type Chip } from '../asc/chip.js';
import { tripCode, tripMillivolts } from '../asc/conversions.js';
import { readMonitor } from '../asc/monitor.js';
import {
  INPUT_HVMON,
  MONITOR_GPIO_BYTE,
  MONITOR_SELECT,
  MONITOR_VMON1_BYTE,
  VMON1_CONFIG0,
  VMON_WM,
} from '../asc/registers.js';
import { round } from '../util/numbers.js';

/** Around a trip point nothing is expected: hysteresis, and the errors of comparator and ADC. */
const ABOVE_SHARE = 1.015;
const BELOW_SHARE = 0.975;
const SLACK_MILLIVOLTS = 12;

/** Entries in a chip's list of trip points: A and B, for each of VMON1-9 and HVMON. */
export const TRIP_ENTRIES = 20;

/** Works out where each comparator trips, in millivolts at the pin; 0 for a prohibited code. */
export function listTrips(chip: Chip, trips: Int16Array): void {
  for (let at = 0; at < TRIP_ENTRIES; at++) {
    const trip = tripMillivolts(at >> 1, tripCode(chip.config, at >> 1, !(at & 1)), 0);
    trips[at] = trip > 0 ? round(trip) : 0;
  }
}

/** A and B of VMON1-9 and HVMON, from bit 1 up; or a negative number if they cannot be read. */
export function readComparators(chip: Chip): number {
  const bits =
    readMonitor(chip, MONITOR_VMON1_BYTE) |
    (readMonitor(chip, MONITOR_VMON1_BYTE - 1) << 8) |
    (readMonitor(chip, MONITOR_VMON1_BYTE - 2) << 16);
  return writeMeasCtrl(chip, MONITOR_SELECT, MONITOR_GPIO_BYTE) ? bits : -1;
}

/** Which of one input's comparators, of those that were read, contradict its ADC count: 1 for A, 2 for B. */
export function findContradictions(
  chip: Chip,
  trips: Int16Array,
  comparators: number,
  input: number,
  count: number,
): number {
  let bits = (comparators >> (2 * input + 1)) & 3;
  const slack = input === INPUT_HVMON ? 4 * SLACK_MILLIVOLTS : SLACK_MILLIVOLTS;
  // A trip point below the first must show 1, and one above the second 0.
  const passed = (2 * count - slack) / ABOVE_SHARE;
  const ahead = (2 * count + slack) / BELOW_SHARE;
  const a = trips[2 * input];
  const b = trips[2 * input + 1];
  const wrongB = b && (bits & 2 ? b > ahead : b < passed) ? 2 : 0;
  // In window mode the A bit is "B and not A" (Table 2).
  if (chip.config[VMON1_CONFIG0 + 3 * input + 1] & VMON_WM) {
    if (!(bits & 2)) return wrongB | bits;
    bits ^= 1;
  }
  return wrongB | (a && (bits & 1 ? a > ahead : a < passed) ? 1 : 0);
}
