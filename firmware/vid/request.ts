/** The checks on a move that come before any write. */
import { FALLING_ROWS, tripCode, tripMillivolts } from '../asc/conversions.js';
import { TRIM1_P0_LO, TRIM_ATT } from '../asc/registers.js';
import { conflictBit } from '../config/conflicts.js';
import { tripCodeFor } from '../config/writes.js';
import { LIMIT_OVER, LIMIT_UNDER } from '../monitor/limits.js';
import { scaleOf } from '../monitor/scale.js';
import { mayUse } from '../protocol/features.js';
import type { Outcome } from '../protocol/lines.js';
import { refusal } from '../protocol/outcome.js';
import type { Move, VidParts } from './parts.js';
import { countOf, hasWindow, inside, isManual, millivoltsOf, type Rail } from './rail.js';

/** The trim loop measures with the ADC, and without ATT that ends here. */
const UNATTENUATED_COUNTS = 1022;

/** The trip point of comparator A or B that the rail would cross, or 0: the present one, or its ladder's. */
function crossedTrip(parts: VidParts, move: Move, comparatorA: boolean): number {
  const { index, trim, chip, cell } = move.rail;
  const channels = parts.monitor.channels;
  const leftAlone = parts.staging.stageOf(chip).conflicts & conflictBit(cell, comparatorA);
  const ladder = leftAlone ? undefined : comparatorA ? trim.ladderA : trim.ladderB;
  const code = ladder
    ? tripCodeFor(ladder, move.toCount)
    : tripCode(chip.config, cell, comparatorA);
  const rising = channels.inUnits(index, tripMillivolts(cell, code, 0) / 2);
  const falling = channels.inUnits(index, tripMillivolts(cell, code, FALLING_ROWS) / 2);
  const below = ladder
    ? comparatorA
    : parts.monitor.limits.centreOf(index) < (rising + falling) / 2;
  const target = millivoltsOf(move.rail, move.toCount);
  if (below) return target + trim.toleranceMillivolts / 2 >= rising ? rising : 0;
  return target - trim.toleranceMillivolts / 2 <= falling ? falling : 0;
}

/**
 * The chip has half-written settings, which the move's own load would make live. A fall-back with no load
 * is not held up by them, and nor is one that comes before the journal has been read and they can be finished.
 */
export function awaitsSettings(parts: VidParts, { rail, protective }: Move): boolean {
  const exempt = mayUse('actions') && protective && !(hasWindow(rail) && parts.memory.isMounted());
  return !exempt && parts.staging.stageOf(rail.chip).staged;
}

/** Why the trim cell cannot take the setpoint, whoever asks. */
function chipRefusal(parts: VidParts, move: Move): Outcome | undefined {
  const { chip, cell } = move.rail;
  if (isManual(move.rail)) {
    return refusal('manual-mode', 'TRIM' + (cell + 1) + ' holds a DAC code, not a voltage');
  }
  if (move.toCount > UNATTENUATED_COUNTS && !(chip.config[TRIM1_P0_LO + 2 * cell + 1] & TRIM_ATT)) {
    return refusal('attenuator', 'TRIM' + (cell + 1) + ' needs its attenuator above 2.044 V');
  }
  return awaitsSettings(parts, move)
    ? refusal('settings-failed', chip.table.name + ' has half-written settings')
    : undefined;
}

/** Why the rail should not go there, or cannot be watched on its way. */
function railRefusal(parts: VidParts, move: Move): Outcome | undefined {
  const { index, table, trim } = move.rail;
  const { channels, limits } = parts.monitor;
  const name = table.name;
  const target = millivoltsOf(move.rail, move.toCount);
  const relative = table.relative || 0;
  if (
    (!(relative & LIMIT_UNDER) &&
      target - trim.toleranceMillivolts <= limits.limitOf(index, LIMIT_UNDER)) ||
    (!(relative & LIMIT_OVER) &&
      target + trim.toleranceMillivolts >= limits.limitOf(index, LIMIT_OVER))
  ) {
    return refusal('outside-limits', target + ' mV is past, or too near, a limit of ' + name);
  }
  const trip = crossedTrip(parts, move, true) || crossedTrip(parts, move, false);
  if (trip) {
    return refusal(
      'outside-window',
      'a comparator of ' + name + ' trips at ' + trip + ' mV; see trips',
    );
  }
  if (channels.isMasked(index))
    return move.lastsUs ? refusal('rail-off', name + ' is off') : undefined;
  const reason = channels.reasonOf(index);
  return reason && reason !== 'starting'
    ? refusal('unreadable', name + ' has no reading: ' + reason)
    : undefined;
}

/**
 * Refuses a target that is outside the `trim` range, and whose nearest setpoint is too. A margin is a
 * share of a setpoint that was rounded itself, so it may miss the range by that much.
 */
export function checkRange(rail: Rail, millivolts: number, margin: boolean): Outcome | undefined {
  const { minMillivolts, maxMillivolts } = rail.trim;
  const count = countOf(rail, millivolts);
  const excess = Math.max(minMillivolts - millivolts, millivolts - maxMillivolts);
  if (count === inside(rail, count) || excess < (margin ? scaleOf(rail.table) : 1) / 2)
    return undefined;
  const range = minMillivolts + '-' + maxMillivolts;
  return refusal('out-of-range', rail.table.name + ' allows ' + range + ' mV');
}

/** Asks the chips, and returns why the move cannot be made, if it cannot. */
export function checkMove(parts: VidParts, move: Move): Outcome | undefined {
  return (
    parts.guard.probe(move.rail.chip) ||
    chipRefusal(parts, move) ||
    (move.forced ? undefined : railRefusal(parts, move))
  );
}
