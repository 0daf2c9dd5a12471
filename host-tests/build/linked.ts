/** A stand-in for what the Moddable SDK leaves when it has linked a project. */
import { createHash } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { imageLabel } from '../../tools/build/entry.js';
import { scratchFolder } from '../cli/bench.js';

/** ESP-IDF's partition entry: AA 50, type, subtype, offset, size, and a name of 16 bytes. */
function partition(name, offset, size) {
  const entry = Buffer.alloc(32);
  entry.set([0xaa, 0x50]);
  entry.writeUInt32LE(offset, 4);
  entry.writeUInt32LE(size, 8);
  entry.write(name, 12);
  return entry;
}

/** ESP-IDF's image with one segment of 64 bytes, 144 in all. The chip is 0 for the ESP32, and 5 for the C3. */
export function imageOf(chip, text = '') {
  const image = Buffer.alloc(112);
  image.set([0xe9, 1]);
  [image[12], image[23], image[28]] = [chip, 1, 64];
  image.write(text, 32);
  return Buffer.concat([image, createHash('sha256').update(image).digest()]);
}

export const filesOf = (chip, label = imageLabel()) => ({
  'bootloader.bin': imageOf(chip),
  'partition-table.bin': Buffer.concat([
    partition('factory', 0x10000, 0x300000),
    partition('journal', 0x310000, 0x10000),
    partition('boards', 0x320000, 0x40000),
  ]),
  'xs_esp32.bin': imageOf(chip, label),
});

export function project(files, folder = scratchFolder()) {
  const outputs = join(folder, 'bin/esp32/esp32c3/release/railkeeper');
  mkdirSync(outputs, { recursive: true });
  for (const [name, bytes] of Object.entries(files)) writeFileSync(join(outputs, name), bytes);
  return folder;
}
