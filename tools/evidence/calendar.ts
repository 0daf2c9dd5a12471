/** Dates for the journal. The board has no calendar: it knows only its boot and its uptime. */
import type { EventLine, RecordLine } from '../../firmware/protocol/lines.js';
import type { Anchor } from '../device/protocol.js';

/** Milliseconds since 1970, or nothing for a boot in which no host gave the time, or a record of unknown age. */
export type Calendar = (
  moment: Pick<RecordLine, 'boot' | 'uptimeMs' | 'foundAtStart'>,
) => number | undefined;

/** Two right clocks differ by no more than a command's delay, and the drift of a poor crystal between them. */
const DELAY_MS = 2000;
const DRIFT = 200e-6;

function agree(a: Anchor, b: Anchor): boolean {
  const passedMs = b.uptimeMs - a.uptimeMs;
  return Math.abs(b.epochMs - a.epochMs - passedMs) <= DELAY_MS + DRIFT * passedMs;
}

/** Of one boot's anchors, the last and those that no later one has corrected. */
function uncorrected(anchors: Anchor[]): Anchor[] {
  const kept: Anchor[] = [];
  for (const anchor of anchors.toSorted((a, b) => a.uptimeMs - b.uptimeMs).reverse()) {
    if (kept.length === 0 || agree(anchor, kept[0])) kept.unshift(anchor);
  }
  return kept;
}

/**
 * One `clock` event dates its whole boot, backwards too. Of several that agree, the nearest counts,
 * since the board's crystal drifts. `present` is what this host told the running boot. It is less exact
 * than an event, so it counts only if the journal lacks it.
 */
export function calendarOf(events: EventLine[], present?: Anchor): Calendar {
  const anchors = events.flatMap(({ kind, boot, uptimeMs, epochMs, count }) =>
    kind === 'clock' && epochMs !== undefined && count === undefined
      ? [{ boot, uptimeMs, epochMs }]
      : [],
  );
  if (present) {
    const stands = (clock: Anchor): boolean =>
      clock.uptimeMs >= present.uptimeMs || agree(clock, present);
    const last = anchors.findLast(({ boot }) => boot === present.boot);
    if (!last || !stands(last)) anchors.push(present);
  }
  const boots = new Set(anchors.map(({ boot }) => boot));
  const byBoot = new Map(
    [...boots].map((boot) => [boot, uncorrected(anchors.filter((each) => each.boot === boot))]),
  );
  return ({ boot, uptimeMs, foundAtStart }) => {
    if (foundAtStart) return undefined;
    const distance = (anchor: Anchor): number => Math.abs(anchor.uptimeMs - uptimeMs);
    const nearest = byBoot.get(boot)?.reduce((a, b) => (distance(b) < distance(a) ? b : a));
    return nearest && nearest.epochMs + uptimeMs - nearest.uptimeMs;
  };
}
