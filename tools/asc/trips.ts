/** Trip codes of the voltage comparators. A code is `coarse << 6 | fine`. */
import { DIFFERENTIAL, HIGH_VOLTAGE, SINGLE_ENDED, type TripTable } from './trip-tables.js';

/** An over-voltage trips on the rising edge, an under-voltage on the falling one. */
export type Edge = 'rising' | 'falling';

export interface TripPoint {
  code: number;
  millivolts: number;
}

const LAST_FINE = 0x1e;
const LOW_SENSE_FINE = 0x21;
const HYSTERESIS_ROWS = 2;
const COARSE_CODES = 12;

const LEGAL_CODES = Array.from({ length: COARSE_CODES << 6 }, (_, code) => code).filter(
  (code) => (code & 0x3f) <= LAST_FINE || (code & 0x3f) === LOW_SENSE_FINE,
);

function tableOf(input: string): TripTable {
  if (/^VMON[1-4]$/.test(input)) return DIFFERENTIAL;
  if (/^VMON[5-9]$/.test(input)) return SINGLE_ENDED;
  if (input === 'HVMON') return HIGH_VOLTAGE;
  throw new Error(`${input} has no voltage comparators`);
}

function lookUp(table: TripTable, edge: Edge, code: number): number | undefined {
  const fine = code & 0x3f;
  if (fine === LOW_SENSE_FINE) return table.lowSense[code >> 6];
  if (fine > LAST_FINE) return undefined;
  return table.rows[edge === 'rising' ? fine : fine + HYSTERESIS_ROWS][code >> 6];
}

/** The pin voltage at which a code trips, or undefined for a prohibited code. */
export function tripMillivolts(input: string, edge: Edge, code: number): number | undefined {
  return lookUp(tableOf(input), edge, code);
}

/** Every legal code of an input, by rising voltage. */
export function tripPoints(input: string, edge: Edge): TripPoint[] {
  const table = tableOf(input);
  return LEGAL_CODES.map((code) => ({ code, millivolts: lookUp(table, edge, code)! })).sort(
    (a, b) => a.millivolts - b.millivolts,
  );
}

/** The point nearest to a voltage; of two that are as near, the earlier. */
export function nearestTrip<T extends TripPoint>(points: T[], millivolts: number): T | undefined {
  let best: T | undefined;
  let bestDistance = Infinity;
  for (const point of points) {
    const distance = Math.abs(point.millivolts - millivolts);
    if (distance >= bestDistance) continue;
    best = point;
    bestDistance = distance;
  }
  return best;
}
