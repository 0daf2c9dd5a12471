/**
 * The journal as the rest of the firmware sees it: a queue of lines on their way to flash and
 * the console, and a little state that outlives a restart.
 */
import type { Flash } from '../../hal/hal.js';
import type { EventFields, RecordFields } from '../protocol/lines.js';
import type { Core } from '../core.js';
import { wake, type Task } from '../scheduler/scheduler.js';
import type { Snapshot } from './snapshot.js';

// Each stream has pages of its own, so events never take the records' half of the flash.
export const STREAM_RECORDS = 0;
export const STREAM_EVENTS = 1;
// What else a page can be.
export const PAGE_UNUSED = 2;
export const PAGE_SPARE = 3;
export const PAGE_BAD = 4;

/** Two streams, a spare, and one to turn to. */
const FEWEST_PAGES = 4;
const QUEUE_LIMIT = 48;
/** The longest that anything waits for its state to reach a flash that may be dead. */
export const SAVE_PATIENCE_US = 500_000;

/** Keys contain a space, so that none is a name that an object inherits. */
export type Saved = Record<string, number | string | number[]>;

export interface Post {
  event?: EventFields;
  snapshot?: Snapshot;
  /** In the records stream: a record, the log cursors that go with it, or both. */
  record?: RecordFields;
  cursors?: Saved;
  uptimeUs: number;
  /** It has been told from a repeat. */
  sorted?: boolean;
  /** Set once the write has been tried. */
  succeeded?: boolean;
}

export interface Journal {
  queue: Post[];
  /** The flash has been read, so the saved state is known. */
  mounted: boolean;
  /** The state of the events stream has changed since it was last written. */
  dirty: boolean;
  /** By stream: its state, its newest page, and where in that page the next entry goes. */
  saved: Saved[];
  heads: number[];
  ends: number[];
  /** By page: its stream or PAGE_ kind, and the serial of its first entry. */
  owners: Uint8Array;
  serials: Uint32Array;
  serial: number;
  lastSeq: number;
  bootCount: number;
  /** Tries of the present entry that failed; pages given up since a write last worked. */
  misses: number;
  sacrificed: number;
  /** Rounds of trying failed pages again since then, and when the next may be. */
  retries: number;
  retryUs: number;
  /** See repeats.ts. */
  keys: string[];
  tallies: number[];
  flushUs: number;
  flushGapUs: number;
  lastEventUs: number;
  unlisted: number;
  spentBytes: number;
  spentUs: number;
  /** Snapshots whose alarms are stored. */
  snapshots: Snapshot[];
  lostEvents: number;
  flashErrors: number;
  flashErases: number;
  task?: Task<Core>;
}

export function createJournal(flash: Flash): Journal {
  const pages = flash.pageCount < FEWEST_PAGES ? 0 : flash.pageCount;
  return {
    queue: [],
    mounted: false,
    dirty: false,
    saved: [{}, {}],
    heads: [-1, -1],
    ends: [0, 0],
    owners: new Uint8Array(pages),
    serials: new Uint32Array(pages),
    serial: 0,
    lastSeq: 0,
    bootCount: 0,
    misses: 0,
    sacrificed: 0,
    retries: 0,
    retryUs: 0,
    keys: [],
    tallies: [],
    flushUs: 0,
    flushGapUs: 0,
    lastEventUs: 0,
    unlisted: 0,
    spentBytes: 0,
    spentUs: 0,
    snapshots: [],
    lostEvents: 0,
    flashErrors: 0,
    flashErases: 0,
  };
}

export function post(core: Core, item: Post): Post {
  core.journal.queue.push(item);
  wake(core, core.journal.task);
  return item;
}

/** Queues an event. The journal's task stores it, and then prints it. */
export function report(core: Core, event: EventFields, snapshot?: Snapshot): void {
  if (core.journal.queue.length >= QUEUE_LIMIT) core.journal.lostEvents++;
  else post(core, { event, snapshot, uptimeUs: core.nowUs });
}

export function recall<Value extends Saved[string]>(core: Core, key: string): Value | undefined {
  return core.journal.saved[STREAM_EVENTS][key] as Value | undefined;
}

/** Saves a value, or with none removes it. It is in flash when `journal.dirty` is false again. */
export function remember(core: Core, key: string, value?: Saved[string]): void {
  const saved = core.journal.saved[STREAM_EVENTS];
  if (saved[key] === value) return;
  if (value === undefined) delete saved[key];
  else saved[key] = value;
  core.journal.dirty = true;
  wake(core, core.journal.task);
}
