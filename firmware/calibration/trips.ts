/**
 * The trip codes of a calibrated rail. A gain error is taken to lie ahead of the pin, as a divider's
 * does, so the comparators see it too. Voltages here are at the pin.
 */
import { tripCode, tripMillivolts } from '../asc/conversions.js';
import { VMON1_CONFIG0 } from '../asc/registers.js';
import { tripCodeFor } from '../config/writes.js';
import { inputOf, scaleOf } from '../monitor/scale.js';
import type { ChannelTable } from '../protocol/tables.js';
import { hexAt, toHex } from '../util/bytes.js';
import { round } from '../util/numbers.js';

const LAST_FINE = 0x1e;
/** A little more than half of the step from one trip point to the next. */
const ROUNDING_SHARE = 0.003;
/** Of a rung in a ladder, and of an edit in a chip's settings. */
const ENTRY_DIGITS = 6;
/** A rung that is added serves this share of its setpoint, which is one step of the trip points. */
const RUNG_SHARE = 0.005;

/**
 * The code whose trip point is nearest to where `move` takes that of `code`. In a gap of the tables it
 * is the one further from the rail, since the other could trip on a healthy rail.
 */
function movedCode(
  input: number,
  code: number,
  isA: boolean,
  move: (mv: number) => number,
): number {
  if ((code & 63) > LAST_FINE) return code;
  const wanted = move(tripMillivolts(input, code, 0));
  let best = code;
  let leastCost = Infinity;
  for (let first = Math.max((code >> 6) - 1, 0) << 6; first <= code + 64; first += 64) {
    const top = tripMillivolts(input, first, 0);
    const rows = round((top - wanted) / (top - tripMillivolts(input, first + 1, 0)));
    if (isNaN(rows)) break;
    const near = first + Math.max(0, Math.min(LAST_FINE, rows));
    const miss = tripMillivolts(input, near, 0) / wanted - 1;
    const cost = Math.abs(miss) + ((isA ? -miss : miss) > ROUNDING_SHARE ? 1 : 0);
    if (cost < leastCost) {
      leastCost = cost;
      best = near;
    }
  }
  return best;
}

/** The code that trips at the same true value as `code` does on a unit with no error. */
function trueCode(table: ChannelTable, gain: number, code: number, isA: boolean): number {
  const zero = (2 * (table.offset || 0)) / scaleOf(table);
  return movedCode(inputOf(table), code, isA, (millivolts) => (millivolts + zero) / gain - zero);
}

function rungOf(count: number, code: number): string {
  return toHex([count >> 4, ((count << 4) & 0xf0) | (code >> 8), code & 0xff]);
}

/**
 * A trip point that follows the setpoint keeps its share of that, whatever the gain. But the range now
 * reaches setpoints beyond one end of the ladder, which get rungs of their own.
 */
export function trueLadder(
  table: ChannelTable,
  gain: number,
  ladder: string | undefined,
  isA: boolean,
): string | undefined {
  if (!ladder || !table.trim) return undefined;
  if (ladder.length === ENTRY_DIGITS)
    return rungOf(0, trueCode(table, gain, hexAt(ladder, 3, 3), isA));
  const end = round(
    (gain > 1 ? table.trim.minMillivolts : table.trim.maxMillivolts) / scaleOf(table),
  );
  const width = Math.ceil(end * RUNG_SHARE);
  const codeAt = (count: number): number =>
    movedCode(inputOf(table), tripCodeFor(ladder, end), isA, (mv) => (mv * count) / end);
  let rungs = ladder;
  for (let next = end + width; next - width / 2 < end / gain; next += width)
    rungs += rungOf(next - (width >> 1), codeAt(next));
  for (let next = end - width; next + width / 2 > end / gain; next -= width)
    rungs =
      rungOf(0, codeAt(next)) +
      rungOf(next + width - (width >> 1), 0).substr(0, 3) +
      rungs.substr(3);
  return rungs;
}

/** A chip's `present` settings, with the true trip codes for a rail with no `trim`. `settings` are the board file's. */
export function trueSettings(
  present: string,
  settings: string,
  table: ChannelTable,
  gain: number,
): string {
  const first = VMON1_CONFIG0 + 3 * inputOf(table);
  const config = new Uint8Array(first + 3);

  function eachRegister(visit: (address: number, at: number) => void): void {
    for (let at = 0; at < settings.length; at += ENTRY_DIGITS) {
      const address = hexAt(settings, at, 2);
      if (address >= first && address < config.length) visit(address, at + 4);
    }
  }

  eachRegister((address, at) => (config[address] = hexAt(settings, at, 2)));
  const codes = [true, false].map((isA, side) => {
    const code = tripCode(config, inputOf(table), isA);
    return (table.trips || 0) & (1 << side) ? trueCode(table, gain, code, isA) : code;
  });
  // Table 28.
  config[first] = ((codes[0] & 3) << 6) | (codes[1] & 63);
  config[first + 1] = (config[first + 1] & 0xf0) | ((codes[0] >> 2) & 15);
  config[first + 2] = ((codes[0] >> 6) << 4) | (codes[1] >> 6);
  let result = present;
  eachRegister((address, at) => {
    result = result.substr(0, at) + toHex([config[address]]) + result.substr(at + 2);
  });
  return result;
}
