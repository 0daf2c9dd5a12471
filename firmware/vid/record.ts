/** What outlasts a restart for each trimmed rail, and what a restart or a loss of supply makes of it. */
import { trimKey } from '../config/saved.js';
import type { VidParts } from './parts.js';
import { baseCount, inside, millivoltsOf, type Rail } from './rail.js';

/** Sets the rail's span, which its relative limits and its trip window then cover. */
export function setSpan(parts: VidParts, rail: Rail, span?: number[]): void {
  rail.span = span;
  parts.monitor.limits.setSpan(rail.index, span && span.map((count) => millivoltsOf(rail, count)));
}

/** Ends a rail's span outside a move, and has its trip window narrowed. */
export function dropSpan(parts: VidParts, rail: Rail): void {
  if (rail.span) parts.settings.recheck(rail.chip);
  setSpan(parts, rail);
}

/** The least and the greatest of some setpoints, and of a span if there is one. */
export function spanOf(counts: number[], span?: number[]): number[] {
  return counts.reduce(
    (ends, count) => [Math.min(ends[0], count), Math.max(ends[1], count)],
    span || [counts[0], counts[0]],
  );
}

/** Brings the journal up to date. It costs no flash if nothing has changed. */
export function saveRail(parts: VidParts, rail: Rail): void {
  if (!rail.restored || !rail.asked) return;
  parts.memory.remember(trimKey(rail.chip, rail.cell), {
    asked: parts.clock.nowUs < rail.saveUs ? 0 : rail.asked,
    span: rail.margin ? spanOf([rail.margin], rail.span) : rail.span,
  });
}

/**
 * Widens the limits over the setpoints at which an earlier life may have left the rail, as soon as the
 * journal is read. That includes one which a new board file forbids.
 */
export function restoreSpan(parts: VidParts, rail: Rail): void {
  const saved = parts.memory.recall(trimKey(rail.chip, rail.cell));
  const asked = saved && saved.asked;
  const outside = asked && asked !== inside(rail, asked) ? [asked] : [];
  const left = outside.concat((saved && saved.span) || []);
  // The rail is judged afresh in any case, since its limits have followed any setpoint until now.
  setSpan(parts, rail, left.length ? spanOf(left, rail.span) : rail.span);
}

/** Has the rail take the setpoint that its chip has, in place of the one that an earlier life was asked for. */
export function forgetAsked(parts: VidParts, rail: Rail): void {
  rail.asked = 0;
  rail.restored = false;
  parts.memory.remember(trimKey(rail.chip, rail.cell), { asked: 0, span: rail.span });
}

/** Takes up the setpoint that an earlier life was asked for, once the chip has been read. */
export function restoreAsked(parts: VidParts, rail: Rail, supplyWasLost: boolean): void {
  const key = trimKey(rail.chip, rail.cell);
  const saved = parts.memory.recall(key);
  // A loss of supply resets the trim loop. A fall-back in this life may have made a span of its own.
  if (supplyWasLost && !rail.asked) dropSpan(parts, rail);
  if (saved && supplyWasLost && !(rail.trim.keep && saved.asked)) {
    parts.memory.remember(key);
    if (saved.asked !== baseCount(rail)) {
      parts.events.report({
        kind: 'vid',
        name: rail.table.name,
        state: 'lost',
        millivolts: millivoltsOf(rail, baseCount(rail)),
        message: "the supply was lost, and the chip's own setpoint is back; see trim.keep",
      });
    }
  } else if (saved) rail.asked = saved.asked ? inside(rail, saved.asked) : baseCount(rail);
  rail.restored = true;
  saveRail(parts, rail);
}
