/** Chooses the board file at each start: the newest stored one that is fit to run, or else the image's own. */
import type { Hal } from '../../hal/hal.js';
import type { Storage } from '../journal/storage.js';
import { STORED_FORM } from '../protocol/stored.js';
import type { Tables } from '../protocol/tables.js';
import { isRefusal, readTables } from './records.js';
import { SLOT_COUNT, endingOf, hasMark, readSlot, recordsOf, setMark } from './slots.js';
import type { Ending, Slot } from './slots.js';

/** What was flashed. */
export interface Image {
  /** The board file that is built in, compiled and as packed text. A blank image has neither. */
  tables?: Tables;
  packedFile?: string;
  /** Left out where a file for any chip will do. */
  mcu?: string;
  /** Tells one firmware or upload from the next, although their board files may be the same. */
  stamp?: string;
  /** The largest tables that it has RAM for, in the tools' measure. Left out: any. */
  mostWeight?: number;
}

export interface Store {
  readonly image: Image;
  /** Newest first. */
  readonly slots: Slot[];
  /** The slot in force and its tables, or the image's own. A blank unit has no tables. */
  readonly running?: Slot;
  readonly tables?: Tables;
  /** A newer stored file that is out of use, and that no start has yet cleared up after. */
  readonly ended?: Slot;
  restart(): void;
}

export function imageMark({ tables, stamp }: Image): string {
  return (tables ? tables.fingerprint : '') + (stamp || '').substr(0, 8);
}

function boardStorage(hal: Hal): Storage | undefined {
  const flash = hal.boardFlash;
  if (!flash || !hal.restart || flash.pageCount < SLOT_COUNT) return undefined;
  return {
    flash,
    crc32: hal.crc32 && hal.crc32.bind(hal),
    textToBytes: hal.textToBytes && hal.textToBytes.bind(hal),
    bytesToText: hal.bytesToText && hal.bytesToText.bind(hal),
  };
}

/** Whether the way in which the last life ended speaks against the file that it ran. */
function hasFailed(hal: Hal, slot: Slot): boolean {
  const reason = hal.resetReason();
  if (hasMark(slot, 'proven') || reason === 'power-on' || reason === 'brown-out') return false;
  if (!hasMark(slot, 'up')) return true;
  const isCrash =
    reason === 'watchdog' || reason === 'panic' || !!(hal.resetDetail && hal.resetDetail());
  if (!isCrash) return false;
  return slot.isTrial || hasMark(slot, 'shaken') || !setMark(slot, 'shaken');
}

/** Why a slot may not run, going by its label. Only the newest that is in use can have run last. */
function findEnding(hal: Hal, image: Image, slot: Slot, ranLast: boolean): Ending | undefined {
  if (slot.image !== imageMark(image)) return 'flashed';
  if (slot.form !== STORED_FORM) return 'newer';
  if (ranLast && hasMark(slot, 'started') && hasFailed(hal, slot)) return 'crashed';
  return slot.isTrial && (hasMark(slot, 'started') || !ranLast) ? 'try-over' : undefined;
}

function isInUse(slot: Slot): boolean {
  return slot.serial > 0 && !endingOf(slot);
}

/** The slot whose file would run if the one in force were dropped. */
export function fallBackOf({ slots, running }: Store): Slot | undefined {
  return slots.filter((slot) => slot !== running && isInUse(slot))[0];
}

/** Nothing if the platform cannot store a file. */
export function openStore(hal: Hal, image: Image): Store | undefined {
  const storage = boardStorage(hal);
  if (!storage) return undefined;
  const slots: Slot[] = [];
  while (slots.length < SLOT_COUNT) {
    const slot = readSlot(storage, slots.length);
    slots.splice(slots.filter((each) => each.serial > slot.serial).length, 0, slot);
  }
  const inUse = slots.filter(isInUse);
  let running: Slot | undefined;
  let tables = image.tables;
  inUse.forEach((slot, at) => {
    const ending = findEnding(hal, image, slot, !at);
    if (ending) setMark(slot, ending);
    if (ending || running) return;
    // An image with a stamp is the very firmware that checked the file's keys when it was applied.
    const records = Object.assign(recordsOf(slot, slot.length), { isKnown: !!image.stamp });
    // The mark comes first, since even reading the tables could end this life.
    const read = setMark(slot, 'started') && readTables(records, true);
    if (read && !isRefusal(read)) {
      running = slot;
      tables = hal.keepData ? hal.keepData(read) : read;
    } else setMark(slot, read && read.error === 'newer' ? 'newer' : 'damaged');
  });
  const ended = slots.filter(
    (slot) => slot.serial > (running ? running.serial : 0) && !hasMark(slot, 'cleared'),
  )[0];
  return { image, slots, running, tables, ended, restart: () => hal.restart && hal.restart() };
}
