/** Reads back the board file that a unit runs. It is text, and nothing here loads what it names. */
import type { DoneLine } from '../../firmware/protocol/lines.js';
import { unpackFile } from '../board/packed.js';
import { rowsOf, type Reply } from './protocol.js';

export interface UnitFile {
  origin: NonNullable<DoneLine['origin']>;
  fingerprint?: string;
  /** Of a try. */
  expiresMs?: number;
  /** Left out by a blank unit, and by a program that started the firmware on tables alone. */
  text?: string;
}

/** Why a unit has refused `apply` or `board`, as a sentence. */
export function whyRefused({ error = 'failed', message = 'it gave no reason' }: DoneLine): string {
  const isOld = error === 'unknown-command';
  return `${isOld ? 'this firmware is older than apply; use flash' : message} (${error})`;
}

/** `reply` is the answer to `board`. */
export function unitFileOf(reply: Reply): UnitFile {
  const { ok, origin = 'none', fingerprint, expiresMs } = reply.done;
  if (!ok) throw new Error(`board: ${whyRefused(reply.done)}`);
  const packed = rowsOf(reply, 'file').map((row) => row.packed);
  const text = packed.length > 0 ? unpackFile(packed.join('')) : undefined;
  return { origin, fingerprint, expiresMs, text };
}
