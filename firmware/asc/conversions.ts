/** What the chip's registers mean in numbers. Voltages here are at the pin. */
import {
  HIMON_CONFIG1,
  IMON1_CONFIG1,
  INPUT_HVMON,
  INPUT_IMON1,
  MUX_ATTEN,
  MUX_INPUT,
  TRIM1_P0_LO,
  VMON1_CONFIG0,
} from './registers.js';

/** The first rows of Tables 29, 31 and 35: VMON1-4, VMON5-9, HVMON. */
// prettier-ignore
const TOP_TRIP_MILLIVOLTS = new Uint16Array([
  795, 947, 1127, 1341, 1589, 1897, 2259, 2677, 3172, 3779, 4848, 5775,
  799, 952, 1133, 1347, 1597, 1907, 2270, 2688, 3185, 3794, 4868, 5798,
  2269, 2694, 3193, 3748, 4421, 5207, 6137, 7160, 8382, 9819, 11455, 13218,
]);
const COARSE_RANGES = 12;
const LAST_FINE = 0x1e;
const LOW_VOLTAGE_FINE = 0x21;

/** A row of those tables is this much lower than the one before, as a share of the first. */
const FINE_STEP = 0.005319;
const LOW_VOLTAGE_SHARE = 0.097;
/** The falling tables are the rising ones, two rows further down. */
export const FALLING_ROWS = 2;

/** The code, `coarse << 6 | fine`, of comparator A or B (Table 28). */
export function tripCode(config: Uint8Array, input: number, comparatorA: boolean): number {
  const at = VMON1_CONFIG0 + 3 * input;
  return comparatorA
    ? ((config[at + 2] >> 4) << 6) | ((config[at + 1] & 15) << 2) | (config[at] >> 6)
    : ((config[at + 2] & 15) << 6) | (config[at] & 63);
}

/**
 * Where a code trips, or NaN for a prohibited one. This fit to the tables serves checks that have
 * a margin; the codes that we write are chosen on the host, from the tables themselves.
 */
export function tripMillivolts(input: number, code: number, rowsDown: number): number {
  const fine = code & 63;
  if (code >> 6 >= COARSE_RANGES) return NaN;
  const table = input < 4 ? 0 : input < INPUT_HVMON ? 1 : 2;
  const top = TOP_TRIP_MILLIVOLTS[table * COARSE_RANGES + (code >> 6)];
  if (fine <= LAST_FINE) return top * (1 - FINE_STEP * (fine + rowsDown));
  return fine === LOW_VOLTAGE_FINE ? top * LOW_VOLTAGE_SHARE : NaN;
}

/** The profile-0 setpoint of a trim cell, in 2 mV counts. */
export function setpointCode(config: Uint8Array, cell: number): number {
  const at = TRIM1_P0_LO + 2 * cell;
  return ((config[at + 1] & 15) << 8) | config[at];
}

/** The gain of amplifier A, which feeds the ADC (Tables 37 and 38). */
export function currentGain(config: Uint8Array, input: number): number {
  const code = (config[input === INPUT_IMON1 ? IMON1_CONFIG1 : HIMON_CONFIG1] >> 2) & 3;
  return code === 3 ? 10 : 100 >> code;
}

/** The count at which an input clips: ten bits, or 5.9 V and 13.2 V attenuated (Table 74). */
export function clipCount(mux: number): number {
  if ((mux & MUX_INPUT) === INPUT_HVMON) return mux & MUX_ATTEN ? 6600 : 4092;
  return mux & MUX_ATTEN ? 2949 : 1023;
}
