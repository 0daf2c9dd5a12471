/** The incidents in what the server holds of a board's journal. */
import { accountOf, mostTelling, type Account } from '../evidence/account.js';
import { findIncidents, isTrouble, type Incident } from '../evidence/incidents.js';
import { isAlarm, simultaneousWith } from '../evidence/order.js';
import { sortTraces } from '../evidence/snapshots.js';
import { flatten } from '../report/html.js';
import { incidentBody } from '../report/incident.js';
import { isLiveOnly } from './journal.js';
import type { Monitor } from './monitor.js';
import type { JournalSync } from './sync.js';
import type { Entry, FaultFacts, FaultView } from './views.js';

const incidentsOf = (entries: Entry[]): Incident[] =>
  findIncidents(entries.map(({ line }) => line));

/** Tells each sign of trouble its incident, and each alarm those that came with it. */
export function annotate(entries: Entry[]): Entry[] {
  const byLine = new Map(entries.map((entry) => [entry.line, { ...entry }]));
  for (const { opening, events, records } of incidentsOf(entries)) {
    const alarms = events.filter(isAlarm);
    for (const line of [opening, ...events.filter(isTrouble), ...records]) {
      const entry = byLine.get(line)!;
      entry.incident = byLine.get(opening)!.id;
      if (isAlarm(line)) entry.simultaneous = simultaneousWith(line, alarms);
    }
  }
  return [...byLine.values()];
}

/** The first sign of the newest incident. */
export function lastFault(entries: Entry[]): Entry | undefined {
  const opening = incidentsOf(entries).at(-1)?.opening;
  return entries.find(({ line }) => line === opening);
}

/** `lead` is the entry whose samples are wanted. */
function factsOf(account: Account, lead: Entry, entries: Entry[], sync: JournalSync): FaultFacts {
  const { line } = lead;
  const isStored = isAlarm(line) && !isLiveOnly(line);
  const fetched = isStored ? sync.snapshots.get(line.seq) : undefined;
  const snapshot = fetched?.snapshot;
  const records = entries.filter((entry) => entry.line.type === 'record');
  return {
    alarm: line.type === 'event' ? lead : undefined,
    order: account.order?.sentence,
    response: account.response,
    snapshot,
    sorted: snapshot && sortTraces(snapshot, account.events.filter(isAlarm)),
    asked: !isStored || fetched !== undefined,
    records: account.records.map(({ seq, decoded }) => ({
      entry: records.find((entry) => entry.line.seq === seq)!,
      ...decoded,
    })),
  };
}

/** Nothing unless `id` is that of an entry that we still hold, and is part of an incident. */
export function faultView({ sync, knownChannels }: Monitor, id: number): FaultView | undefined {
  const entries = sync.entries();
  const chosen = entries.find((entry) => entry.id === id);
  const incident = incidentsOf(entries).find(({ events, records }) =>
    [...events, ...records].some((line) => line === chosen?.line),
  );
  if (!chosen || !incident) return undefined;
  const account = accountOf(incident, {
    journal: entries.map(({ line }) => line).filter((line) => line.type === 'event'),
    snapshots: [...sync.snapshots.values()].flatMap(({ snapshot }) => snapshot ?? []),
    channels: knownChannels,
    // The page gives times in the browser's zone, so its account has uptimes only.
    calendar: () => undefined,
  });
  // A cascade has a snapshot for each alarm, and the page is drawn again with each new entry.
  const telling = mostTelling(account.samples);
  const samples = account.samples.filter((each) => each === telling || each.alarm === chosen.line);
  const opening = entries.find(({ line }) => line === incident.opening)!;
  const { atMs, line } = opening;
  const { uptimeMs, title } = account;
  return {
    ...factsOf(account, isAlarm(chosen.line) ? chosen : opening, entries, sync),
    start: {
      ...opening,
      atMs: atMs && atMs + uptimeMs - line.uptimeMs,
      line: { ...line, uptimeMs },
    },
    title,
    body: flatten(incidentBody({ ...account, samples }, knownChannels, true)),
  };
}
