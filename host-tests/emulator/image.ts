/** A linked image: a folder with flash.bin, app.elf and a board.yaml: the one built in, or one to apply. */
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { bisector } from 'd3-array';
import { compileBoard, type Board } from '../../tools/index.js';

const ROM_END = 0x4006_0000;

interface Label {
  address: number;
  name: string;
}

export interface Image {
  text: string;
  board: Board;
  rom: Uint8Array;
  flash: Uint8Array;
  addressOf(name: string): number;
  /** The C function that holds an address. */
  functionAt(address: number): string;
}

function readLabels(elf: string): Label[] {
  const text = execFileSync('nm', ['-n', elf], { encoding: 'utf8', maxBuffer: 1 << 26 });
  return [...text.matchAll(/^([\da-f]+) \w ([^$.].*)$/gm)].map(([, address, name]) => ({
    address: parseInt(address, 16),
    name,
  }));
}

/** `text` describes the board around the chip. */
export function openImage(
  folder: string,
  romFile = process.env.C3_ROM,
  text = readFileSync(join(folder, 'board.yaml'), 'utf8'),
): Image {
  if (!romFile) throw new Error("Set C3_ROM to a file with the ESP32-C3's boot ROM");
  const labels = readLabels(join(folder, 'app.elf'));
  const { right } = bisector((label: Label) => label.address);
  return {
    text,
    board: compileBoard(text),
    rom: readFileSync(romFile),
    flash: readFileSync(join(folder, 'flash.bin')),
    addressOf(name) {
      const label = labels.find((each) => each.name === name);
      if (!label) throw new Error(`${folder}/app.elf has no symbol ${name}`);
      return label.address;
    },
    functionAt: (address) => (address < ROM_END ? 'ROM' : labels[right(labels, address) - 1].name),
  };
}
