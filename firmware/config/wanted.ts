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
import { trimKey, writingKey } from './saved.js';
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
  const saved = parts.memory.recall(trimKey(chip, inputOf(table)));
  const asked = saved ? saved.asked : 0;
  const writing = parts.memory.recall(writingKey(chip));
  const candidates = writing && writing.ofMove ? [found, found + 256, found - 256, asked] : [found];
  const allowed = candidates.filter((count) => {
    const millivolts = channels.inUnits(index, count);
    return millivolts >= trim.minMillivolts && millivolts <= trim.maxMillivolts;
  });
  return allowed[0] || 0;
}

/** What the board file wants of the chip, whether or not it has that already. */
export function wantedEdits(parts: WantedParts, chip: Chip): Edit[] {
  const { channels, limits } = parts.monitor;
  const own = channels.onChip(chip);
  let edits = namedEdits(chip);
  for (let i = 0; i < own.length; i++) {
    const table = channels.tableOf(own[i]);
    if (!table.trim) continue;
    const cell = inputOf(table);
    const right =
      limits.setpointOf(own[i]) === undefined ? 0 : rightSetpoint(parts, own[i], table.trim);
    const repaired = right !== setpointCode(chip.config, cell) && right;
    const low = repaired || round(limits.edgeOf(own[i], true) / scaleOf(table));
    const high = repaired || round(limits.edgeOf(own[i], false) / scaleOf(table));
    if (right) edits = setpointEdits(cell, right).concat(edits);
    edits = edits.concat(windowEdits(table.trim, cell, low, high));
  }
  return edits;
}
