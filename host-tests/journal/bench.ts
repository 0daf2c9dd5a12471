/** The journal alone: an array for a flash, a scheduler on a plain clock, and no chip or console. */
import { crc32 } from 'node:zlib';
import { createJournal, type Journal } from '../../firmware/journal/journal.js';
import type { EventFields, EventLine } from '../../firmware/protocol/lines.js';
import { createScheduler } from '../../firmware/scheduler/scheduler.js';

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

const PAGE_BYTES = 4096;
const PAGES = 16;
/** The most that the monitor lets wait for the flash, on any board. */
const MOST_SNAPSHOTS = 8;
const LIMIT_MILLIVOLTS = 950;

export class JournalBench {
  journal!: Journal;
  /** The last lines that it handed on. */
  printed: string[] = [];
  /** Erases of each page. */
  wear = new Array<number>(PAGES).fill(0);
  /** The sizes of the writes of the step that wrote the most. */
  busiestStep: number[] = [];
  /** The parts of each attachment. */
  parts: object[] = [{ samples: [['filler'.repeat(50)]] }];
  readonly bytes = new Uint8Array(PAGES * PAGE_BYTES).fill(0xff);
  protected readonly thrown: unknown[] = [];
  private writes: number[] = [];
  private nowUs = 0;
  private bootUs = 0;
  private wake = { atUs: Infinity, run: () => {} };

  /** With `isAllOff`, it keeps a reserve of erased pages. */
  constructor(
    private readonly kindLimit = 32,
    private readonly isAllOff?: () => boolean,
    private readonly railLimit = 10,
  ) {
    this.boot('power-on');
  }

  get uptimeMs(): number {
    return (this.nowUs - this.bootUs) / 1000;
  }

  /** A new life, with nothing of the last but the flash. */
  boot(reason = 'brown-out'): void {
    const scheduler = createScheduler({
      nowUs: () => this.nowUs,
      wakeAfter: (us, run) => void (this.wake = { atUs: this.nowUs + us, run }),
      feedWatchdog() {},
    });
    const flash = {
      pageBytes: PAGE_BYTES,
      pageCount: PAGES,
      read: (at: number, into: Uint8Array) => into.set(this.bytes.subarray(at, at + into.length)),
      write: (at: number, data: Uint8Array) => {
        for (let i = 0; i < data.length; i++) this.bytes[at + i] &= data[i];
        this.writes.push(data.length);
      },
      erase: (page: number) => {
        this.bytes.fill(0xff, page * PAGE_BYTES, (page + 1) * PAGE_BYTES);
        this.wear[page]++;
      },
    };
    this.journal = createJournal({
      storage: { flash, crc32 },
      scheduler,
      railLimit: this.railLimit,
      kindLimit: this.kindLimit,
      bootEvent: () => ({ kind: 'boot', reason }),
      onMounted() {},
      isAllOff: this.isAllOff,
      onLine: (text) => {
        if (this.printed.push(text) > 2000) this.printed.splice(0, 1000);
      },
    });
    this.bootUs = this.nowUs;
    scheduler.start((_, error) => this.thrown.push(error));
    this.run(1);
  }

  run(ms: number): void {
    const endUs = this.nowUs + 1000 * ms;
    while (this.wake.atUs <= endUs) this.step();
    // The scheduler learns the time from a step, as it would from the step that reports an event.
    this.nowUs = this.wake.atUs = endUs;
    this.step();
  }

  private step(): void {
    this.nowUs = this.wake.atUs;
    this.writes = [];
    this.wake.run();
    if (this.thrown.length > 0) throw this.thrown[0];
    const sum = (sizes: number[]) => sizes.reduce((a, b) => a + b, 0);
    if (this.writes.length > 1)
      throw new Error(`One step wrote ${this.writes.join(' and ')} bytes`);
    if (sum(this.writes) > sum(this.busiestStep)) this.busiestStep = this.writes;
  }

  report(event: EventFields): void {
    this.journal.report(event);
    this.run(1);
  }

  /** Begins an excursion below a limit of 950 mV. */
  fall(name: string, millivolts: number): void {
    const sinceMs = Math.floor(this.uptimeMs) - 10;
    const event = {
      kind: 'alarm',
      name,
      state: 'under',
      millivolts,
      limit: LIMIT_MILLIVOLTS,
      sinceMs,
    };
    this.journal.beginExcursion(event, LIMIT_MILLIVOLTS - millivolts, () => {
      if (this.journal.attachments() >= MOST_SNAPSHOTS) return undefined;
      let told = 0;
      return {
        nextPart: (alarm) => JSON.stringify({ type: 'snapshot', ...this.parts[told++], alarm }),
        isComplete: () => told === this.parts.length,
        gapUs: () => 5000,
      };
    });
  }

  sink(name: string, millivolts: number): void {
    this.journal.deepenExcursion(
      { kind: 'alarm', name, millivolts },
      LIMIT_MILLIVOLTS - millivolts,
    );
  }

  recover(name: string): void {
    this.journal.endExcursion(name);
    this.journal.report({ kind: 'clear', name, state: 'ok', millivolts: 1000 });
  }

  dips(times: number, { name = 'core', millivolts = 945, forMs = 50, everyMs = 100 } = {}): void {
    for (let i = 0; i < times; i++) {
      this.fall(name, millivolts);
      this.run(forMs);
      this.recover(name);
      this.run(everyMs - forMs);
    }
  }

  /** So many records that they have their whole half of the flash. */
  fillWithRecords(): void {
    const key = { text: 'log u1', codec: { encode: Number, decode: Number } };
    for (let i = 0; i < 600; i++) {
      this.journal.store(key, i, { chip: 'u1', raw: '00'.repeat(7) }, () => {});
      this.run(1);
    }
  }

  /** So many events, each of its own kind and well apart, that the ring has turned. */
  fillWithHistory(count = 450): void {
    for (let i = 0; i < count; i++) {
      this.report({ kind: 'note', name: `history${i}`, message: 'x'.repeat(40) });
      this.run(61 * SECOND);
    }
  }

  lines(type: string): (EventLine & { alarm?: number })[] {
    const next = this.journal.read(type === 'record', () => true);
    const lines = [];
    for (let text; (text = next()) !== undefined;) if (text) lines.push(JSON.parse(text));
    return lines.filter((line) => line.type === type);
  }

  events(...kinds: string[]): EventLine[] {
    return this.lines('event').filter(({ kind }) => !kinds.length || kinds.includes(kind));
  }

  /** The alarms that have an entry of their own and their whole attachment. */
  alarmsInFull(): EventLine[] {
    const parts = this.lines('snapshot');
    return this.events('alarm').filter(
      ({ seq }) => parts.filter(({ alarm }) => alarm === seq).length === this.parts.length,
    );
  }
}
