/** What is worked out before a move's first write. */
import type { Channels } from '../monitor/channels.js';
import type { EventFields } from '../protocol/lines.js';
import type { Move } from './parts.js';
import { foundCount, hasWantedSetpoint, inside, millivoltsOf } from './rail.js';
import { spanOf } from './record.js';

/**
 * Where a move's steps begin. A setpoint outside the range may be far from anything that the rail can
 * reach, so the steps then begin at the rail. With no reading of that, the only step is to the target.
 */
export function firstCount(channels: Channels, move: Move): number {
  const { index } = move.rail;
  const found = foundCount(move.rail);
  if (found === inside(move.rail, found)) return found;
  if (channels.isMasked(index) || channels.reasonOf(index)) return move.toCount;
  const between = spanOf([found, move.toCount]);
  return Math.max(between[0], Math.min(between[1], channels.countOf(index)));
}

/** The event that tells of the move if it works. */
export function describeMove(move: Move): EventFields {
  const rail = move.rail;
  const found = foundCount(rail);
  const held = move.forced && !move.protective;
  return {
    kind: 'vid',
    name: rail.table.name,
    state: !held ? 'done' : hasWantedSetpoint(rail) ? 'confirmed' : 'restored',
    reason: held && found !== inside(rail, found) ? 'out-of-range' : undefined,
    millivolts: millivoltsOf(rail, move.toCount),
  };
}
