/** A copy of the firmware that an Espruino board holds, kept while an upload replaces it. */
import type { Prompt } from './prompt.js';

/** The Storage file that Espruino runs at boot, and the one that takes our copy. */
const BOOT_FILE = '.bootcde';
const SPARE_FILE = 'railkeeper.old';

/** Storage needs a header for each file, and whole pages to compact. */
const STORAGE_MARGIN_BYTES = 8192;
/** As base64, a piece stays inside Espruino's 4 kB of input. */
const PIECE_BYTES = 2048;

const STORAGE = 'require("Storage")';
export const FIRMWARE_BYTES = `(${STORAGE}.read("${BOOT_FILE}") || "").length`;
const FIRMWARE_CRC = `E.CRC32(${STORAGE}.read("${BOOT_FILE}") || "")`;

/** Runs on the board. The room for new files, once an earlier upload's copy has gone. */
const MAKE_ROOM = `(function (storage) {
  storage.erase("${SPARE_FILE}");
  var stats = storage.getStats();
  return stats.totalBytes - stats.fileBytes;
})(${STORAGE})`;

/**
 * Runs on the board. Each piece passes through RAM, because a write can compact Storage and so move
 * the original.
 */
const copyFile = (from: string, to: string, size: number): string => `(function (storage) {
  for (var at = 0; at < ${size}; at += 1024) {
    storage.write("${to}", E.toUint8Array(storage.read("${from}", at, 1024)), at, ${size});
  }
})(${STORAGE})`;

/** Makes the boot file what it was, or removes it if there was none. */
export type PutBack = (prompt: Prompt) => Promise<void>;

async function keepInStorage(prompt: Prompt, size: number): Promise<PutBack> {
  await prompt.evaluate(copyFile(BOOT_FILE, SPARE_FILE, size));
  return (later) => later.evaluate(copyFile(SPARE_FILE, BOOT_FILE, size));
}

/** This takes as long as an upload, each way. */
async function keepOnHost(prompt: Prompt, size: number): Promise<PutBack> {
  const writes: string[] = [];
  for (let at = 0; at < size; at += PIECE_BYTES) {
    const read = `btoa(${STORAGE}.read("${BOOT_FILE}", ${at}, ${PIECE_BYTES}))`;
    const piece = JSON.stringify(await prompt.evaluate<string>(read));
    writes.push(`${STORAGE}.write("${BOOT_FILE}", atob(${piece}), ${at}, ${size})`);
  }
  return async (later) => {
    for (const write of writes) await later.evaluate(write);
  };
}

/** The copy stays on the board if the new image, of `imageBytes`, fits beside it. */
export async function keepSpare(prompt: Prompt, imageBytes: number): Promise<PutBack> {
  const room = (await prompt.evaluate<number>(MAKE_ROOM)) - STORAGE_MARGIN_BYTES;
  const [size, crc] = await prompt.evaluate<number[]>(`[${FIRMWARE_BYTES}, ${FIRMWARE_CRC}]`);
  const keep = Math.max(size, imageBytes) <= room ? keepInStorage : keepOnHost;
  const write = await keep(prompt, size);

  return async (later) => {
    const isAsBefore = async (): Promise<boolean> => (await later.evaluate(FIRMWARE_CRC)) === crc;
    if (await isAsBefore()) return;
    await later.evaluate(`${STORAGE}.erase("${BOOT_FILE}")`);
    await write(later);
    if (await isAsBefore()) return;
    // Damaged code must not run the board.
    await later.evaluate(`${STORAGE}.erase("${BOOT_FILE}")`);
    throw new Error('Its copy does not read back right.');
  };
}
