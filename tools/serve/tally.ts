/** Counts alarms and fault records, so that one which falls between two scrapes still shows. */
import type { DeviceInfo } from '../device/protocol.js';
import type { JournalLine } from '../evidence/incidents.js';

function raise(counts: Map<string, number>, name: string, by: number): void {
  counts.set(name, (counts.get(name) ?? 0) + by);
}

export class Tally {
  /** By channel. */
  readonly alarms = new Map<string, number>();
  /** By chip. */
  readonly records = new Map<string, number>();
  /** Repeats that we heard live. The journal will report them again, in a `count`. */
  private readonly heard = new Map<string, number>();

  /** Only names that the board lists are counted, which bounds the maps. */
  add(line: JournalLine, { chips, channels }: DeviceInfo): void {
    if (line.type === 'record') {
      if (chips.some(({ name }) => name === line.chip)) raise(this.records, line.chip, 1);
      return;
    }
    // The board's own tally of repeats does not survive a restart.
    if (line.kind === 'boot') this.heard.clear();
    const name = channels.find((channel) => channel.name === line.name)?.name;
    if (line.kind !== 'alarm' || name === undefined) return;
    const counted = Math.min(line.count ?? (line.printedAs ? 1 : 0), this.heard.get(name) ?? 0);
    raise(this.heard, name, line.repeat ? 1 : -counted);
    raise(this.alarms, name, (line.count ?? 1) - counted);
  }
}
