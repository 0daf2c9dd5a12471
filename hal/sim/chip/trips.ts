/** The trip codes of the voltage monitors (Table 28), and the voltages that they stand for. */
import { HVMON, VMON_CONFIG, setBits } from './map.js';
import { DIFFERENTIAL, HIGH_VOLTAGE, SINGLE_ENDED } from './trip-tables.js';

export type Side = 'A' | 'B';

export interface TripCode {
  coarse: number;
  fine: number;
}

/** In millivolts at the pin. */
export interface TripPoint {
  rising: number;
  falling: number;
}

const LAST_COARSE = 0x0b;
const LAST_FINE = 0x1e;
const LOW_VOLTAGE_SENSE = 0x21;

/** `monitor` counts from 0 for VMON1 to 9 for HVMON. A prohibited code has no trip point. */
export function tripPoint(monitor: number, { coarse, fine }: TripCode): TripPoint | undefined {
  const table = monitor === HVMON ? HIGH_VOLTAGE : monitor < 4 ? DIFFERENTIAL : SINGLE_ENDED;
  if (coarse > LAST_COARSE) return undefined;
  if (fine === LOW_VOLTAGE_SENSE) {
    return { rising: table.lowVoltageSense[coarse], falling: table.lowVoltageSense[coarse] };
  }
  if (fine > LAST_FINE) return undefined;
  return { rising: table.rows[fine][coarse], falling: table.rows[fine + 2][coarse] };
}

export function readTripCode(image: Uint8Array, monitor: number, side: Side): TripCode {
  const at = VMON_CONFIG + 3 * monitor;
  if (side === 'B') return { coarse: image[at + 2] & 0x0f, fine: image[at] & 0x3f };
  return { coarse: image[at + 2] >> 4, fine: ((image[at + 1] & 0x0f) << 2) | (image[at] >> 6) };
}

export function writeTripCode(
  image: Uint8Array,
  monitor: number,
  side: Side,
  code: TripCode,
): void {
  const at = VMON_CONFIG + 3 * monitor;
  if (side === 'B') {
    setBits(image, at, 0x3f, code.fine);
    setBits(image, at + 2, 0x0f, code.coarse);
  } else {
    setBits(image, at, 0xc0, code.fine << 6);
    setBits(image, at + 1, 0x0f, code.fine >> 2);
    setBits(image, at + 2, 0xf0, code.coarse << 4);
  }
}

/** Every legal code of each monitor, made when first needed. */
const legalCodes: { code: TripCode; point: TripPoint }[][] = [];

function legalCodesOf(monitor: number): (typeof legalCodes)[number] {
  const found: (typeof legalCodes)[number] = [];
  for (let coarse = 0; coarse <= LAST_COARSE; coarse++) {
    for (let fine = 0; fine <= LOW_VOLTAGE_SENSE; fine++) {
      const point = tripPoint(monitor, { coarse, fine });
      if (point) found.push({ code: { coarse, fine }, point });
    }
  }
  return found;
}

/** The nearest code that trips outside `millivolts`: above for A, below for B. Else the last. */
export function codeOutside(monitor: number, side: Side, millivolts: number): TripCode {
  const candidates = (legalCodes[monitor] ??= legalCodesOf(monitor));
  let best = candidates[0].code;
  let bestCost = Infinity;
  for (const { code, point } of candidates) {
    const room = side === 'A' ? point.rising - millivolts : millivolts - point.falling;
    // Any code on the right side beats every code on the wrong one.
    const cost = room >= 0 ? room : 1e6 - room;
    if (cost >= bestCost) continue;
    best = code;
    bestCost = cost;
  }
  return best;
}
