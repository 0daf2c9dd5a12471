/** What the journal offers. Each part of the firmware asks only for the piece that it uses. */
import type { EventFields, Outcome, RecordFields } from '../protocol/lines.js';
import type { Attachment } from './recorder.js';
import type { Reader } from './reader.js';
import type { ReserveStatus } from './reserve.js';
import type { SavedKey } from './saved.js';
import type { Attach } from './folding.js';

/** Where events go. */
export interface EventLog {
  /** Queues an event. It is stored, and then printed. */
  report(event: EventFields, attachment?: Attachment): void;
}

/** Values that are past a limit for a while. A name has one such excursion at a time. */
export interface ExcursionLog {
  /**
   * Reports its beginning. `depth` is how far past the limit it is, above 0. With `attach` it is
   * a grave one, which is not folded if it lasts a second or goes twice as deep as usual.
   */
  beginExcursion(event: EventFields, depth: number, attach?: Attach, channel?: number): void;
  /** The same event with a new value, which counts if it is deeper. */
  deepenExcursion(event: EventFields, depth: number): void;
  endExcursion(name: string): void;
}

/** State that outlives a restart. */
export interface Memory {
  /** The flash has been read, so `recall` knows what an earlier life saved. */
  isMounted(): boolean;
  /** The newest saved state was found damaged in two copies or more, so `recall` gives an older one. */
  isDamaged(): boolean;
  /** The keys that have a value. */
  names(): string[];
  recall<Value>(key: SavedKey<Value>): Value | undefined;
  /** Saves a value, or with none removes it. It is in flash when `isSaved` holds again. */
  remember<Value>(key: SavedKey<Value>, value?: Value): void;
  isSaved(): boolean;
  /**
   * To be asked before switching on anything that protection would cut. True while pages are being
   * erased ahead, which asking hurries. It is true for a bounded time, and only while all is off.
   */
  isErasingAhead(): boolean;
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

export interface Journal extends EventLog, ExcursionLog, Memory, RecordLog {
  /** Queues an event that is never folded. False if the queue has no room for it. */
  reportInFull(event: EventFields): boolean;
  /** Lines that wait for the flash, and attachments that are not all stored. */
  backlog(): number;
  attachments(): number;
  /** An erase stops everything for tens of milliseconds. While held, one is made only for room. */
  holdErases(held: boolean): void;
  /** Stores the counts of repeats ahead of their time, if the flash can afford that. */
  flushCounts(): void;
  read(records: boolean, wanted: (seq: number) => boolean): Reader;
  bootCount(): number;
  reserve(): ReserveStatus;
  counters(): Pick<
    Outcome,
    'journal' | 'lostEvents' | 'flashErrors' | 'flashErases' | 'erasedPages'
  >;
}
