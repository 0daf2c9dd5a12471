/** `apply`, which carries a board file to the unit, and `board`, which gives it back. */
import { TRY_US, createKeeper, type Keeper } from '../apply/keeper.js';
import type { ApplyParts } from '../apply/parts.js';
import { preparePages, refuseFile, spareSlot, storePiece, type Upload } from '../apply/upload.js';
import type { Outcome } from '../protocol/lines.js';
import { refusal } from '../protocol/outcome.js';
import { FILE_OPENING, PIECE_CHARS, STORED_FORM } from '../protocol/stored.js';
import { AT_ONCE } from '../scheduler/scheduler.js';
import { damaged, newerTools, readRecord } from '../store/records.js';
import { recordsOf } from '../store/slots.js';
import { eachRow, parseWhole, usage } from './parse.js';
import type { Port } from './port.js';
import type { Answer, Session } from './session.js';

interface Parts extends ApplyParts {
  port: Port;
  keeper: Keeper;
  /** The file that is arriving. */
  upload?: Upload;
}

/** `plan` or `begin`, then FORM LENGTH MCU WEIGHT. */
function begin(parts: Parts, words: string[]): Answer {
  const [verb, form, bytes = '', mcu, weight = ''] = words;
  const length = parseWhole(bytes);
  if (form !== '' + STORED_FORM) return newerTools('form ' + form);
  if (!(length > 0 && parseWhole(weight) >= 0)) return damaged();
  const refused = refuseFile(parts.store, length, mcu, parseWhole(weight));
  if (refused) return refused;
  const prepare = preparePages(parts, length, verb === 'begin');
  if (verb !== 'begin') return prepare;
  parts.upload = undefined;
  return function (): number | Outcome {
    const next = prepare();
    if (typeof next !== 'number' && !next.error)
      parts.upload = { slot: spareSlot(parts.store), length, stored: 0 };
    return next;
  };
}

/** `end DIGEST [try] [force]`. A file that was refused stays, so that it can be forced. */
function end(parts: Parts, upload: Upload, words: string[]): Answer {
  const flags = words.slice(2);
  const unknown = flags.filter((flag) => flag !== 'try' && flag !== 'force')[0];
  if (unknown) return newerTools(unknown);
  if (upload.stored < upload.length) {
    const part = upload.stored + ' of its ' + upload.length;
    return refusal('cut-short', 'the file is cut short: ' + part + ' bytes have arrived');
  }
  return parts.keeper.change(upload, {
    digest: parseInt(words[1], 16) | 0,
    isTrial: flags.indexOf('try') >= 0,
    isForced: flags.indexOf('force') >= 0,
  });
}

/** The last word of each line is the CRC of the words before it, so a plain line is checked too. */
function apply(parts: Parts, line: string[]): Answer {
  const words = line.slice(1, -1);
  const upload = parts.upload;
  if (!words.length) return usage('railkeeper apply FILE, on the host');
  if (parts.port.crcOf(line.slice(0, -1).join(' ')) !== line[line.length - 1])
    return refusal('damaged', 'the line fails its check; nothing was done');
  if (words[0] === 'plan' || words[0] === 'begin') return begin(parts, words);
  if (words[0] !== 'data' && words[0] !== 'end') return newerTools(words[0]);
  if (!upload) return refusal('out-of-order', 'no file has been begun; a line was lost');
  if (words[0] === 'end') return end(parts, upload, words);
  return storePiece(upload, parseWhole(words[1] || ''), words[2] || '');
}

function origin({ store: { running, tables }, scheduler }: Parts): Outcome {
  if (!tables) return { origin: 'none' };
  const fingerprint = tables.fingerprint;
  if (!running || !running.isTrial) return { fingerprint, origin: running ? 'apply' : 'flash' };
  const expiresMs = Math.max(Math.floor((TRY_US - scheduler.nowUs) / 1000), 0);
  return { fingerprint, origin: 'try', expiresMs };
}

function printFile(parts: Parts): Answer {
  const { running, image } = parts.store;
  const print = (packed: string): void => parts.port.answer({ type: 'file', packed });
  if (!running) {
    const all = image.packedFile || '';
    const row = (i: number): void => print(all.substr(i * PIECE_CHARS, PIECE_CHARS));
    return eachRow(Math.ceil(all.length / PIECE_CHARS), row, () => origin(parts));
  }
  const cursor = recordsOf(running, running.length);
  return function (): number | Outcome {
    if (cursor.at === cursor.end) return origin(parts);
    const text = readRecord(cursor);
    if (!text) return damaged();
    if (text.substr(0, FILE_OPENING.length) === FILE_OPENING)
      print(text.slice(FILE_OPENING.length, -2));
    return AT_ONCE;
  };
}

function boardCommands(parts: Parts, words: string[]): Answer | undefined {
  if (words[0] === 'apply') return apply(parts, words);
  if (words[0] !== 'board') return undefined;
  return words.length > 1 ? usage('board') : printFile(parts);
}

/** Adds both commands to the console. */
export function offerBoard(session: Session, port: Port, given: Omit<ApplyParts, 'flush'>): Keeper {
  const parts = Object.assign({ flush: port.flush }, given);
  const keeper = createKeeper(parts);
  session.offer(boardCommands, Object.assign({ port, keeper }, parts));
  return keeper;
}
