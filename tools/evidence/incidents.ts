/** Sorts a journal into incidents: what went wrong together, and what the board did about it. */
import type { EventLine, RecordLine } from '../../firmware/protocol/lines.js';
import { isWarningAction } from '../words/tones.js';

export type JournalLine = EventLine | RecordLine;

/** A record has no time of its own, only that of its harvest, so lines belong by nearness. */
export const NEAR_MS = 2000;

export interface Incident {
  boot: number;
  /** The uptimes of its first and last sign of trouble. */
  startMs: number;
  endMs: number;
  /** The first sign of trouble: an event where there is one. */
  opening: JournalLine;
  /** In the order in which they happened, with what came just before and after. */
  events: EventLine[];
  records: RecordLine[];
}

/** These may come long after the fault that they answer, and name its channel. */
const SEQUELS = ['retry', 'latch', 'unlatch', 'release', 'forgiven'];
const ROUTINE = ['clock', 'repeats'];

/** A folded entry is written some time after its repeats, and a step after its output was switched. */
export const momentOf = (line: JournalLine): number =>
  (line.type === 'event' ? (line.firstMs ?? line.switchedMs) : undefined) ?? line.uptimeMs;

export function isTrouble(line: JournalLine): boolean {
  if (line.type === 'record') return true;
  if (line.kind === 'power') return line.state === 'failed';
  return line.kind === 'alarm' || (line.kind === 'action' && !isWarningAction(line));
}

/** Records with the same key say the same. */
export const recordKey = ({ chip, raw }: RecordLine): string => `${chip} ${raw}`;

/** A moment at which an incident was under way. */
interface Mark {
  atMs: number;
  incident: Incident;
}

function openedBy(opening: JournalLine): Incident {
  const atMs = momentOf(opening);
  return { boot: opening.boot, startMs: atMs, endMs: atMs, opening, events: [], records: [] };
}

/** Gives each sign of trouble and each sequel its incident. The lines are of one boot, in order. */
function placeTroubles(lines: JournalLine[]): { homes: Map<JournalLine, Incident>; marks: Mark[] } {
  const homes = new Map<JournalLine, Incident>();
  const marks: Mark[] = [];
  const lastNaming = new Map<string | undefined, Incident>();
  const inAlarm = new Map<string | undefined, Incident>();
  const lastRecords = new Map<string, Mark>();
  const underWay = (mark: Mark | undefined, atMs: number): Incident | undefined =>
    mark && atMs - mark.atMs <= NEAR_MS ? mark.incident : undefined;

  function extend(incident: Incident, atMs: number): Incident {
    marks.push({ atMs, incident });
    incident.endMs = atMs;
    return incident;
  }

  /** A record that comes again and again must not draw the next fault into its incident. */
  function placeRecord(record: RecordLine, atMs: number): Incident {
    const same = lastRecords.get(recordKey(record));
    const lasting = [...inAlarm.values()].find((each) => each === same?.incident);
    const incident =
      underWay(marks.at(-1), atMs) ?? underWay(same, atMs) ?? lasting ?? openedBy(record);
    lastRecords.set(recordKey(record), { atMs, incident });
    return incident === same?.incident ? incident : extend(incident, atMs);
  }

  function placeEvent(event: EventLine, atMs: number): Incident | undefined {
    const { kind, name } = event;
    // A `clear` may also end a mere warning.
    const isSequel = kind === 'clear' ? inAlarm.delete(name) : SEQUELS.includes(kind);
    const earlier = isSequel ? lastNaming.get(name) : undefined;
    // What goes wrong in a retry is part of the fault that it answers, however long the wait.
    if (earlier) return kind === 'retry' ? extend(earlier, atMs) : earlier;
    if (!isTrouble(event) && kind !== 'latch') return undefined;
    const incident = underWay(marks.at(-1), atMs) ?? openedBy(event);
    if (incident.opening.type === 'record') incident.opening = event;
    if (kind === 'alarm' && event.count === undefined) inAlarm.set(name, incident);
    lastNaming.set(name, incident);
    return extend(incident, atMs);
  }

  for (const line of lines) {
    const atMs = momentOf(line);
    const home = line.type === 'record' ? placeRecord(line, atMs) : placeEvent(line, atMs);
    if (home) homes.set(line, home);
  }
  return { homes, marks };
}

/** One boot's lines. Records that were in a chip before it began have nothing to do with the rest. */
function incidentsOfBoot(all: JournalLine[]): Incident[] {
  const older = all.filter((line) => line.type === 'record').filter((line) => line.foundAtStart);
  const lines = all
    .filter((line) => line.type === 'event' || !line.foundAtStart)
    .sort((a, b) => momentOf(a) - momentOf(b));
  const { homes, marks } = placeTroubles(lines);
  let nearest = 0;
  for (const line of lines) {
    if (line.type === 'event' && ROUTINE.includes(line.kind)) continue;
    const distanceMs = (at: number): number => Math.abs(marks[at]?.atMs - momentOf(line));
    while (distanceMs(nearest + 1) <= distanceMs(nearest)) nearest++;
    const home =
      homes.get(line) ?? (distanceMs(nearest) <= NEAR_MS ? marks[nearest].incident : undefined);
    if (line.type === 'record') home?.records.push(line);
    else home?.events.push(line);
  }
  const before = older.length > 0 ? [{ ...openedBy(older[0]), records: older }] : [];
  return [...before, ...new Set(marks.map(({ incident }) => incident))];
}

/** Oldest first. */
export function findIncidents(lines: JournalLine[]): Incident[] {
  const byBoot = new Map<number, JournalLine[]>();
  for (const line of lines.toSorted((a, b) => a.seq - b.seq)) {
    if (!byBoot.has(line.boot)) byBoot.set(line.boot, []);
    byBoot.get(line.boot)?.push(line);
  }
  return [...byBoot.values()].flatMap(incidentsOfBoot);
}
