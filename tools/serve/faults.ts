/** Puts an alarm together with its snapshot, the chips' records and the rest of its incident. */
import { findIncidents, isTrouble, NEAR_MS } from '../evidence/incidents.js';
import { isAlarm, orderOf } from '../evidence/order.js';
import { detailRecord } from '../evidence/records.js';
import { responseOf } from '../evidence/response.js';
import { sortTraces } from '../evidence/snapshots.js';
import { isLiveOnly } from './journal.js';
import type { Monitor } from './monitor.js';
import type { Entry, FaultView, RecordView } from './views.js';

const MAX_RECORDS_SHOWN = 16;

function distanceMs({ line: a }: Entry, { line: b }: Entry): number {
  return a.boot === b.boot ? Math.abs(a.uptimeMs - b.uptimeMs) : Infinity;
}

/** Nearest first. */
function near(centre: Entry, entries: Entry[]): Entry[] {
  return entries
    .filter((entry) => distanceMs(centre, entry) <= NEAR_MS)
    .sort((a, b) => distanceMs(centre, a) - distanceMs(centre, b));
}

/** Nothing unless `id` is that of a sign of trouble that we still hold. */
export function faultView(monitor: Monitor, id: number): FaultView | undefined {
  const entries = monitor.sync.entries();
  const troubles = entries.filter(({ line }) => isTrouble(line));
  const chosen = troubles.find((entry) => entry.id === id);
  if (!chosen) return undefined;
  const alarms = troubles.filter(({ line }) => isAlarm(line));
  const events = troubles.filter(({ line }) => line.type === 'event');
  const records = troubles.filter(({ line }) => line.type === 'record');
  const alarm = [
    ...alarms.filter((each) => each === chosen),
    ...near(chosen, alarms),
    ...near(chosen, events),
  ].at(0);

  const channels = monitor.knownChannels;
  const incident = findIncidents(entries.map(({ line }) => line)).find((each) =>
    [...each.events, ...each.records].includes(chosen.line),
  );
  const stored = alarm && isAlarm(alarm.line) && !isLiveOnly(alarm.line);
  const fetched = stored ? monitor.sync.snapshots.get(alarm.line.seq) : undefined;
  const snapshot = fetched?.snapshot;
  // A later, bland record often follows the one that matters, so all are shown, in order.
  const shown = new Set([chosen, ...near(chosen, records).slice(0, MAX_RECORDS_SHOWN)]);
  return {
    alarm,
    order: incident && orderOf(incident.events, incident.records, channels)?.sentence,
    response: incident ? responseOf(incident) : [],
    snapshot,
    sorted: snapshot && sortTraces(snapshot, incident?.events.filter(isAlarm) ?? []),
    asked: !stored || fetched !== undefined,
    records: records.flatMap((entry): RecordView[] =>
      shown.has(entry) && entry.line.type === 'record'
        ? [{ entry, ...detailRecord(entry.line, channels) }]
        : [],
    ),
  };
}
