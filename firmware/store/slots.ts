/**
 * The board flash is three slots: for the file in force, the one before it, and the next. A slot counts
 * once its label is written, which is done last. After that only its marks change, each from erased to 0.
 */
import { crc32, putText, type Storage } from '../journal/storage.js';
import { STORED_FORM, recordOf } from '../protocol/stored.js';
import { parseList, readRecord, readSpan, writeText, type Cursor } from './records.js';

export const SLOT_COUNT = 3;
/** Offsets within a slot. The label comes first. */
const MARKS_AT = 96;
export const RECORDS_AT = 160;
const MARK_BYTES = 4;

/** Why a file is out of use for good. */
export const ENDINGS = ['crashed', 'no-answer', 'try-over', 'flashed', 'damaged', 'newer'] as const;
export type Ending = (typeof ENDINGS)[number];

/**
 * It was started; has had its first readings; has crashed once since; has run for long enough; met a
 * power-on before it was up; and, having ended, has been cleared up after.
 */
type Mark = 'started' | 'up' | 'shaken' | 'proven' | Ending | 'unpowered' | 'cleared';

/** In the order of their places. */
const MARKS = (['started', 'up', 'shaken', 'proven'] as Mark[]).concat(ENDINGS, [
  'unpowered',
  'cleared',
]);

export interface Label {
  /** Rises with each file. An empty slot has 0. */
  serial: number;
  /** Tells the image under which it was applied. */
  image: string;
  /** Of its records. */
  length: number;
  fingerprint: string;
  isTrial: boolean;
}

export interface Slot extends Label {
  readonly storage: Storage;
  readonly start: number;
  form: number;
  marks: Mark[];
  /** It has something in the place of its label, which fails its check. */
  isSpoilt?: boolean;
}

export function slotBytes({ flash }: Storage): number {
  return Math.floor(flash.pageCount / SLOT_COUNT) * flash.pageBytes;
}

/** Half of its bytes decide, so one stray bit neither sets a mark nor takes it back. */
function isSet(bytes: Uint8Array, at: number): boolean {
  let zeros = 0;
  for (let i = at; i < at + MARK_BYTES; i++) if (!bytes[i]) zeros++;
  return 2 * zeros >= MARK_BYTES;
}

/** A read that fails gives zeros, which would pass for every mark. The last word is never one. */
function readMarks({ storage, start }: Slot): Mark[] {
  const length = RECORDS_AT - MARKS_AT;
  let bytes = readSpan(storage, start + MARKS_AT, length);
  if (isSet(bytes, length - MARK_BYTES)) bytes = readSpan(storage, start + MARKS_AT, length);
  return MARKS.filter((_, place) => isSet(bytes, place * MARK_BYTES));
}

export function readSlot(storage: Storage, index: number): Slot {
  const start = index * slotBytes(storage);
  const empty = { form: 0, serial: 0, image: '', length: 0, fingerprint: '', isTrial: false };
  const slot: Slot = Object.assign(empty, { storage, start, marks: [] });
  if (new Int32Array(readSpan(storage, start, 4).buffer)[0] === -1) return slot;
  const label = parseList(readRecord({ storage, at: start, end: start + MARKS_AT, digest: 0 }));
  if (!label) return Object.assign(slot, { isSpoilt: true });
  const [form, serial, image, fingerprint, length, isTrial] = label;
  return Object.assign(
    slot,
    { form, serial, image, fingerprint, length, isTrial },
    {
      marks: readMarks(slot),
    },
  );
}

/** Makes the records in a slot a file. True if the label reads back. */
export function writeLabel({ storage, start }: Slot, label: Label): boolean {
  const { serial, image, fingerprint, length, isTrial } = label;
  const json = JSON.stringify([STORED_FORM, serial, image, fingerprint, length, isTrial]);
  const bytes = new Uint8Array(json.length);
  putText(storage, json, bytes, 0);
  return writeText(storage, start, recordOf(json, crc32(storage, bytes)));
}

export function hasMark(slot: Slot, mark: Mark): boolean {
  return slot.marks.indexOf(mark) >= 0;
}

/** True if the flash has the mark. This life goes by it either way. */
export function setMark(slot: Slot, mark: Mark): boolean {
  if (hasMark(slot, mark)) return true;
  slot.marks.push(mark);
  const at = slot.start + MARKS_AT + MARKS.indexOf(mark) * MARK_BYTES;
  slot.storage.flash.write(at, new Uint8Array(MARK_BYTES));
  return readMarks(slot).indexOf(mark) >= 0;
}

export function endingOf(slot: Slot): Ending | undefined {
  return ENDINGS.filter((ending) => hasMark(slot, ending))[0];
}

export function recordsOf({ storage, start }: Slot, length: number): Cursor {
  const at = start + RECORDS_AT;
  return { storage, at, end: Math.min(at + length, start + slotBytes(storage)), digest: 0 };
}
