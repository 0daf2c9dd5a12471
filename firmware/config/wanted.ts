/** The edits that would bring a chip's configuration in line with the board file. */
import type { Chip } from '../asc/chip.js';
import { setpointCode } from '../asc/conversions.js';
import { HIMON_CONFIG1, IMON1_CONFIG1 } from '../asc/registers.js';
import type { Memory } from '../journal/journal.js';
import type { Monitor } from '../monitor/monitor.js';
import { inputOf, scaleOf } from '../monitor/scale.js';
import type { TrimTable } from '../protocol/tables.js';
import { hexAt } from '../util/bytes.js';
import { round } from '../util/numbers.js';
import { homeKey, writingKey } from './saved.js';
import { setpointEdits, windowEdits, type Edit } from './writes.js';

const EDIT_DIGITS = 6;

export interface WantedParts {
  monitor: Pick<Monitor, 'channels' | 'limits'>;
  memory: Memory;
}

/** The bits that the board file names. */
export function namedEdits(chip: Chip): Edit[] {
  const settings = chip.table.settings || '';
  const edits: Edit[] = [];
  for (let at = 0; at < settings.length; at += EDIT_DIGITS)
    edits.push(hexAt(settings, at, EDIT_DIGITS));
  return edits;
}

export function hasGain(edits: Edit[]): boolean {
  return edits.some((edit) => edit >> 16 === IMON1_CONFIG1 || edit >> 16 === HIMON_CONFIG1);
}

/**
 * The count that a trimmed rail's setpoint should have, or 0. A move that was cut off may have left
 * nonsense: swapped bytes, or a master copy whose low byte is new and whose high byte is not.
 */
function rightSetpoint(parts: WantedParts, index: number, trim: TrimTable): number {
  const channels = parts.monitor.channels;
  const table = channels.tableOf(index);
  const chip = channels.chipOf(index);
  const found = setpointCode(chip.config, inputOf(table));
  const home = round((parts.memory.recall(homeKey(table)) || 0) / scaleOf(table));
  const writing = parts.memory.recall(writingKey(chip));
  const candidates = writing && writing.ofMove ? [found, found + 256, found - 256, home] : [found];
  const allowed = candidates.filter((count) => {
    const millivolts = channels.inUnits(index, count);
    return millivolts >= trim.minMillivolts && millivolts <= trim.maxMillivolts;
  });
  return allowed[0] || 0;
}

/** What the board file wants of the chip, whether or not it has that already. */
export function wantedEdits(parts: WantedParts, chip: Chip): Edit[] {
  const own = parts.monitor.channels.onChip(chip);
  let edits = namedEdits(chip);
  for (let i = 0; i < own.length; i++) {
    const table = parts.monitor.channels.tableOf(own[i]);
    if (!table.trim) continue;
    const manual = parts.monitor.limits.setpointOf(own[i]) === undefined;
    const right = manual ? 0 : rightSetpoint(parts, own[i], table.trim);
    const centre = right || round((table.nominal || 0) / scaleOf(table));
    if (right) edits = setpointEdits(inputOf(table), right).concat(edits);
    edits = edits.concat(windowEdits(table.trim, inputOf(table), centre, centre));
  }
  return edits;
}
