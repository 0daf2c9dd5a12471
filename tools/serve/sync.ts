/** Keeps a copy of the board's journal whole: live lines, what was missed, and the snapshots. */
import type { EventLine } from '../../firmware/protocol/lines.js';
import type { Device } from '../device/device.js';
import { rowsOf } from '../device/protocol.js';
import { calendarOf } from '../evidence/calendar.js';
import type { JournalLine } from '../evidence/incidents.js';
import { isAlarm } from '../evidence/order.js';
import { joinSnapshots, type Snapshot } from '../evidence/snapshots.js';
import { isLiveOnly, Journal } from './journal.js';
import { StepTimes } from './steps.js';
import { Tally } from './tally.js';
import type { Entry } from './views.js';

/** A line that the cable damaged leaves no sign, so we look at the journal this often anyway. */
const RECHECK_MS = 60_000;

/** A listing makes the board store its counts of repeats: a flapping rail would wear the flash. */
const RECHECK_AFTER_REPEAT_MS = 3_600_000;

/** The board stores a repeat that lasts, with its snapshot, and prints nothing when it does. */
const LASTING_MS = 2000;

export const MAX_SNAPSHOTS = 100;

/** The board stores a snapshot after its alarm, in parts. We ask until it has had this long. */
const SNAPSHOT_SETTLE_MS = 3000;
const SNAPSHOT_RETRY_MS = 1000;

const LISTINGS = [
  ['event', 'events'],
  ['record', 'faults'],
] as const;

interface Fetched {
  snapshot?: Snapshot;
  /** Infinite once the answer is final. */
  askAgainAtMs: number;
}

export class JournalSync {
  readonly journal = new Journal();
  /** By the `seq` of the alarm. */
  readonly snapshots = new Map<number, Fetched>();
  /** Leaves out what the journal held when we first listed it. */
  readonly tally = new Tally();
  readonly steps = new StepTimes();
  /** The last line of each listing. We have everything up to it. */
  private anchors: Partial<Record<JournalLine['type'], JournalLine>> = {};
  /** By channel: when we heard a repeat of its alarm that has not cleared. */
  private readonly repeating = new Map<string | undefined, number>();
  private listed = false;
  private dueAtMs = 0;

  constructor(
    private readonly device: Device,
    private readonly timeOf: (line: JournalLine) => number | undefined,
  ) {}

  /** `heardAtMs` is for a line that came unasked. */
  take(line: JournalLine, heardAtMs?: number): void {
    // A line may wait behind a long answer. Without a flash, though, two boots can share a number.
    const readAtMs = (line.stored === false ? undefined : this.timeOf(line)) ?? heardAtMs;
    const atMs = line.type === 'record' && line.foundAtStart ? undefined : readAtMs;
    if (heardAtMs !== undefined && line.type === 'event' && line.repeat && this.dueAtMs !== 0) {
      this.dueAtMs = heardAtMs + RECHECK_AFTER_REPEAT_MS;
    }
    if (line.type === 'event') this.steps.add(line);
    if (line.type === 'event' && heardAtMs !== undefined) this.followRepeat(line, heardAtMs);
    const isNew = this.journal.add(line, atMs);
    if (isNew && (heardAtMs !== undefined || this.listed)) this.tally.add(line, this.device.info!);
  }

  /** Oldest first. Those of a boot that we did not see are dated by that boot's `clock` event. */
  entries(): Entry[] {
    const entries = this.journal.entries();
    const calendar = calendarOf(
      entries.map(({ line }) => line).filter((line) => line.type === 'event'),
    );
    return entries.map((entry) => ({ ...entry, atMs: entry.atMs ?? calendar(entry.line) }));
  }

  noteMissed(): void {
    this.dueAtMs = 0;
  }

  /** One piece of work at most, so that readings keep coming in between. */
  async step(nowMs: number): Promise<void> {
    for (const [name, heardAtMs] of this.repeating) {
      if (nowMs - heardAtMs < LASTING_MS) continue;
      this.repeating.delete(name);
      this.noteMissed();
    }
    if (nowMs < this.dueAtMs) return this.fetchSnapshot(nowMs);
    this.dueAtMs = nowMs + RECHECK_MS;
    try {
      await this.catchUp();
    } catch (error) {
      this.noteMissed();
      throw error;
    }
  }

  private followRepeat({ kind, name, state, repeat }: EventLine, heardAtMs: number): void {
    if (kind === 'alarm' && repeat) this.repeating.set(name, heardAtMs);
    // An alarm that ends because its rail was switched off counts as lasting.
    else if (kind === 'warning' || (kind === 'clear' && state !== 'off'))
      this.repeating.delete(name);
  }

  private async catchUp(): Promise<void> {
    for (const [type, command] of LISTINGS) {
      // Asking for the anchor again shows whether this is still the same journal.
      const anchor = this.anchors[type];
      const reply = await this.device.command(
        anchor?.seq ? `${command} ${anchor.seq - 1}` : command,
      );
      if (!reply.done.ok) continue;
      const lines = rowsOf(reply, type);
      if (anchor && !lines.some((line) => sameStamp(line, anchor))) return this.startAfresh();
      for (const line of lines) this.take(line);
      const missedMeanwhile = this.dueAtMs === 0;
      if (!missedMeanwhile) this.anchors[type] = lines.at(-1);
    }
    this.listed = true;
  }

  /** Another board is on the port, or its flash was erased: its `seq` values mean other things. */
  private startAfresh(): void {
    this.journal.clear();
    this.snapshots.clear();
    this.steps.clear();
    this.anchors = {};
    this.listed = false;
    this.noteMissed();
  }

  private async fetchSnapshot(nowMs: number): Promise<void> {
    const alarms = this.journal
      .entries()
      .filter(({ line }) => isAlarm(line) && !isLiveOnly(line))
      .slice(-MAX_SNAPSHOTS);
    for (const seq of this.snapshots.keys()) {
      if (!alarms.some(({ line }) => line.seq === seq)) this.snapshots.delete(seq);
    }
    const due = alarms.findLast(
      ({ line }) => nowMs >= (this.snapshots.get(line.seq)?.askAgainAtMs ?? 0),
    );
    if (!due) return;
    const { seq } = due.line;
    const parts = rowsOf(await this.device.command(`snapshots ${seq}`), 'snapshot');
    const settled = nowMs - (due.atMs ?? 0) > SNAPSHOT_SETTLE_MS;
    this.snapshots.set(seq, {
      snapshot: joinSnapshots(parts).find(({ alarm }) => alarm === seq),
      askAgainAtMs: settled ? Infinity : nowMs + SNAPSHOT_RETRY_MS,
    });
    this.journal.revision++;
  }
}

const sameStamp = (a: JournalLine, b: JournalLine): boolean =>
  a.seq === b.seq && a.boot === b.boot && a.uptimeMs === b.uptimeMs;
