/** The package as a user gets it: packed, installed in an empty folder, and used from there. */
import { execFile } from 'node:child_process';
import {
  cpSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';

const ROOT = resolve(import.meta.dirname, '../..');

describe.runIf(process.env.CI)(
  'the tarball (needs the npm registry, so runs when CI is set)',
  () => {
    let scratch, project;
    const run = async (file, args, cwd = project) =>
      (await promisify(execFile)(file, args, { cwd })).stdout;
    const railkeeper = (...args) => run(join(project, 'node_modules/.bin/railkeeper'), args);

    beforeAll(async () => {
      scratch = mkdtempSync(join(tmpdir(), 'railkeeper-package-'));
      project = join(scratch, 'my project');
      mkdirSync(project);
      // Packing builds dist/ afresh, so it works on a copy: other tests may be running from ours.
      const source = join(scratch, 'source');
      const generated = ['node_modules', 'dist', '.git', '.cache'];
      cpSync(ROOT, source, {
        recursive: true,
        filter: (path) => !generated.includes(basename(path)),
      });
      symlinkSync(join(ROOT, 'node_modules'), join(source, 'node_modules'));
      await run('npm', ['pack', '--pack-destination', scratch], source);
      const tarball = readdirSync(scratch).find((name) => name.endsWith('.tgz'));
      rmSync(source, { recursive: true });

      writeFileSync(join(project, 'package.json'), '{ "private": true }');
      await run('npm', [
        'install',
        '--prefer-offline',
        '--no-audit',
        '--no-fund',
        join(scratch, tarball),
      ]);
      cpSync(join(project, 'node_modules/railkeeper/examples'), project, { recursive: true });
    });

    afterAll(() => rmSync(scratch, { recursive: true, force: true }));

    test("sim runs the demo board and a user's own", async () => {
      expect(await railkeeper('sim', '--for', '1s')).toMatch(/^core +ok +\d\.\d{3} V/m);
      expect(await railkeeper('sim', 'board.yaml', '--for', '1s')).toMatch(/^asic +ok /m);
    });

    test('report writes its page', async () => {
      await railkeeper('report', '--sim', 'board.yaml', '--out', 'report.html');
      expect(readFileSync(join(project, 'report.html'), 'utf8')).toContain('<td>asic</td>');
    });

    test('check accepts the file that init writes, and names the line of a mistake', async () => {
      await railkeeper('init', 'new.yaml');
      await railkeeper('check', 'new.yaml');
      const good = readFileSync(join(project, 'board.yaml'), 'utf8');
      const line = good.split('\n').findIndex((text) => text.includes('VMON1')) + 1;
      writeFileSync(join(project, 'bad.yaml'), good.replace('VMON1', 'VMON11'));
      await expect(railkeeper('check', 'bad.yaml')).rejects.toMatchObject({
        code: 1,
        stderr: expect.stringMatching(new RegExp(`\\b${line}\\b.*VMON11`)),
      });
    });

    test('build makes an image for each runtime', async () => {
      await railkeeper('build', 'board.yaml', '--target', 'espruino', '--out', 'espruino');
      expect(readFileSync(join(project, 'espruino/app.js'), 'utf8')).toContain('asic');
      await railkeeper('build', 'board.yaml', '--target', 'moddable', '--out', 'moddable');
      const manifest = JSON.parse(readFileSync(join(project, 'moddable/manifest.json'), 'utf8'));
      expect(manifest).toHaveProperty('modules');
      expect(statSync(join(project, 'moddable/partitions.csv')).size).toBeGreaterThan(0);
    });

    test('the serial driver loads, and says that a port is missing', async () => {
      await expect(railkeeper('status', '--port', join(scratch, 'no-port'))).rejects.toMatchObject({
        code: 3,
        stderr: expect.stringContaining('does not exist'),
      });
    });

    test('the example host test passes', async () => {
      expect(
        await run(process.execPath, ['--test', '--test-reporter=tap', 'board.test.mjs']),
      ).toMatch(/^# pass 2$/m);
    });

    test('the example test of the scheduler passes', async () => {
      expect(
        await run(process.execPath, ['--test', '--test-reporter=tap', 'scheduler.test.mjs']),
      ).toMatch(/^# pass 2$/m);
    });

    test('an app is checked, built and tested under strict TypeScript', async () => {
      const app = join(project, 'typed app');
      cpSync(join(project, 'regulator'), app, { recursive: true });
      writeFileSync(join(app, 'package.json'), '{ "type": "module" }');
      cpSync(join(import.meta.dirname, 'programs/app.test.mts'), join(app, 'typed.test.mts'));
      // The compiler is the one that the package has brought. Only Node's own types are the checkout's.
      const tsc = join(project, 'node_modules/typescript/bin/tsc');
      const types = ['--typeRoots', join(ROOT, 'node_modules/@types'), '--types', 'node'];
      const strict = [tsc, '--strict', '--module', 'nodenext', '--outDir', 'out', ...types];
      const errors = await run(process.execPath, [...strict, 'typed.test.mts'], app).catch(
        (error) => error.stdout,
      );
      expect(errors).toBe('');
      const tests = ['--test', '--test-reporter=tap', 'out/typed.test.mjs', 'app.test.mjs'];
      expect(await run(process.execPath, tests, app)).toMatch(/^# pass 6$/m);

      const board = join(app, 'board.yaml');
      expect(await railkeeper('check', board, '--strict')).toContain('type-checks');
      await railkeeper('build', board, '--target', 'moddable', '--out', 'with-app');
      expect(readFileSync(join(project, 'with-app/main.js'), 'utf8')).toContain('feedLoad');
      const source = readFileSync(join(app, 'app.ts'), 'utf8');
      writeFileSync(join(app, 'app.ts'), source.replace("'core_load'", "'core_lode'"));
      await expect(railkeeper('check', board)).rejects.toMatchObject({
        stderr: expect.stringMatching(/app\.ts, line 19: .*core_lode/),
      });
    });

    test('railkeeper and railkeeper/sim come with types that catch a mistake', async () => {
      writeFileSync(
        join(project, 'typed.mts'),
        `import { compileBoard, startFirmware } from 'railkeeper';
      import { createSimulation, type Simulation } from 'railkeeper/sim';
      const board = compileBoard('');
      const sim: Simulation = createSimulation(board, { seed: 1 });
      sim.boot((hal) => startFirmware(hal, board));
      export const millivolts: number = sim.rail('core').millivolts;
      // @ts-expect-error a time is a number
      sim.run('2s');
      // @ts-expect-error a board is not text
      startFirmware(sim.hal, 'board.yaml');`,
      );
      const tsc = join(ROOT, 'node_modules/typescript/bin/tsc');
      const errors = await run(process.execPath, [
        tsc,
        '--noEmit',
        '--strict',
        '--module',
        'nodenext',
        'typed.mts',
      ]).catch((error) => error.stdout);
      expect(errors).toBe('');
    });
  },
);
