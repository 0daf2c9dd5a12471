/** Takes a file into the spare slot, a console line at a time. Nothing here changes which file runs. */
import { BLANK_CHECK_BYTES, isBlank } from '../journal/storage.js';
import { createPreview } from '../monitor/preview.js';
import type { Outcome } from '../protocol/lines.js';
import { refusal, type Progress } from '../protocol/outcome.js';
import type { ChannelTable, Tables } from '../protocol/tables.js';
import { AT_ONCE } from '../scheduler/scheduler.js';
import { addPart, damaged, isWhole, readPart, writeText } from '../store/records.js';
import { RECORDS_AT, recordsOf, slotBytes, type Slot } from '../store/slots.js';
import { fallBackOf, type Store } from '../store/store.js';
import { awaitRest } from './handover.js';
import { objectToReading } from './objections.js';
import type { ApplyParts } from './parts.js';

/** After an erase, every rail is read and protection acts before the next one. */
const BETWEEN_ERASES_US = 200_000;

export interface Upload {
  readonly slot: Slot;
  readonly length: number;
  /** How much of it is in the flash. */
  stored: number;
}

/** The oldest slot that is neither in force nor the one to fall back to. */
export function spareSlot(store: Store): Slot {
  const kept = fallBackOf(store);
  const spare = store.slots.filter((slot) => slot !== store.running && slot !== kept);
  return spare[spare.length - 1];
}

export function flashFailed(): Outcome {
  return refusal('flash-failed', 'the flash did not take the file');
}

/** Why this image cannot take a file of that many bytes, for that chip, whose tables have that weight. */
export function refuseFile(
  store: Store,
  length: number,
  mcu: string,
  weight: number,
): Outcome | undefined {
  const { mcu: own = mcu, mostWeight = weight } = store.image;
  const room = slotBytes(store.slots[0].storage) - RECORDS_AT;
  if (mcu !== own) return refusal('wrong-mcu', 'the file is for another chip; this is an ' + own);
  if (length > room)
    return refusal('too-large', 'the file takes ' + length + ' bytes; the store has ' + room);
  const message = 'the board needs more RAM than this image has for an applied file; use flash';
  return weight > mostWeight ? refusal('too-large', message) : undefined;
}

/** Counts the pages that a file needs and that are not blank. With `erases`, it makes them so. */
export function preparePages(parts: ApplyParts, length: number, erases: boolean): Progress {
  const { storage, start } = spareSlot(parts.store);
  const { scheduler } = parts;
  const pageBytes = storage.flash.pageBytes;
  const pieceBytes = Math.min(BLANK_CHECK_BYTES, pageBytes);
  let at = start;
  let erasedPage = -1;
  let pagesToErase = 0;
  let rest: Progress | undefined;

  function erase(page: number): number {
    // An erase would hold up a start or a stop.
    const waiting = (rest = rest || awaitRest(parts))();
    if (typeof waiting === 'number') return waiting;
    rest = undefined;
    storage.flash.erase((erasedPage = page));
    scheduler.noteStall();
    pagesToErase++;
    at = page * pageBytes;
    return scheduler.uptimeUs() + BETWEEN_ERASES_US;
  }

  return function (): number | Outcome {
    const page = Math.floor(at / pageBytes);
    const count = Math.min(pieceBytes, (page + 1) * pageBytes - at);
    if (page * pageBytes >= start + RECORDS_AT + length) return { pagesToErase };
    if (!rest && isBlank(storage, at, count)) at += count;
    else if (erases) return page === erasedPage ? flashFailed() : erase(page);
    else {
      pagesToErase++;
      at = (page + 1) * pageBytes;
    }
    return AT_ONCE;
  };
}

export function storePiece(upload: Upload, offset: number, text: string): Outcome {
  const { slot, stored, length } = upload;
  if (offset !== stored || text.length & 3 || stored + text.length > length)
    return refusal('out-of-order', 'the piece at ' + stored + ' is due; a line was lost');
  if (!writeText(slot.storage, slot.start + RECORDS_AT + stored, text)) return flashFailed();
  upload.stored += text.length;
  return {};
}

/** A stored file without its channels, for which there may be no RAM beside those in force. */
export interface Outline {
  tables: Tables;
  digest: number;
  /** The first present reading that is past one of its limits. */
  objection?: Outcome;
}

/** Reads a slot back, a record a call. Gives nothing until it is done. */
export function readOutline(
  { monitor, store }: ApplyParts,
  slot: Slot,
  length: number,
): () => Outline | Outcome | undefined {
  const cursor = recordsOf(slot, length);
  const tables: Partial<Tables> = { channels: [] };
  let preview: ReturnType<typeof createPreview> | undefined;
  let objection: Outcome | undefined;

  function judge(channel: ChannelTable): void {
    if (!monitor || !store.tables || !isWhole(tables)) return;
    preview = preview || createPreview(monitor.channels, store.tables, tables);
    const breach = preview(channel);
    objection = objection || (breach && objectToReading(channel, breach));
  }

  return function (): Outline | Outcome | undefined {
    if (cursor.at === cursor.end)
      return isWhole(tables) ? { tables, digest: cursor.digest, objection } : damaged();
    const part = readPart(cursor);
    if (!Array.isArray(part)) return part;
    if (part[0] === 'channels') ([] as ChannelTable[]).concat(part[1] as []).forEach(judge);
    else addPart(tables, part);
    return undefined;
  };
}
