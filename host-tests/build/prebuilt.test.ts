/** `flash` of an image that is already built, with a script in place of esptool. */
import { readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { imageLabel } from '../../tools/build/entry.js';
import { readPrebuilt } from '../../tools/build/prebuilt.js';
import { findBoard } from '../../tools/cli/sim/boards.js';
import { bootSimulation } from '../../tools/device/simulated.js';
import { cable, hasTerminal, railkeeper, scratchFolder } from '../cli/bench.js';
import { filesOf, imageOf, project } from './linked.js';

afterEach(() => void vi.unstubAllEnvs());

test('a merged file that is padded to 4 MB is written in pieces that spare the journal', () => {
  const [bootloader, table, app] = Object.values(filesOf(0));
  const merged = Buffer.alloc(0x400000, 0xff);
  [0x1000, 0x8000, 0x10000].forEach((offset, at) =>
    merged.set([bootloader, table, app][at], offset),
  );
  const path = join(scratchFolder(), 'flash.bin');
  writeFileSync(path, merged);
  const { mcu, pieces } = readPrebuilt(path);
  expect([mcu, ...pieces.map(({ offset, bytes }) => [offset, bytes.length])]).toEqual([
    'esp32',
    [0x1000, 144],
    [0x8000, 0x1000],
    [0x10000, 144],
    [0x320000, 0x40000],
  ]);
});

test.each([
  [{}, /no xs_esp32.bin. Link it first/],
  [filesOf(5, 'another program'), /not from railkeeper build/],
  [filesOf(2), /for no ESP32 that Railkeeper runs on/],
  [{ ...filesOf(5), 'partition-table.bin': Buffer.from('junk') }, /has no "factory"/],
  [{ ...filesOf(5), 'bootloader.bin': Buffer.alloc(0) }, /bootloader.bin is cut short/],
  [{ ...filesOf(5), 'xs_esp32.bin': imageOf(5, imageLabel()).subarray(0, 90) }, /cut short/],
  [{ ...filesOf(5), 'xs_esp32.bin': imageOf(5, imageLabel()).fill(1, 80, 81) }, /or damaged/],
])('what is no such image is refused with the cause: %#', (files, cause) => {
  expect(() => readPrebuilt(project(files))).toThrow(cause);
});

test.skipIf(!hasTerminal).each([
  ['5.1.0', 'write-flash', true, 0, /runs Railkeeper .* with no board file/],
  ['4.8.1', 'write_flash', false, 1, /did not take/],
])(
  'esptool %s is told to %s, and the unit must then answer as the image',
  async (version, write, isBlank, code, said) => {
    const sim = bootSimulation(await findBoard('demo'), {}, isBlank);
    const port = await cable((text) => sim.type(text));
    sim.onOutput((text) => port.send(text));
    const timer = setInterval(() => sim.run(10), 2);
    onTestFinished(() => clearInterval(timer));
    const tools = scratchFolder();
    const script = `#!/bin/sh\n[ $1 = version ] && echo ${version} && exit\necho "$*" $(wc -c < erased.bin) > '${tools}/log'\n`;
    writeFileSync(join(tools, 'esptool'), script, { mode: 0o755 });
    vi.stubEnv('PATH', tools + delimiter + process.env.PATH);
    vi.stubEnv('MODDABLE', '');
    const result = await railkeeper('flash', '--image', project(filesOf(5)), '--port', port.path);
    expect(readFileSync(join(tools, 'log'), 'utf8')).toBe(
      `--chip esp32c3 --port ${port.path} ${write} 0x0 bootloader.bin 0x8000 partition-table.bin 0x10000 xs_esp32.bin 0x320000 erased.bin 262144\n`,
    );
    expect([result.code, result.out + result.err]).toEqual([code, expect.stringMatching(said)]);
  },
);

test('build --mcu writes a blank image, and takes neither a board nor Espruino', async () => {
  const out = scratchFolder();
  const build = async (...words) => (await railkeeper('build', ...words, '--out', out)).code;
  expect([
    await build('demo', '--mcu', 'esp32'),
    await build('--mcu', 'esp32', '-t', 'espruino'),
    await build(),
  ]).toEqual([2, 2, 2]);
  expect(await build('--mcu', 'esp32-c3')).toBe(0);
  expect(readFileSync(join(out, 'main.js'), 'utf8')).toContain(imageLabel());
});
