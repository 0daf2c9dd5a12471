/** Counts alarms and fault records, so that one which falls between two scrapes still shows. */
import type { DeviceInfo } from '../device/protocol.js';
import type { JournalLine } from '../evidence/incidents.js';

function raise(counts: Map<string, number>, name: string, by: number): void {
  counts.set(name, (counts.get(name) ?? 0) + by);
}

/** An alarm is stored again within seconds of itself, so few need to be remembered. */
const MAX_REMEMBERED = 1000;

export class Tally {
  /** By channel. */
  readonly alarms = new Map<string, number>();
  /** By chip. */
  readonly records = new Map<string, number>();
  /** Repeats that we heard live. The journal will report them again, in a `count`. */
  private readonly heard = new Map<string, number>();
  /** The `seq` under which each alarm that the journal holds in full was first printed. */
  private readonly stored = new Set<number>();

  /** Only names that the board lists are counted, which bounds the maps. */
  add(line: JournalLine, { chips, channels }: DeviceInfo): void {
    if (line.type === 'record') {
      if (chips.some(({ name }) => name === line.chip))
        raise(this.records, line.chip, line.count ?? 1);
      return;
    }
    // The board's own tally of repeats does not survive a restart.
    if (line.kind === 'boot') {
      this.heard.clear();
      this.stored.clear();
    }
    const name = channels.find((channel) => channel.name === line.name)?.name;
    if (line.kind !== 'alarm' || name === undefined) return;
    if (!line.repeat && line.count === undefined && !this.isFirstEntry(line.printedAs ?? line.seq))
      return;
    const counted = Math.min(line.count ?? (line.printedAs ? 1 : 0), this.heard.get(name) ?? 0);
    raise(this.heard, name, line.repeat ? 1 : -counted);
    raise(this.alarms, name, (line.count ?? 1) - counted);
  }

  /** An alarm that sinks further gets an entry each time that its depth doubles. */
  private isFirstEntry(seq: number): boolean {
    if (this.stored.has(seq)) return false;
    this.stored.add(seq);
    const [oldest] = this.stored;
    if (this.stored.size > MAX_REMEMBERED) this.stored.delete(oldest);
    return true;
  }
}
