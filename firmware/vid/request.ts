/** A move of a trimmed rail, and the checks on it that come before any write. */
import { FALLING_ROWS, tripCode, tripMillivolts } from '../asc/conversions.js';
import { TRIM1_P0_LO, TRIM_ATT } from '../asc/registers.js';
import type { Outcome } from '../protocol/lines.js';
import { refusal } from '../console/parse.js';
import type { Core } from '../core.js';
import { round } from '../numbers.js';
import {
  LEVEL_OFF,
  LIMIT_OVER,
  LIMIT_UNDER,
  centreOf,
  chipOf,
  inputOf,
  reasonOf,
  setpointOf,
  toUnits,
} from '../supervisor/channels.js';
import { obstacleTo } from './guard.js';
import { rung } from './writes.js';

/** The trim loop measures with the ADC, and without ATT that ends here. */
const UNATTENUATED_COUNTS = 1022;

/** Between tries at a setpoint that is owed. */
export const RESTORE_RETRY_US = 500_000;

export interface Move {
  index: number;
  /** The new setpoint, in 2 mV counts at the pin. */
  toCount: number;
  toMillivolts: number;
  /** Known once the move has begun. */
  fromMillivolts: number;
  /** A margin: it goes back after this long, or after a restart. */
  lastsUs?: number;
  /** A fall-back or a restoration: no limit or window refuses it, and it waits for no flash write. */
  forced?: boolean;
  deferred?: boolean;
  outcome?: Outcome;
}

/** A move to the setpoint nearest a voltage. */
export function moveTo(core: Core, index: number, millivolts: number): Move {
  const toCount = round(millivolts / (core.tables.channels[index].scale || 2));
  return { index, toCount, toMillivolts: toUnits(core, index, toCount), fromMillivolts: 0 };
}

/** Why a move cannot be made, if it cannot. */
export function checkMove(core: Core, move: Move): Outcome | undefined {
  const index = move.index;
  const table = core.tables.channels[index];
  const trim = table.trim!;
  const chip = chipOf(core, index);
  const cell = inputOf(core, index);
  const name = table.name;
  const target = move.toMillivolts;
  const tolerance = trim.toleranceMillivolts;

  /** The trip point that the rail would cross, if any: the present one, or its ladder's. */
  function crossed(a: boolean): number {
    const ladder = a ? trim.ladderA : trim.ladderB;
    const code = ladder ? rung(ladder, move.toCount) : tripCode(chip.config, cell, a);
    const rising = toUnits(core, index, tripMillivolts(cell, code, 0) / 2);
    const falling = toUnits(core, index, tripMillivolts(cell, code, FALLING_ROWS) / 2);
    const below = ladder ? a : centreOf(core, index) < (rising + falling) / 2;
    if (below) return target + tolerance / 2 >= rising ? rising : 0;
    return target - tolerance / 2 <= falling ? falling : 0;
  }

  if (!move.forced && !(target >= trim.minMillivolts && target <= trim.maxMillivolts)) {
    const range = trim.minMillivolts + '-' + trim.maxMillivolts;
    return refusal('out-of-range', name + ' allows ' + range + ' mV');
  }
  const blocked = obstacleTo(core, chip);
  if (blocked) return blocked;
  if (setpointOf(core, index) === undefined) {
    return refusal('manual-mode', 'TRIM' + (cell + 1) + ' holds a DAC code, not a voltage');
  }
  if (move.toCount > UNATTENUATED_COUNTS && !(chip.config[TRIM1_P0_LO + 2 * cell + 1] & TRIM_ATT)) {
    return refusal('attenuator', 'TRIM' + (cell + 1) + ' needs its attenuator above 2.044 V');
  }
  // Its load would make them live.
  if (chip.unloaded)
    return refusal('settings-failed', chip.table.name + ' has half-written settings');
  if (move.forced) return undefined;
  const relative = table.relative || 0;
  if (
    (!(relative & LIMIT_UNDER) && target - tolerance <= table.under!) ||
    (!(relative & LIMIT_OVER) && target + tolerance >= table.over!)
  ) {
    return refusal(
      'outside-limits',
      target + ' mV is not a tolerance inside the limits of ' + name,
    );
  }
  const trip = crossed(true) || crossed(false);
  if (trip) {
    return refusal(
      'outside-window',
      'a comparator of ' + name + ' trips at ' + trip + ' mV; see trips',
    );
  }
  if (core.channels.levels[index] === LEVEL_OFF) return refusal('rail-off', name + ' is off');
  const reason = reasonOf(core, index);
  return reason && reason !== 'starting'
    ? refusal('unreadable', name + ' has no reading: ' + reason)
    : undefined;
}
