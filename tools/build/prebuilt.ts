/** A Moddable image that someone has linked already, and how esptool puts it on an ESP32. */
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { McuName } from '../board/mcus.js';
import { findLabel } from './entry.js';
import { portForTool, type Step } from './upload.js';

/** As the SDK names them. */
const BOOTLOADER = 'bootloader.bin';
const TABLE = 'partition-table.bin';
const APP = 'xs_esp32.bin';
/** Takes the place of every file that was applied. */
const ERASED = 'erased.bin';

const FLASH_BYTES = 4 * 1024 * 1024;
const SECTOR_BYTES = 0x1000;
const TABLE_AT = 0x8000;
/** ESP-IDF's formats: an image begins with this byte and has its chip at 12; a partition takes 32 bytes. */
const IMAGE_MAGIC = 0xe9;
const PARTITION_MAGIC = 0x50aa;
const CHIPS = new Map<number, { mcu: McuName; bootloaderAt: number }>([
  [0, { mcu: 'esp32', bootloaderAt: 0x1000 }],
  [5, { mcu: 'esp32-c3', bootloaderAt: 0 }],
  [9, { mcu: 'esp32-s3', bootloaderAt: 0 }],
]);

export interface Prebuilt {
  mcu: McuName;
  version: string;
  /** Empty for a blank image. */
  fingerprint: string;
  pieces: { name: string; offset: number; bytes: Buffer }[];
}

const refuse = (path: string, why: string): never => {
  throw new Error(`${path} is not an image that can be flashed: ${why}.`);
};

function read(path: string): Buffer {
  const found = statSync(path, { throwIfNoEntry: false });
  if (!found?.isFile()) throw new Error(`There is no file ${path}.`);
  return found.size > FLASH_BYTES ? refuse(path, 'it is larger than 4 MB') : readFileSync(path);
}

function partitionOf(path: string, table: Buffer, name: string): { offset: number; size: number } {
  for (
    let at = 0;
    at + 32 <= table.length && table.readUInt16LE(at) === PARTITION_MAGIC;
    at += 32
  ) {
    if (table.toString('latin1', at + 12, at + 28).split('\0')[0] === name)
      return { offset: table.readUInt32LE(at + 4), size: table.readUInt32LE(at + 8) };
  }
  return refuse(path, `its partition table has no "${name}"`);
}

/**
 * An image is a head of 24 bytes, segments with heads of 8, a checksum that ends a block of 16, and
 * a SHA-256 of all that. Gives it without what follows, or nothing if it is cut short or damaged.
 */
function wholeImage(bytes: Buffer): Buffer | undefined {
  let end = 24;
  if (bytes.length < end || bytes[0] !== IMAGE_MAGIC) return undefined;
  for (let left = bytes[1]; left > 0; left--) {
    if (end + 8 > bytes.length) return undefined;
    end += 8 + bytes.readUInt32LE(end + 4);
  }
  end += 16 - (end % 16);
  const digest = createHash('sha256').update(bytes.subarray(0, end)).digest();
  const hasDigest = bytes[23] === 1;
  const isWhole = hasDigest ? digest.equals(bytes.subarray(end, end + 32)) : end <= bytes.length;
  return isWhole ? bytes.subarray(0, end + (hasDigest ? 32 : 0)) : undefined;
}

/** The folder itself, or the one under the project's `bin` in which the SDK leaves a release build. */
function findOutputs(folder: string): string {
  const isThere = (path: string): boolean => !!statSync(path, { throwIfNoEntry: false });
  if (isThere(join(folder, APP))) return folder;
  const bin = join(folder, 'bin');
  const apps = (isThere(bin) ? readdirSync(bin, { recursive: true, encoding: 'utf8' }) : []).filter(
    (name) => basename(name) === APP && /\brelease\b/.test(name),
  );
  if (apps.length === 1) return join(bin, dirname(apps[0]));
  if (apps.length > 1)
    return refuse(folder, 'it has builds for several chips. Name the folder of one');
  return refuse(
    folder,
    `it has no ${APP}. Link it first, with mcconfig -m -p PLATFORM -o . -t build`,
  );
}

/** Takes a project that has been linked, a folder with the SDK's three files, or those merged into one. */
export function readPrebuilt(path: string): Prebuilt {
  const folder = statSync(path, { throwIfNoEntry: false })?.isDirectory() && findOutputs(path);
  const merged = folder ? undefined : read(path);
  // A merged file is never written whole, since its padding would erase the journal.
  const pieceOf = (name: string, from: number, bytes: number): Buffer =>
    merged ? merged.subarray(from, from + bytes) : read(join(folder as string, name));
  const table = pieceOf(TABLE, TABLE_AT, SECTOR_BYTES);
  const [place, boards] = ['factory', 'boards'].map((name) => partitionOf(path, table, name));
  const imageOf = (name: string, from: number, bytes: number): Buffer =>
    wholeImage(pieceOf(name, from, bytes)) ?? refuse(path, `its ${name} is cut short or damaged`);
  const app = imageOf(APP, place.offset, place.size);
  const label = findLabel(app) ?? refuse(path, 'it is not from railkeeper build');
  const chip = CHIPS.get(app.readUInt16LE(12));
  if (!chip) return refuse(path, 'it is for no ESP32 that Railkeeper runs on');
  const bootloader = imageOf(BOOTLOADER, chip.bootloaderAt, TABLE_AT - chip.bootloaderAt);
  if (app.length > place.size || boards.size > FLASH_BYTES)
    refuse(path, 'it does not fit its partitions');
  const pieces = [
    { name: BOOTLOADER, offset: chip.bootloaderAt, bytes: bootloader },
    { name: TABLE, offset: TABLE_AT, bytes: table },
    { name: APP, offset: place.offset, bytes: app },
    { name: ERASED, offset: boards.offset, bytes: Buffer.alloc(boards.size, 0xff) },
  ];
  return { mcu: chip.mcu, ...label, pieces };
}

/** `esptool` is the program and its word for writing. It refuses a module that has another chip. */
export function esptoolStep(
  { mcu, pieces }: Prebuilt,
  port: string,
  [program, write] = ['esptool', 'write-flash'],
): Step {
  const options = ['--chip', mcu.replace('-', ''), '--port', portForTool('moddable', port)];
  const files = pieces.flatMap(({ offset, name }) => [`0x${offset.toString(16)}`, name]);
  return { words: [program, ...options, write, ...files] };
}
