/** Sorts a journal into incidents: what went wrong together, and what the board did about it. */
import type { EventLine, RecordLine } from '../../firmware/protocol/lines.js';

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
  /** In the journal's order, with what came just before and after. */
  events: EventLine[];
  records: RecordLine[];
}

/** These may come long after the fault that they answer, and name its channel. */
const SEQUELS = ['retry', 'latch', 'unlatch', 'forgiven'];
const ROUTINE = ['clock', 'repeats'];

/** A folded entry is written some time after the repeats that it stands for. */
const momentOf = (line: JournalLine): number =>
  (line.type === 'event' ? line.firstMs : undefined) ?? line.uptimeMs;

export function isTrouble(line: JournalLine): boolean {
  if (line.type === 'record') return true;
  if (line.kind === 'power') return line.state === 'failed';
  return line.kind === 'alarm' || line.kind === 'action';
}

/** One boot's lines. */
function incidentsOfBoot(lines: JournalLine[]): Incident[] {
  const incidents: Incident[] = [];
  const homes = new Map<JournalLine, Incident>();
  const inTime = lines.toSorted((a, b) => momentOf(a) - momentOf(b));
  const lastNaming = new Map<string | undefined, Incident>();
  const inAlarm = new Set<string | undefined>();
  for (const line of inTime) {
    const atMs = momentOf(line);
    const event = line.type === 'event' ? line : undefined;
    // A `clear` may also end a mere warning.
    const ends = event?.kind === 'clear' && inAlarm.delete(event.name);
    if (event?.kind === 'alarm') inAlarm.add(event.name);
    const earlier =
      event && (ends || SEQUELS.includes(event.kind)) ? lastNaming.get(event.name) : undefined;
    if (earlier) homes.set(line, earlier);
    if (earlier || !(isTrouble(line) || event?.kind === 'latch')) continue;
    let incident = incidents.at(-1);
    if (!incident || atMs - incident.endMs > NEAR_MS) {
      const { boot } = line;
      incident = { boot, startMs: atMs, endMs: atMs, opening: line, events: [], records: [] };
      incidents.push(incident);
    }
    incident.endMs = atMs;
    if (event && incident.opening.type === 'record') incident.opening = event;
    if (event) lastNaming.set(event.name, incident);
    homes.set(line, incident);
  }

  for (const line of lines) {
    if (line.type === 'event' && ROUTINE.includes(line.kind)) continue;
    const atMs = momentOf(line);
    const home =
      homes.get(line) ??
      incidents.find(({ startMs, endMs }) => atMs >= startMs - NEAR_MS && atMs <= endMs + NEAR_MS);
    if (line.type === 'record') home?.records.push(line);
    else home?.events.push(line);
  }
  return incidents;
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
