/**
 * A comparator has no fixed role: the FPGA design may use A as a power-good. If the chip's trip
 * point and ours lie on different sides of a healthy rail, writing ours would flip the comparator,
 * so it is left alone unless the board file forces it.
 */
import type { Chip } from '../asc/chip.js';
import { tripCode, tripMillivolts } from '../asc/conversions.js';
import { IMON1_CONFIG0, VMON1_CONFIG0 } from '../asc/registers.js';
import type { EventLog } from '../journal/journal.js';
import type { Monitor } from '../monitor/monitor.js';
import { inputOf, signed } from '../monitor/scale.js';
import { mayUse } from '../protocol/features.js';
import type { Edit } from './writes.js';

// The bits of ChannelTable.trips.
const TRIPS_A = 1;
const TRIPS_FORCED = 4;
/** The bits of A's code and of B's in a monitor's three registers, the first in the low byte (Table 28). */
const A_BITS = 0xf00fc0;
const B_BITS = 0x0f003f;

interface Parts {
  monitor: Pick<Monitor, 'channels' | 'limits'>;
  events: EventLog;
}

/** The bit of one comparator in a set of conflicts. */
export function conflictBit(input: number, comparatorA: boolean): number {
  return (comparatorA ? 1 : 2) << (2 * input);
}

/** The chip's comparators that `wanted` would flip. Those that are not in `known` are reported. */
export function findConflicts(parts: Parts, chip: Chip, wanted: Edit[], known: number): number {
  const { channels, limits } = parts.monitor;
  const ours = new Uint8Array(chip.config);
  let conflicts = 0;

  function compare(index: number, comparatorA: boolean): void {
    const table = channels.tableOf(index);
    const input = inputOf(table);
    const tripIn = (config: Uint8Array): number =>
      channels.inUnits(index, tripMillivolts(input, tripCode(config, input, comparatorA), 0) / 2);
    const found = tripIn(chip.config);
    const centre = limits.centreOf(index);
    const ourSide = tripIn(ours) > centre ? 1 : -1;
    // A window that we wrote for another setpoint is on the right side of that one, or of nominal.
    const places = [limits.edgeOf(index, ourSide > 0), limits.setpointOf(index), table.nominal];
    if (places.some((place) => !!place && ourSide * (found - place) >= 0)) return;
    const bit = conflictBit(input, comparatorA);
    conflicts |= bit;
    if (known & bit) return;
    const message =
      'comparator ' +
      (comparatorA ? 'A' : 'B') +
      ' trips at ' +
      (mayUse('scale') ? signed(table, found) : found) +
      ' mV, on the other side of the rail; ' +
      'it is left alone, unless trips has force: true';
    parts.events.report({ kind: 'trips', name: table.name, state: 'conflict', message });
  }

  wanted.forEach((edit) => (ours[edit >> 16] = (ours[edit >> 16] & ~(edit >> 8)) | edit));
  channels.onChip(chip).forEach((index) => {
    const trips = channels.tableOf(index).trips || 0;
    for (let side = 0; side < 2 && !(trips & TRIPS_FORCED); side++) {
      if (trips & (TRIPS_A << side)) compare(index, !side);
    }
  });
  return conflicts;
}

/** The same edits, less the bits of those comparators. */
export function withoutConflicts(edits: Edit[], conflicts: number): Edit[] {
  return edits.map((edit) => {
    const offset = (edit >> 16) - VMON1_CONFIG0;
    if (offset < 0 || edit >> 16 >= IMON1_CONFIG0) return edit;
    const input = Math.floor(offset / 3);
    const bits =
      (conflicts & conflictBit(input, true) ? A_BITS : 0) |
      (conflicts & conflictBit(input, false) ? B_BITS : 0);
    const kept = (bits >> (8 * (offset % 3))) & 0xff;
    return edit & ~((kept << 8) | kept);
  });
}
