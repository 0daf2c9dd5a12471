/** The host's bounded copy of a board's events and fault records. */
import type { EventLine } from '../../firmware/protocol/lines.js';
import type { JournalLine } from '../evidence/incidents.js';
import type { Entry } from './views.js';

/** Each kind has its own bound, so that a flapping rail cannot push out a fault record. */
export const MAX_ENTRIES = { event: 1000, record: 1000, liveOnly: 100 };

/** The board's journal does not hold this line. */
export function isLiveOnly(line: JournalLine): boolean {
  return line.stored === false || (line.type === 'event' && line.repeat === true);
}

export class Journal {
  /** Rises with every change. */
  revision = 0;
  private kept: Record<keyof typeof MAX_ENTRIES, Entry[]> = { event: [], record: [], liveOnly: [] };

  /** Returns whether the line is new to us. */
  add(line: JournalLine, atMs: number | undefined): boolean {
    const kind = isLiveOnly(line) ? 'liveOnly' : line.type;
    const entries = this.kept[kind];
    let index = entries.length;
    if (kind !== 'liveOnly') {
      index = entries.findLastIndex((entry) => entry.line.seq <= line.seq) + 1;
      if (entries[index - 1]?.line.seq === line.seq) return false;
      if (index === 0 && entries.length === MAX_ENTRIES[kind]) return false;
    }
    if (line.type === 'event' && line.printedAs !== undefined) this.dropLiveCopy(line);
    entries.splice(index, 0, { id: ++this.revision, atMs, line });
    if (entries.length > MAX_ENTRIES[kind]) entries.shift();
    return true;
  }

  clear(): void {
    this.kept = { event: [], record: [], liveOnly: [] };
    this.revision++;
  }

  /** Oldest first. */
  entries(): Entry[] {
    return Object.values(this.kept)
      .flat()
      .sort((a, b) => a.line.seq - b.line.seq || a.id - b.id);
  }

  /** A repeat that turned out to last is now stored. An entry for a later, deeper value adds to it. */
  private dropLiveCopy({ printedAs, uptimeMs }: EventLine): void {
    this.kept.liveOnly = this.kept.liveOnly.filter(
      ({ line }) => line.seq !== printedAs || line.uptimeMs !== uptimeMs,
    );
  }
}
