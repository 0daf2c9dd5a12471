/**
 * The journal as the rest of the firmware sees it: a queue of lines on their way to flash, and a
 * little state that outlives a restart. Its task stores one entry a step.
 */
import type { EventFields } from '../protocol/lines.js';
import { PRIORITY_JOURNAL } from '../scheduler/priorities.js';
import { AT_ONCE, startJob, type Scheduler } from '../scheduler/scheduler.js';
import {
  appendEvent,
  isEventPost,
  seqLimitKey,
  setSaved,
  startSpare,
  storeEvent,
  storePart,
  storeRecord,
  type Clerk,
  type EventPost,
  type RecordPost,
} from './clerk.js';
import type { Storage } from './entry.js';
import type { Journal } from './interfaces.js';
import { mount } from './mount.js';
import { createOnsets } from './onsets.js';
import { prepareSpare } from './pages.js';
import { openReader } from './reader.js';
import { createRepeats } from './repeats.js';
import { PAGE_SPARE, STREAM_EVENTS, STREAM_RECORDS, createRing } from './ring.js';
import { NUMBER_CODEC, decodeFrom, savedKey, type SavedKey, type SavedState } from './saved.js';
import { createSorter, type Attach, type Excursion } from './sorter.js';

export type { EventLog, ExcursionLog, Journal, Memory, RecordLog } from './interfaces.js';

const QUEUE_LIMIT = 48;
/** The longest that anything waits for its state to reach a flash that may be dead. */
export const SAVE_PATIENCE_US = 500_000;
/** How often it looks meanwhile. */
export const SAVE_POLL_US = 500;
/** Between looks at whether an erase would still be in the way, or a failing flash works again. */
const LATER_US = 100_000;
/** Mounts that may throw before the firmware goes on without its flash. */
const MOUNT_TRIES = 3;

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
  const ring = createRing(parts.storage, scheduler.noteStall);
  const flashBytes = ring.owners.length * parts.storage.flash.pageBytes;
  const queue: (EventPost | RecordPost)[] = [];
  let mounted = false;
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

  function postEvent(item: EventPost): boolean {
    const room = queue.length < QUEUE_LIMIT;
    if (room) post(item);
    else lostEvents++;
    return room;
  }

  function beginExcursion(event: EventFields, depth: number, attach?: Attach): void {
    const excursion: Excursion = {
      event,
      attachment: attach && attach(),
      uptimeUs: scheduler.nowUs,
      attach,
      depth,
      worst: event,
      toldDepth: depth,
    };
    sorter.end(event.name);
    if (postEvent(excursion)) sorter.follow(excursion);
  }

  function startBoot(found: SavedState[]): void {
    const bootKey = savedKey('boot count', NUMBER_CODEC);
    // What was saved while the flash was being read is the newer.
    Object.assign(found[STREAM_EVENTS], ring.saved[STREAM_EVENTS]);
    ring.saved = found;
    ring.lastSeq = Math.max(ring.lastSeq, recall(seqLimitKey()) || 0);
    clerk.bootCount = (recall(bootKey) || 0) + 1;
    remember(bootKey, clerk.bootCount);
    const event = parts.bootEvent();
    if (clerk.bootCount > 1) onsets.noteRestart(event.reason || '');
    queue.unshift({ event, uptimeUs: 0 });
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

  function putFirst(posts: EventPost[]): void {
    for (let at = posts.length - 1; at >= 0; at--) queue.unshift(posts[at]);
  }

  /** Settles what the next entry is. One that has been settled keeps its place until it is stored. */
  function arrangeQueue(): void {
    const first = queue[0];
    if (first && isEventPost(first) && first.sorted) return;
    const late = sorter.review();
    if (late.length) putFirst(late);
    else if (first && isEventPost(first)) putFirst(sorter.decide(first));
    else if (!first && !clerk.attached.length) {
      const event = repeats.takeCount();
      if (event) queue.push({ event, uptimeUs: scheduler.nowUs, sorted: true });
    }
  }

  function step(): number {
    const nowUs = scheduler.nowUs;
    if (!mounted) return startMount();
    const loopEndUs = onsets.endLoops(nowUs);
    arrangeQueue();
    const first = queue[0];
    if (first && !clerk.stateIsNext) {
      if (isEventPost(first) && !first.event.repeat) onsets.noteEntry(nowUs);
      if (isEventPost(first) ? storeEvent(clerk, first) : storeRecord(clerk, first)) queue.shift();
      return AT_ONCE;
    }
    if (clerk.dirty) {
      const lost = appendEvent(clerk, ring.lastSeq, '') === false;
      return lost && !first ? nowUs + LATER_US : AT_ONCE;
    }
    if (clerk.attached.length) return nowUs + storePart(clerk);
    if (ring.owners.length && ring.owners.indexOf(PAGE_SPARE) < 0) {
      const job = erasesHeld ? undefined : prepareSpare(ring, nowUs);
      return job ? startSpare(clerk, job) : nowUs + LATER_US;
    }
    return Math.min(repeats.dueUs(), sorter.dueUs(), loopEndUs);
  }

  const task = scheduler.add({ name: 'journal', priority: PRIORITY_JOURNAL, deadlineUs: 0, step });
  const onsets = createOnsets(ring, remember);
  const repeats = createRepeats(scheduler, onsets, flashBytes, parts.kindLimit);
  const sorter = createSorter(repeats, scheduler);
  const clerk: Clerk = {
    ring,
    repeats,
    clock: scheduler,
    task,
    onLine: parts.onLine,
    bootCount: 0,
    dirty: false,
    stateIsNext: false,
    attached: [],
  };

  return {
    backlog: () => queue.length + (repeats.dueUs() ? 0 : 1),
    isMounted: () => mounted,
    isSaved: () => !clerk.dirty,
    recall,
    remember,
    report(event, attachment) {
      postEvent({ event, attachment, uptimeUs: scheduler.nowUs });
    },
    reportInFull: (event) => postEvent({ event, uptimeUs: scheduler.nowUs, sorted: true }),
    beginExcursion,
    deepenExcursion(event, depth) {
      if (sorter.deepen(event, depth)) scheduler.wake(task);
    },
    endExcursion: sorter.end,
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
    holdErases(held) {
      erasesHeld = held;
    },
    flushCounts() {
      if (repeats.spend(0)) repeats.hasten();
      scheduler.wake(task);
    },
    read: (records, wanted) => openReader(ring, records ? STREAM_RECORDS : STREAM_EVENTS, wanted),
    bootCount: () => clerk.bootCount,
    counters: () => ({ lostEvents, flashErrors: ring.flashErrors, flashErases: ring.flashErases }),
  };
}
