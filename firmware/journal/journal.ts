/**
 * The journal as the rest of the firmware sees it: a queue of lines on their way to flash, and a
 * little state that outlives a restart. Its task stores one entry a step, or a few beside a slow bus.
 */
import type { EventFields } from '../protocol/lines.js';
import { PRIORITY_JOURNAL } from '../scheduler/priorities.js';
import { AT_ONCE, type Scheduler } from '../scheduler/scheduler.js';
import {
  appendEvent,
  hasTimeToWrite,
  isQueuedEvent,
  seqLimitKey,
  setSaved,
  startPieces,
  storeEvent,
  storePart,
  storeRecord,
  type Recorder,
  type QueuedEvent,
  type QueuedRecord,
} from './recorder.js';
import type { Storage } from './storage.js';
import type { Journal } from './interfaces.js';
import { mount } from './mount.js';
import { createOnsets } from './onsets.js';
import { resumeRation, saveRation } from './ration.js';
import { openReader } from './reader.js';
import { createRepeats } from './repeats.js';
import { createReserve } from './reserve.js';
import { PAGE_SPARE, STREAM_EVENTS, STREAM_RECORDS, countPages, createRing } from './ring.js';
import { NUMBER_CODEC, decodeFrom, savedKey, type SavedKey, type SavedState } from './saved.js';
import { createFolding, type Attach, type Excursion } from './folding.js';

export type { EventLog, ExcursionLog, Journal, Memory, RecordLog } from './interfaces.js';

/** Events that may wait for the flash, on a board with fewer rails than that. */
const SHORTEST_QUEUE = 48;
/** The longest that anything waits for its state to reach a flash that may be dead. */
export const SAVE_PATIENCE_US = 500_000;
/** How often it looks meanwhile. */
export const SAVE_POLL_US = 500;
/** Between looks at whether a failing flash works again. */
const LATER_US = 100_000;
/** Mounts that may throw before the firmware goes on without its flash. */
const MOUNT_TRIES = 3;

export interface JournalParts {
  storage: Storage;
  scheduler: Scheduler;
  /** The most rails that can fail together. The queue takes an alarm from each, however slow the engine is. */
  railLimit: number;
  /** How many kinds of event are told apart when repeats are counted. */
  kindLimit: number;
  /** See `journalTurnUs`. */
  turnUs?: number;
  /** The first event of this life. */
  bootEvent(): EventFields;
  onMounted(): void;
  /** True while nothing is on that protection would cut. Without it, one page is erased ahead. */
  isAllOff?: () => boolean;
  /** Each line, once it is in flash or known not to be. */
  onLine(text: string): void;
}

export function createJournal(parts: JournalParts): Journal {
  const scheduler = parts.scheduler;
  const ring = createRing(parts.storage, scheduler.noteStall);
  const queue: (QueuedEvent | QueuedRecord)[] = [];
  const queueLimit = Math.max(SHORTEST_QUEUE, parts.railLimit);
  /** The queued events that have an attachment, which are few in a long queue. */
  let attaching: QueuedEvent[] = [];
  let mounted = false;
  let damaged = false;
  let wearReported = false;

  /** Drops those that have been stored, or folded, since the last look. */
  function withAttachments(): QueuedEvent[] {
    return (attaching = attaching.filter((item) => item.attachment && item.seq === undefined));
  }

  function noteAttachment(item: QueuedEvent): void {
    if (item.attachment) withAttachments().push(item);
  }

  function enqueue(item: QueuedEvent | QueuedRecord): void {
    if (isQueuedEvent(item)) noteAttachment(item);
    queue.push(item);
    scheduler.wake(task);
  }

  function recall<Value>(key: SavedKey<Value>): Value | undefined {
    return decodeFrom(ring.saved[STREAM_EVENTS], key);
  }

  function remember<Value>(key: SavedKey<Value>, value?: Value): void {
    if (setSaved(recorder, key, value)) scheduler.wake(task);
  }

  function enqueueEvent(item: QueuedEvent): boolean {
    const room = queue.length < queueLimit;
    if (room) enqueue(item);
    else recorder.lostEvents++;
    return room;
  }

  function beginExcursion(
    event: EventFields,
    depth: number,
    attach?: Attach,
    index?: number,
  ): void {
    const channel = index || 0;
    const excursion: Excursion = {
      event,
      uptimeUs: scheduler.nowUs,
      attach,
      channel,
      depth,
      reportedDepth: depth,
    };
    const attachment = attach && queue.length < queueLimit && attach(channel);
    if (attachment) excursion.attachment = attachment;
    folding.end(event.name);
    if (enqueueEvent(excursion)) folding.follow(excursion);
  }

  function startBoot(found: SavedState[], stateIsLost: boolean): void {
    damaged = stateIsLost;
    const bootKey = savedKey('boot count', NUMBER_CODEC);
    // What was saved while the flash was being read is the newer.
    Object.assign(found[STREAM_EVENTS], ring.saved[STREAM_EVENTS]);
    ring.saved = found;
    resumeRation(ring, remember);
    ring.lastSeq = Math.max(ring.lastSeq, recall(seqLimitKey()) || 0);
    recorder.bootCount = (recall(bootKey) || 0) + 1;
    remember(bootKey, recorder.bootCount);
    const event = parts.bootEvent();
    if (recorder.bootCount > 1) onsets.noteRestart(event.reason || '');
    queue.unshift({ event, uptimeUs: 0 });
    mounted = true;
    parts.onMounted();
  }

  function startMount(): number {
    if (task.failures >= MOUNT_TRIES) {
      ring.owners = new Uint8Array(0);
      ring.heads = [-1, -1];
    }
    return startPieces(recorder, mount(ring, startBoot));
  }

  function putFirst(items: QueuedEvent[]): void {
    for (let at = items.length - 1; at >= 0; at--) {
      noteAttachment(items[at]);
      queue.unshift(items[at]);
    }
  }

  /**
   * Settles what the next entry is. One that has been settled keeps its place until it is stored.
   * True if it has settled an event just now.
   */
  function arrangeQueue(): boolean {
    let first = queue[0];
    if (first && isQueuedEvent(first) && first.classified) return false;
    const late = folding.review();
    if (late.length) putFirst(late);
    else if (first && isQueuedEvent(first)) putFirst(folding.decide(first));
    else if (!first && !recorder.attached.length) {
      const event = repeats.takeCount();
      if (event) queue.push({ event, uptimeUs: scheduler.nowUs, classified: true });
    }
    first = queue[0];
    return !!first && isQueuedEvent(first);
  }

  function storeNext(): number {
    const nowUs = scheduler.nowUs;
    if (!mounted) return startMount();
    if (ring.wornOut && !wearReported) {
      wearReported = true;
      enqueue({ event: { kind: 'flash', state: 'worn-out' }, uptimeUs: nowUs });
    }
    const saveUs = Math.min(onsets.endLoops(nowUs), saveRation(ring, remember, nowUs));
    if (arrangeQueue() && !hasTimeToWrite(scheduler)) return AT_ONCE;
    const first = queue[0];
    if (first && !recorder.stateIsNext) {
      const isEntry = isQueuedEvent(first) && !first.event.repeat;
      if (isEntry && onsets.noteEntry(nowUs) && !hasTimeToWrite(scheduler)) return AT_ONCE;
      if (isQueuedEvent(first) ? storeEvent(recorder, first) : storeRecord(recorder, first))
        queue.shift();
      return AT_ONCE;
    }
    if (recorder.dirty && (appendEvent(recorder, ring.lastSeq, '') !== false || first))
      return AT_ONCE;
    if (recorder.attached.length) return nowUs + storePart(recorder);
    const erasing = reserve.tend();
    if (typeof erasing === 'function') return startPieces(recorder, erasing);
    if (recorder.dirty) return nowUs + LATER_US;
    return Math.min(erasing, repeats.dueUs(), folding.dueUs(), saveUs);
  }

  function step(): number {
    let next = storeNext();
    while (
      next === AT_ONCE &&
      !task.job &&
      scheduler.uptimeUs() < scheduler.nowUs + recorder.turnUs
    )
      next = storeNext();
    return next;
  }

  const task = scheduler.add({ name: 'journal', priority: PRIORITY_JOURNAL, deadlineUs: 0, step });
  const reserve = createReserve(ring, scheduler, task, parts.isAllOff);
  const onsets = createOnsets(ring, remember);
  const repeats = createRepeats(scheduler, onsets, ring, parts.kindLimit);
  const folding = createFolding(ring, repeats, scheduler);
  const recorder: Recorder = {
    ring,
    repeats,
    clock: scheduler,
    task,
    turnUs: parts.turnUs || 0,
    onLine: parts.onLine,
    bootCount: 0,
    dirty: false,
    stateIsNext: false,
    attached: [],
    failing: false,
    lostEvents: 0,
  };

  return {
    backlog: () => queue.length + (repeats.dueUs() ? 0 : 1),
    isMounted: () => mounted,
    isSaved: () => !recorder.dirty,
    isDamaged: () => damaged,
    names: () => Object.keys(ring.saved[STREAM_EVENTS]),
    recall,
    remember,
    report(event, attachment) {
      enqueueEvent({ event, attachment, uptimeUs: scheduler.nowUs });
    },
    reportInFull: (event) => enqueueEvent({ event, uptimeUs: scheduler.nowUs, classified: true }),
    beginExcursion,
    deepenExcursion(event, depth) {
      if (folding.deepen(event, depth)) scheduler.wake(task);
    },
    endExcursion: folding.end,
    recallWithRecords: (key) => decodeFrom(ring.saved[STREAM_RECORDS], key),
    store(key, value, record, onDone) {
      const state: SavedState = {};
      state[key.text] = key.codec.encode(value);
      enqueue({ record, state, uptimeUs: scheduler.nowUs, onDone });
    },
    assume(key, value) {
      ring.saved[STREAM_RECORDS][key.text] = key.codec.encode(value);
    },
    attachments: () => recorder.attached.length + withAttachments().length,
    holdErases: reserve.hold,
    isErasingAhead: () => mounted && reserve.isErasingAhead(),
    reserve: reserve.status,
    flushCounts() {
      if (repeats.spend(0)) repeats.flush();
      scheduler.wake(task);
    },
    read: (records, wanted) => openReader(ring, records ? STREAM_RECORDS : STREAM_EVENTS, wanted),
    bootCount: () => recorder.bootCount,
    counters: () => ({
      journal: ring.wornOut ? 'worn-out' : recorder.failing ? 'failing' : 'ok',
      lostEvents: recorder.lostEvents,
      flashErrors: ring.flashErrors,
      flashErases: ring.flashErases,
      erasedPages: countPages(ring, PAGE_SPARE),
    }),
  };
}
