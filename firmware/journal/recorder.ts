/** Turns what was queued into entries: numbers each line, stores it, and only then hands it on. */
import type { EventFields, EventLine, RecordFields, RecordLine } from '../protocol/lines.js';
import {
  AT_ONCE,
  FINISHED,
  startJob,
  type Clock,
  type Job,
  type Task,
} from '../scheduler/scheduler.js';
import { sameItems } from '../util/bytes.js';
import { append } from './pages.js';
import type { Repeats } from './repeats.js';
import { STREAM_EVENTS, STREAM_RECORDS, type Ring } from './ring.js';
import {
  NUMBER_CODEC,
  decodeFrom,
  savedKey,
  type SavedKey,
  type SavedState,
  type Stored,
} from './saved.js';

/** Repeats are printed without being stored, so their numbers are reserved this many at a time. */
const SEQ_RESERVE = 10_000;
/** The state shares an entry with a line only up to this size, so that a step stays short. */
const SHARED_BYTES = 320;
/** A step begins another piece of a job for this long, which is a third of what the largest entry takes. */
const PIECES_US = 600;
/** A step that has taken this long to get an entry ready leaves the write to the next. */
const READYING_US = 500;

/** More lines that belong to an event, and are stored after it a part at a time. */
export interface Attachment {
  /** The next part, given the event's `seq`. */
  nextPart(seq: number): string;
  isComplete(): boolean;
  /** The pause between two parts. */
  gapUs(): number;
}

export interface QueuedEvent {
  event: EventFields;
  attachment?: Attachment;
  uptimeUs: number;
  /** Whether it is a repeat has been decided. */
  classified?: boolean;
  /** Once it has one. */
  seq?: number;
}

/** A record, the state that goes with it, or both. They are one entry in flash. */
export interface QueuedRecord {
  record?: RecordFields;
  state: SavedState;
  uptimeUs: number;
  onDone(stored: boolean): void;
}

interface Attached {
  attachment: Attachment;
  seq: number;
  /** The part that waits for its write, or for another try. */
  part?: string;
}

/** What the journal's steps work on. */
export interface Recorder {
  ring: Ring;
  repeats: Repeats;
  clock: Clock;
  task: Task;
  turnUs: number;
  onLine(text: string): void;
  bootCount: number;
  /** The state of the events stream has changed since it was last written. */
  dirty: boolean;
  /** It did not fit beside the last line, so it goes ahead of the next. */
  stateIsNext: boolean;
  /** Attachments whose events are stored. */
  attached: Attached[];
  /** The last entry was given up. */
  failing: boolean;
  /** Events that found no room in the queue, or that the flash did not take. */
  lostEvents: number;
}

export function isQueuedEvent(queued: QueuedEvent | QueuedRecord): queued is QueuedEvent {
  return !!(queued as QueuedEvent).event;
}

export function hasTimeToWrite(clock: Clock): boolean {
  return clock.uptimeUs() < clock.nowUs + READYING_US;
}

/** The highest `seq` that a repeat may have had. */
export function seqLimitKey(): SavedKey<number> {
  return savedKey('seq limit', NUMBER_CODEC);
}

function isSame(one: Stored | undefined, other: Stored | undefined): boolean {
  return typeof one === 'object' && typeof other === 'object'
    ? one.length === other.length && sameItems(one, other)
    : one === other;
}

/** Changes the state of the events stream. True if that was a change. */
export function setSaved<Value>(recorder: Recorder, key: SavedKey<Value>, value?: Value): boolean {
  const saved = recorder.ring.saved[STREAM_EVENTS];
  const stored = value === undefined ? undefined : key.codec.encode(value);
  if (isSame(saved[key.text], stored)) return false;
  if (stored === undefined) delete saved[key.text];
  else saved[key.text] = stored;
  recorder.dirty = true;
  return true;
}

/**
 * Begins a job of short pieces, such as the one that makes a spare page. Every line waits behind it, and
 * on a full bus the journal's turns are tens of milliseconds apart, so each does as many pieces as the
 * engine has time for.
 */
export function startPieces(recorder: Recorder, job: Job): number {
  const clock = recorder.clock;

  function pieces(): number {
    const endUs = clock.nowUs + PIECES_US + recorder.turnUs;
    let next = job();
    while (next === AT_ONCE && clock.uptimeUs() < endUs) next = job();
    return next;
  }

  const next = pieces();
  if (next === FINISHED) return AT_ONCE;
  startJob(recorder.task, pieces);
  return next;
}

/** True if the entry is in flash, false if it is lost, and nothing if it is to be tried again. */
function tryAppend(
  recorder: Recorder,
  stream: number,
  seq: number,
  text: string,
): boolean | undefined {
  const result = append(recorder.ring, stream, seq, text, recorder.clock.nowUs);
  if (typeof result === 'function') startPieces(recorder, result);
  if (result === 'stored' || result === 'lost') recorder.failing = result === 'lost';
  return result === 'stored' ? true : result === 'lost' ? false : undefined;
}

/** Stores a line in the events stream, with that stream's state if it has changed. */
export function appendEvent(recorder: Recorder, seq: number, text: string): boolean | undefined {
  let state = recorder.dirty ? JSON.stringify(recorder.ring.saved[STREAM_EVENTS]) : '';
  const sharedBytes = Math.min(SHARED_BYTES, recorder.ring.storage.flash.pageBytes / 4);
  if (text && state.length + text.length > sharedBytes) state = '';
  const stored = tryAppend(recorder, STREAM_EVENTS, seq, state + '\n' + text);
  if (stored !== undefined) recorder.stateIsNext = stored && recorder.dirty && !state;
  if (stored && state) recorder.dirty = false;
  if (stored && text) recorder.repeats.spend(text.length);
  return stored;
}

function stamp(
  recorder: Recorder,
  type: string,
  uptimeUs: number,
  fields: object,
): EventLine | RecordLine {
  const uptimeMs = Math.floor(uptimeUs / 1000);
  const head = { type, seq: recorder.ring.lastSeq + 1, boot: recorder.bootCount, uptimeMs };
  return Object.assign(head, fields) as EventLine | RecordLine;
}

/** A repeat is not stored, but its number must not be given out again after a restart. */
function reserveSeq(recorder: Recorder, seq: number): boolean | undefined {
  const limit = decodeFrom(recorder.ring.saved[STREAM_EVENTS], seqLimitKey()) || 0;
  if (seq > limit) setSaved(recorder, seqLimitKey(), seq + SEQ_RESERVE);
  return !recorder.dirty || appendEvent(recorder, seq, '');
}

/** False if it is to be tried again. */
export function storeEvent(recorder: Recorder, queued: QueuedEvent): boolean {
  const event = queued.event;
  const line = stamp(recorder, 'event', queued.uptimeUs, event);
  const text = JSON.stringify(line);
  const stored = event.repeat
    ? reserveSeq(recorder, line.seq)
    : appendEvent(recorder, line.seq, text);
  if (stored === undefined) return false;
  recorder.ring.lastSeq = queued.seq = line.seq;
  if (!stored) line.stored = false;
  // A repeat is lost only if the count that stands for it is.
  if (!stored && !event.repeat) recorder.lostEvents += event.count || 1;
  // What a count or a late entry stands for has been printed already.
  if (!event.count && !event.printedAs) recorder.onLine(stored ? text : JSON.stringify(line));
  if (queued.attachment && !event.repeat) {
    if (stored) recorder.attached.push({ attachment: queued.attachment, seq: line.seq });
    queued.attachment = undefined;
  }
  return true;
}

/** False if it is to be tried again. A record that is lost is not printed: its owner keeps it. */
export function storeRecord(recorder: Recorder, queued: QueuedRecord): boolean {
  const line = queued.record && stamp(recorder, 'record', queued.uptimeUs, queued.record);
  const seq = line ? line.seq : recorder.ring.lastSeq;
  const text = line ? JSON.stringify(line) : '';
  const stored = tryAppend(
    recorder,
    STREAM_RECORDS,
    seq,
    JSON.stringify(queued.state) + '\n' + text,
  );
  if (stored === undefined) return false;
  queued.onDone(stored);
  if (!stored) return true;
  Object.assign(recorder.ring.saved[STREAM_RECORDS], queued.state);
  recorder.ring.lastSeq = seq;
  if (line) recorder.onLine(text);
  return true;
}

/** Stores one part of the oldest attachment, and returns the pause that it asks for. */
export function storePart(recorder: Recorder): number {
  const first = recorder.attached[0];
  const part = first.part || first.attachment.nextPart(first.seq);
  if (!first.part && !hasTimeToWrite(recorder.clock)) {
    first.part = part;
    return 0;
  }
  const stored = appendEvent(recorder, first.seq, part);
  first.part = stored === undefined ? part : undefined;
  if (stored === false || (stored && first.attachment.isComplete())) recorder.attached.shift();
  return first.attachment.gapUs();
}
