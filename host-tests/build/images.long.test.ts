import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { compileBoard } from '../../tools/board/compile.js';
import { minifyForEspruino } from '../../tools/build/espruino.js';
import { buildImage, writeImage } from '../../tools/build/index.js';
import { TARGETS } from '../../tools/build/targets.js';
import { findBoard } from '../../tools/cli/sim/boards.js';

const plainBoard = (name = 'plain') =>
  compileBoard(`
    name: ${JSON.stringify(name)}
    buses: { main: { sda: 21, scl: 22 } }
    chips: { u1: { address: 0x60, writeProtectPin: 4 } }
    rails: { core: { input: VMON1, nominal: 1 V, under: 5 %, over: 5 % } }`);

function scratch(): string {
  const folder = mkdtempSync(join(tmpdir(), 'railkeeper-image-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

describe('app.js', () => {
  test('fits twice in the 256 kB of Storage on 2v25, and closes write-protect first', async () => {
    const app = (await buildImage(await findBoard('demo'), 'espruino')).files['app.js'];
    expect(Buffer.byteLength(app)).toBeLessThanOrEqual(128_000);
    expect(app.split('\n')[1]).toMatch(/^digitalWrite\(4,0\);/);
  });

  test('is ASCII whatever the board is called, and needs no module from the internet', async () => {
    const app = (await buildImage(plainBoard('Prüf "A" */ ${x} \\'), 'espruino')).files['app.js'];
    expect(app).toMatch(/^[\n -~]+$/);
    expect(new Set(app.match(/require\(.*?\)/g))).toEqual(
      new Set(['require("Flash")', 'require("Wifi")']),
    );
  });

  test('is refused, with the place, if it has a construct that Espruino gets wrong', async () => {
    await expect(minifyForEspruino('print([1, , 2]);')).rejects.toThrow(/holes.*\[1,,2\]/);
  });

  test('joins declarations that follow each other, and no others', async () => {
    const script = '{ var a = f(); var b = a; f(); var c; if (f()) var d; var e = 1\nvar g; }';
    expect((await minifyForEspruino(script)).replace(/\b\w\b/g, 'x')).toBe(
      '{var x=x(),x=x;x();var x;if(x())var x;var x=x;var x}',
    );
  });

  test('is refused for a board on GPIO0, which Espruino inverts', async () => {
    const board = plainBoard();
    board.tables.buses[0].sda = 0;
    await expect(buildImage(board, 'espruino')).rejects.toThrow('GPIO0');
  });

  test("never names a variable or a property after one of Espruino's own", async () => {
    const many = Array.from({ length: 4000 }, (_, at) => `var name${at} = ${at};`).join('');
    expect(await minifyForEspruino(many)).not.toMatch(/var (of|E|D\d)=/);
  });
});

test('the Moddable folder holds every file that its manifest names', async () => {
  const folder = scratch();
  writeImage(await buildImage(plainBoard(), 'moddable'), folder);
  const { build, modules } = JSON.parse(readFileSync(join(folder, 'manifest.json'), 'utf8'));
  const named = [build.PARTITIONS_FILE, `${build.SDKCONFIGPATH}/sdkconfig.defaults`, 'esp32.c'];
  const sources = Object.values(modules).flat() as string[];
  named.push(
    build.RAM_SPECS,
    ...sources.filter((path) => !path.endsWith('*')).map((path) => `${path}.js`),
  );
  expect(named.filter((path) => !existsSync(join(folder, path)))).toEqual([]);
});

// A Moddable image takes any board file, so it has every feature.
describe('an image for Espruino', () => {
  const target = 'espruino';

  test('leaves out the features that its board does not use, and its description', async () => {
    const { main, files } = await buildImage(plainBoard(), target);
    const full = (await buildImage(await findBoard('standalone'), target)).files[main];
    for (const text of ['unlatch', 'power-down']) {
      expect([files[main].includes(text), full.includes(text)]).toEqual([false, true]);
    }
    expect(files[main].length).toBeLessThan(full.length * 0.75);
    expect(full).not.toContain('nominalMillivolts');
  });

  test('has no code for empty slots or scales unless its board has them', async () => {
    const boards = ['standalone', 'host-tests/fixtures/slots.yaml'];
    const found = [];
    for (const board of boards) {
      const { main, files } = await buildImage(await findBoard(board), target);
      found.push(
        ['not-fitted', 'not fitted', 'pinScale'].filter((text) => files[main].includes(text))
          .length,
      );
    }
    expect(found).toEqual([0, 3]);
  });
});

describe.each(TARGETS)('an image for %s', (target) => {
  test("replaces an earlier image, but not a user's own file", async () => {
    const folder = scratch();
    const image = await buildImage(plainBoard(), target);
    writeImage(image, folder);
    writeImage(image, folder);
    writeFileSync(join(folder, image.main), 'mine');
    expect(() => writeImage(image, folder)).toThrow('is not from railkeeper build');
    expect(readFileSync(join(folder, image.main), 'utf8')).toBe('mine');
    expect(() => writeImage(image, join(folder, image.main))).toThrow('--out takes a folder');
  });
});
