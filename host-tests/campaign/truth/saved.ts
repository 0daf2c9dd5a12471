/** Where the saved state lies in the flash, by the format in docs/journal-internals.md. */
import { crc32 } from 'node:zlib';

const MAGIC = 0xa5;
const HEADER_BYTES = 16;
const CRC_BYTES = 4;
const BLANK = -1;
/** The state of protection begins with the number of its copy. */
const COPY = /("control state":")[12]/;
const PROTECTION = /"control state":"[12]([^"]*)/;

interface Entry {
  at: number;
  length: number;
  serial: number;
  state: string;
  /** The console line that it holds as well, if any. */
  line: string;
  intact: boolean;
}

/** The entries that were written as far as their CRC. */
function entriesOf(flash: Buffer): Entry[] {
  const entries: Entry[] = [];
  for (let at = 0; at + HEADER_BYTES < flash.length; at += 4) {
    const end = at + HEADER_BYTES + flash.readUInt16LE(at + 2);
    if (flash[at] !== MAGIC || end + CRC_BYTES > flash.length) continue;
    if (flash.readInt32LE(end) === BLANK) continue;
    const [state, line = ''] = flash.toString('latin1', at + HEADER_BYTES, end).split('\n');
    entries.push({
      at,
      length: end + CRC_BYTES - at,
      serial: flash.readUInt32LE(at + 4),
      state,
      line,
      intact: crc32(flash.subarray(at, end)) === flash.readUInt32LE(end),
    });
  }
  return entries.sort((a, b) => a.serial - b.serial);
}

/** The two newest entries with the saved state, if each is a copy of the other. Or else the newest, if a copy is `due`. */
export function newestCopies(flash: Uint8Array, due: boolean): Entry[] {
  const states = entriesOf(Buffer.from(flash)).filter(({ state }) => COPY.test(state));
  const copies = states.filter(({ intact }) => intact).slice(-2);
  // A later write that was torn within its CRC is a damaged copy already.
  if (states.some(({ intact, serial }) => !intact && serial > (copies.at(-1)?.serial ?? 0)))
    return [];
  const [older, newer] = copies.map(({ state }) => state.replace(COPY, '$1'));
  if (older === newer) return copies;
  // Only the state of protection is promised a copy.
  const [before, now] = copies.map(({ state }) => PROTECTION.exec(state)![1]);
  return due && before !== now ? copies.slice(-1) : [];
}
