/**
 * The journal as the rest of the firmware sees it: a queue of lines on their way to flash, and a
 * little state that outlives a restart. Its task stores one entry a step.
 */
import type { EventFields, Outcome, RecordFields } from '../protocol/lines.js';
import { PRIORITY_JOURNAL } from '../scheduler/priorities.js';
import { AT_ONCE, WHEN_WOKEN, startJob, type Scheduler } from '../scheduler/scheduler.js';
import {
  appendEvent,
  isEventPost,
  seqLimitKey,
  setSaved,
  storeEvent,
  storePart,
  storeRecord,
  type Attachment,
  type Clerk,
  type EventPost,
  type RecordPost,
} from './clerk.js';
import type { Storage } from './entry.js';
import { mount } from './mount.js';
import { prepareSpare } from './pages.js';
import { openReader, type Reader } from './reader.js';
import { createRepeats } from './repeats.js';
import { PAGE_SPARE, STREAM_EVENTS, STREAM_RECORDS, createRing } from './ring.js';
import { NUMBER_CODEC, decodeFrom, savedKey, type SavedKey, type SavedState } from './saved.js';

const QUEUE_LIMIT = 48;
/** The longest that anything waits for its state to reach a flash that may be dead. */
export const SAVE_PATIENCE_US = 500_000;
/** How often it looks meanwhile. */
export const SAVE_POLL_US = 500;
const HELD_POLL_US = 200;
/** Between looks at whether an erase would still be in the way, or a failing flash works again. */
const LATER_US = 100_000;
/** Mounts that may throw before the firmware goes on without its flash. */
const MOUNT_TRIES = 3;

/** Where events go. */
export interface EventLog {
  /** Queues an event. It is stored, and then printed. */
  report(event: EventFields, attachment?: Attachment): void;
}

/** State that outlives a restart. */
export interface Memory {
  /** The flash has been read, so `recall` knows what an earlier life saved. */
  isMounted(): boolean;
  recall<Value>(key: SavedKey<Value>): Value | undefined;
  /** Saves a value, or with none removes it. It is in flash when `isSaved` holds again. */
  remember<Value>(key: SavedKey<Value>, value?: Value): void;
  isSaved(): boolean;
}

/** The records' stream. Its state changes only together with an entry. */
export interface RecordLog {
  recallWithRecords<Value>(key: SavedKey<Value>): Value | undefined;
  /** Stores a value, and a record if there is one, in one entry. */
  store<Value>(
    key: SavedKey<Value>,
    value: Value,
    record: RecordFields | undefined,
    onDone: (stored: boolean) => void,
  ): void;
  /** Takes a value as true, whether or not the flash ever does. */
  assume<Value>(key: SavedKey<Value>, value: Value): void;
}

export interface Journal extends EventLog, Memory, RecordLog {
  /** Lines that wait for the flash, and attachments that are not all stored. */
  backlog(): number;
  attachments(): number;
  /** No write is made before then, so that something more urgent can go first. */
  holdWrites(untilUs: number): void;
  /** An erase stops everything for tens of milliseconds. While held, one is made only for room. */
  holdErases(held: boolean): void;
  /** Queues the counts of repeats ahead of their time, if the flash can afford that. */
  flushCounts(): void;
  read(records: boolean, wanted: (seq: number) => boolean): Reader;
  bootCount(): number;
  counters(): Pick<Outcome, 'lostEvents' | 'flashErrors' | 'flashErases'>;
}

export interface JournalParts {
  storage: Storage;
  scheduler: Scheduler;
  /** How many kinds of event are told apart when repeats are counted. */
  kindLimit: number;
  /** The first event of this life. */
  bootEvent(): EventFields;
  onMounted(): void;
  /** Each line, once it is in flash or known not to be. */
  onLine(text: string): void;
}

export function createJournal(parts: JournalParts): Journal {
  const scheduler = parts.scheduler;
  const ring = createRing(parts.storage);
  const flashBytes = ring.owners.length * parts.storage.flash.pageBytes;
  const repeats = createRepeats(scheduler, flashBytes, parts.kindLimit);
  const queue: (EventPost | RecordPost)[] = [];
  let mounted = false;
  let writesHeldUs = 0;
  let erasesHeld = false;
  let lostEvents = 0;

  function post(item: EventPost | RecordPost): void {
    queue.push(item);
    scheduler.wake(task);
  }

  function recall<Value>(key: SavedKey<Value>): Value | undefined {
    return decodeFrom(ring.saved[STREAM_EVENTS], key);
  }

  function remember<Value>(key: SavedKey<Value>, value?: Value): void {
    if (setSaved(clerk, key, value)) scheduler.wake(task);
  }

  function postCounts(): void {
    repeats.takeCounts().forEach((event) => post({ event, uptimeUs: scheduler.nowUs }));
  }

  function startBoot(found: SavedState[]): void {
    const bootKey = savedKey('boot count', NUMBER_CODEC);
    // What was saved while the flash was being read is the newer.
    Object.assign(found[STREAM_EVENTS], ring.saved[STREAM_EVENTS]);
    ring.saved = found;
    ring.lastSeq = Math.max(ring.lastSeq, recall(seqLimitKey()) || 0);
    clerk.bootCount = (recall(bootKey) || 0) + 1;
    remember(bootKey, clerk.bootCount);
    queue.unshift({ event: parts.bootEvent(), uptimeUs: 0 });
    mounted = true;
    parts.onMounted();
  }

  function startMount(): number {
    if (task.failures >= MOUNT_TRIES) {
      ring.owners = new Uint8Array(0);
      ring.heads = [-1, -1];
    }
    return startJob(task, mount(ring, startBoot));
  }

  function step(): number {
    const nowUs = scheduler.nowUs;
    if (!mounted) return startMount();
    if (nowUs < writesHeldUs) return nowUs + HELD_POLL_US;
    if (repeats.flushUs() && nowUs >= repeats.flushUs()) postCounts();
    const first = queue[0];
    if (first) {
      if (isEventPost(first) ? storeEvent(clerk, first) : storeRecord(clerk, first)) queue.shift();
      return AT_ONCE;
    }
    if (clerk.dirty) {
      return appendEvent(clerk, ring.lastSeq, '') === false ? nowUs + LATER_US : AT_ONCE;
    }
    if (clerk.attached.length) return nowUs + storePart(clerk);
    if (ring.owners.length && ring.owners.indexOf(PAGE_SPARE) < 0) {
      const job = erasesHeld ? undefined : prepareSpare(ring, nowUs);
      return job ? startJob(task, job) : nowUs + LATER_US;
    }
    return repeats.flushUs() || WHEN_WOKEN;
  }

  const task = scheduler.add({ name: 'journal', priority: PRIORITY_JOURNAL, deadlineUs: 0, step });
  const clerk: Clerk = {
    ring,
    repeats,
    clock: scheduler,
    task,
    onLine: parts.onLine,
    bootCount: 0,
    dirty: false,
    attached: [],
  };

  return {
    backlog: () => queue.length,
    isMounted: () => mounted,
    isSaved: () => !clerk.dirty,
    recall,
    remember,
    report(event, attachment) {
      if (queue.length >= QUEUE_LIMIT) lostEvents++;
      else post({ event, attachment, uptimeUs: scheduler.nowUs });
    },
    recallWithRecords: (key) => decodeFrom(ring.saved[STREAM_RECORDS], key),
    store(key, value, record, onDone) {
      const state: SavedState = {};
      state[key.text] = key.codec.encode(value);
      post({ record, state, uptimeUs: scheduler.nowUs, onDone });
    },
    assume(key, value) {
      ring.saved[STREAM_RECORDS][key.text] = key.codec.encode(value);
    },
    attachments: () =>
      clerk.attached.length + queue.filter((item) => isEventPost(item) && item.attachment).length,
    holdWrites(untilUs) {
      writesHeldUs = untilUs;
    },
    holdErases(held) {
      erasesHeld = held;
    },
    flushCounts() {
      if (repeats.flushUs() && repeats.spend(0)) postCounts();
    },
    read: (records, wanted) => openReader(ring, records ? STREAM_RECORDS : STREAM_EVENTS, wanted),
    bootCount: () => clerk.bootCount,
    counters: () => ({ lostEvents, flashErrors: ring.flashErrors, flashErases: ring.flashErases }),
  };
}
