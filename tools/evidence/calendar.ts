/** Dates for the journal. The board has no calendar: it knows only its boot and its uptime. */
import type { EventLine, Stamped } from '../../firmware/protocol/lines.js';
import type { Anchor } from '../device/protocol.js';

/** Milliseconds since 1970, or nothing for a boot in which no host gave the time. */
export type Calendar = (moment: Pick<Stamped, 'boot' | 'uptimeMs'>) => number | undefined;

/**
 * One `clock` event dates its whole boot, backwards too. Of several, the nearest counts, since the
 * board's crystal drifts. `present` dates the running boot where the journal does not.
 */
export function calendarOf(events: EventLine[], present?: Anchor): Calendar {
  const byBoot = new Map<number, Anchor[]>();
  for (const { kind, boot, uptimeMs, epochMs, count } of events) {
    if (kind !== 'clock' || epochMs === undefined || count !== undefined) continue;
    if (!byBoot.has(boot)) byBoot.set(boot, []);
    byBoot.get(boot)?.push({ boot, uptimeMs, epochMs });
  }
  if (present && !byBoot.has(present.boot)) byBoot.set(present.boot, [present]);
  return ({ boot, uptimeMs }) => {
    const distance = (anchor: Anchor): number => Math.abs(anchor.uptimeMs - uptimeMs);
    const nearest = byBoot.get(boot)?.reduce((a, b) => (distance(b) < distance(a) ? b : a));
    return nearest && nearest.epochMs + uptimeMs - nearest.uptimeMs;
  };
}
