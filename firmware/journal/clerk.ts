/** Turns what was posted into entries: numbers each line, stores it, and only then hands it on. */
import type { EventFields, EventLine, RecordFields, RecordLine } from '../protocol/lines.js';
import {
  AT_ONCE,
  FINISHED,
  startJob,
  type Clock,
  type Job,
  type Task,
} from '../scheduler/scheduler.js';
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
const SHARED_BYTES = 480;
/** A step goes on with a spare page for this long, which is a third of what the largest entry takes. */
const SPARE_STEP_US = 600;

/** More lines that belong to an event, and are stored after it a part at a time. */
export interface Attachment {
  /** The next part, given the event's `seq`. */
  nextPart(seq: number): string;
  isComplete(): boolean;
  /** The pause between two parts. */
  gapUs(): number;
}

export interface EventPost {
  event: EventFields;
  attachment?: Attachment;
  uptimeUs: number;
  /** It has been told from a repeat. */
  sorted?: boolean;
  /** Once it has one. */
  seq?: number;
}

/** A record, the state that goes with it, or both. They are one entry in flash. */
export interface RecordPost {
  record?: RecordFields;
  state: SavedState;
  uptimeUs: number;
  onDone(stored: boolean): void;
}

interface Attached {
  attachment: Attachment;
  seq: number;
  /** The part that waits for another try. */
  part?: string;
}

/** What the journal's steps work on. */
export interface Clerk {
  ring: Ring;
  repeats: Repeats;
  clock: Clock;
  task: Task;
  onLine(text: string): void;
  bootCount: number;
  /** The state of the events stream has changed since it was last written. */
  dirty: boolean;
  /** It did not fit beside the last line, so it goes ahead of the next. */
  stateIsNext: boolean;
  /** Attachments whose events are stored. */
  attached: Attached[];
}

export function isEventPost(post: EventPost | RecordPost): post is EventPost {
  return !!(post as EventPost).event;
}

/** The highest `seq` that a repeat may have had. */
export function seqLimitKey(): SavedKey<number> {
  return savedKey('seq limit', NUMBER_CODEC);
}

function isSame(one: Stored | undefined, other: Stored | undefined): boolean {
  return typeof one === 'object' && typeof other === 'object'
    ? one.join() === other.join()
    : one === other;
}

/** Changes the state of the events stream. True if that was a change. */
export function setSaved<Value>(clerk: Clerk, key: SavedKey<Value>, value?: Value): boolean {
  const saved = clerk.ring.saved[STREAM_EVENTS];
  const stored = value === undefined ? undefined : key.codec.encode(value);
  if (isSame(saved[key.text], stored)) return false;
  if (stored === undefined) delete saved[key.text];
  else saved[key.text] = stored;
  clerk.dirty = true;
  return true;
}

/**
 * Begins the job that makes a spare page. Every line waits behind it, and on a full bus the journal's
 * turns are tens of milliseconds apart, so each does as many of its pieces as the engine has time for.
 */
export function startSpare(clerk: Clerk, job: Job): number {
  const clock = clerk.clock;

  function pieces(): number {
    let next = job();
    while (next === AT_ONCE && clock.uptimeUs() < clock.nowUs + SPARE_STEP_US) next = job();
    return next;
  }

  return pieces() === FINISHED ? AT_ONCE : startJob(clerk.task, pieces);
}

/** True if the entry is in flash, false if it is lost, and nothing if it is to be tried again. */
function tryAppend(clerk: Clerk, stream: number, seq: number, text: string): boolean | undefined {
  const result = append(clerk.ring, stream, seq, text, clerk.clock.nowUs);
  if (typeof result === 'function') startSpare(clerk, result);
  return result === 'stored' ? true : result === 'lost' ? false : undefined;
}

/** Stores a line in the events stream, with that stream's state if it has changed. */
export function appendEvent(clerk: Clerk, seq: number, text: string): boolean | undefined {
  let state = clerk.dirty ? JSON.stringify(clerk.ring.saved[STREAM_EVENTS]) : '';
  const sharedBytes = Math.min(SHARED_BYTES, clerk.ring.storage.flash.pageBytes / 4);
  if (text && state.length + text.length > sharedBytes) state = '';
  const stored = tryAppend(clerk, STREAM_EVENTS, seq, state + '\n' + text);
  if (stored !== undefined) clerk.stateIsNext = stored && clerk.dirty && !state;
  if (stored && state) clerk.dirty = false;
  if (stored && text) clerk.repeats.spend(text.length);
  return stored;
}

function stamp(
  clerk: Clerk,
  type: string,
  uptimeUs: number,
  fields: object,
): EventLine | RecordLine {
  const uptimeMs = Math.floor(uptimeUs / 1000);
  const head = { type, seq: clerk.ring.lastSeq + 1, boot: clerk.bootCount, uptimeMs };
  return Object.assign(head, fields) as EventLine | RecordLine;
}

/** A repeat is not stored, but its number must not be given out again after a restart. */
function reserveSeq(clerk: Clerk, seq: number): boolean | undefined {
  const limit = decodeFrom(clerk.ring.saved[STREAM_EVENTS], seqLimitKey()) || 0;
  if (seq > limit) setSaved(clerk, seqLimitKey(), seq + SEQ_RESERVE);
  return !clerk.dirty || appendEvent(clerk, seq, '');
}

/** False if it is to be tried again. */
export function storeEvent(clerk: Clerk, post: EventPost): boolean {
  const event = post.event;
  const line = stamp(clerk, 'event', post.uptimeUs, event);
  const text = JSON.stringify(line);
  const stored = event.repeat ? reserveSeq(clerk, line.seq) : appendEvent(clerk, line.seq, text);
  if (stored === undefined) return false;
  clerk.ring.lastSeq = post.seq = line.seq;
  if (!stored) line.stored = false;
  // What a count or a late entry stands for has been printed already.
  if (!event.count && !event.printedAs) clerk.onLine(stored ? text : JSON.stringify(line));
  if (post.attachment && !event.repeat) {
    if (stored) clerk.attached.push({ attachment: post.attachment, seq: line.seq });
    post.attachment = undefined;
  }
  return true;
}

/** False if it is to be tried again. A record that is lost is not printed: its owner keeps it. */
export function storeRecord(clerk: Clerk, post: RecordPost): boolean {
  const line = post.record && stamp(clerk, 'record', post.uptimeUs, post.record);
  const seq = line ? line.seq : clerk.ring.lastSeq;
  const text = line ? JSON.stringify(line) : '';
  const stored = tryAppend(clerk, STREAM_RECORDS, seq, JSON.stringify(post.state) + '\n' + text);
  if (stored === undefined) return false;
  post.onDone(stored);
  if (!stored) return true;
  Object.assign(clerk.ring.saved[STREAM_RECORDS], post.state);
  clerk.ring.lastSeq = seq;
  if (line) clerk.onLine(text);
  return true;
}

/** Stores one part of the oldest attachment, and returns the pause that it asks for. */
export function storePart(clerk: Clerk): number {
  const first = clerk.attached[0];
  const part = first.part || first.attachment.nextPart(first.seq);
  const stored = appendEvent(clerk, first.seq, part);
  first.part = stored === undefined ? part : undefined;
  if (stored === false || (stored && first.attachment.isComplete())) clerk.attached.shift();
  return first.attachment.gapUs();
}
