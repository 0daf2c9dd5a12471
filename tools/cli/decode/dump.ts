/** Reads a dump, and tells a fault log from a configuration. */
import { existsSync } from 'node:fs';
import { decodeConfig, type Setting } from '../../asc/config.js';
import { MAX_DUMP_BYTES, parseDump } from '../../asc/dump.js';
import { hex } from '../../asc/quantity.js';
import { decodeRecord, RECORD_BYTES } from '../../asc/record.js';
import { MAX_DOSSIER_BYTES } from '../../evidence/dossier.js';
import { readText } from '../input.js';
import { isSaved, readSaved, type Saved } from './saved.js';

export interface DumpOptions {
  as?: 'faults' | 'config';
  start?: number;
}

const LOG_ROWS = 16;
/** The registers with or without the reserved last one, then up to 0x66, then the whole EEPROM. */
const CONFIG_LENGTHS = [101, 102, 103, 120];
const CONFIG_SPACE_BYTES = 256;

function kindOf({ length }: Uint8Array, options: DumpOptions): 'faults' | 'config' {
  const isLog = length % RECORD_BYTES === 0 && length <= LOG_ROWS * RECORD_BYTES;
  if (options.as === 'faults' && !isLog) {
    throw new Error(
      `A fault log has 1 to ${LOG_ROWS} rows of ${RECORD_BYTES} bytes. This dump has ${length} bytes.`,
    );
  }
  if (options.as) return options.as;
  if (options.start !== undefined || CONFIG_LENGTHS.includes(length)) return 'config';
  if (isLog) return 'faults';
  throw new Error(
    `The dump has ${length} bytes. A fault log has rows of ${RECORD_BYTES}, and a whole configuration has 102 or 120. ` +
      'For part of a configuration, give its first address with --start.',
  );
}

function settingsOf(bytes: Uint8Array, start = 0): Setting[] {
  if (start + bytes.length > CONFIG_SPACE_BYTES) {
    throw new Error(
      `${bytes.length} bytes from 0x${hex(start, 2)} run past the last address, 0xff.`,
    );
  }
  const settings = decodeConfig(bytes, start);
  if (settings.length === 0) throw new Error('No setting lies wholly within these bytes.');
  return settings;
}

function fromHex(text: string, options: DumpOptions): Saved {
  const bytes = parseDump(text, options.start);
  if (bytes.length >= RECORD_BYTES && bytes.every((byte) => byte === 0xff)) {
    throw new Error(
      'Every byte is 0xff, as on a bus where no chip answers. A fault log must first be opened with READ_FAULT_ENABLE.',
    );
  }
  if (kindOf(bytes, options) === 'config') {
    const settings = settingsOf(bytes, options.start);
    return { records: [], configs: [{ settings, live: true }], channels: [] };
  }
  const rows = Array.from({ length: bytes.length / RECORD_BYTES }, (_, row) =>
    decodeRecord(bytes.subarray(row * RECORD_BYTES, (row + 1) * RECORD_BYTES)),
  );
  if (rows.every(({ state }) => state === 'invalid')) {
    throw new Error(
      'No row ends in binary 101, so this is not a fault log. For registers, add --start with the first address.',
    );
  }
  const records = rows.map(({ raw }, row) => ({ title: `Row ${row}`, raw }));
  return { records, configs: [], channels: [] };
}

/** The words are the dump itself, or one file's name; with none, it comes on standard input. */
export async function readDump(words: string[], options: DumpOptions): Promise<Saved> {
  const [first = '-'] = words;
  const isFile = first === '-' || existsSync(first) || /^[^\s{]*[./\\]\S*$/.test(first);
  const text =
    isFile && words.length <= 1
      ? await readText(first, MAX_DOSSIER_BYTES, {
          tooLong: `The dump is longer than the limit of ${MAX_DUMP_BYTES / 1024} kB, or ${MAX_DOSSIER_BYTES / 2 ** 20} MB of JSON.`,
          notText: 'The dump is not text. Give the bytes in hex.',
        })
      : words.join(' ');
  return isSaved(text) ? readSaved(text) : fromHex(text, options);
}
