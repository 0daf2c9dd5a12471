// The apps that the package and the manual show, used as a reader would.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { createSimulation } from '../../hal/sim/index.js';
import { loadApp, loadBoard, startFirmware } from '../../tools/index.js';
import { railkeeper, ROOT } from '../cli/bench.js';
import { project } from './support.js';

const blocksOf = (page: string) =>
  [...readFileSync(join(ROOT, page), 'utf8').matchAll(/^```(\w+)\n([^]*?)^```/gm)].map(
    ([, language, text]) => ({ language, text }),
  );

/** Throws if a test fails, and gives how many passed. */
function nodeTests(cwd: string): number {
  const report = execFileSync(process.execPath, ['--test', '--test-reporter=tap'], { cwd });
  return Number(`${report}`.match(/^# pass (\d+)$/m)![1]);
}

test.each([
  ['regulator', 4],
  ['fan', 4],
  ['button', 4],
])('the example %s passes check --strict --faults, and its own tests', async (name, tests) => {
  expect(await railkeeper('check', name, '--strict', '--faults')).toMatchObject({ code: 0 });
  expect(nodeTests(join(ROOT, 'examples', name))).toBe(tests);
});

test("the guide's host test passes", () => {
  const named = blocksOf('docs/guides/app.md').filter(({ language }) => language !== 'console');
  const folder = dirname(
    project(Object.fromEntries(named.map(({ text }) => [text.split(/\s/)[1], text]))),
  );
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(ROOT, join(folder, 'node_modules/railkeeper'));
  expect(nodeTests(folder)).toBe(1);
});

test("the README's app has ten lines, and works on the README's board", async () => {
  const textOf = (wanted: string) =>
    blocksOf('README.md').find(({ language }) => language === wanted)!.text;
  const path = project({ 'board.yaml': `${textOf('yaml')}app: app.ts\n`, 'app.ts': textOf('ts') });
  expect(textOf('ts').trim().split('\n')).toHaveLength(10);
  expect((await railkeeper('check', path, '--target', 'espruino')).code).toBe(0);
  const board = loadBoard(path);
  const app = await loadApp(board);
  const sim = createSimulation(board);
  sim.boot((hal) => startFirmware(hal, board, app));
  sim.run(1200);
  expect(sim.pwm(27).percent).toBe(42);
  sim.temperature('asic').force(99_000);
  sim.run(3000);
  expect([sim.pwm(27).percent, sim.setpointMillivolts('core')]).toEqual([99, 920]);
});

test('a command on a board with no app does not load TypeScript', () => {
  const listLoaded = `data:text/javascript,import { createRequire } from 'node:module';
    process.on('exit', () => console.log(Object.keys(createRequire('/').cache).join()));`;
  const loadsIt = (board: string) => {
    const args = ['--import', listLoaded, join(ROOT, 'dist/tools/cli/main.js'), 'check', board];
    return `${execFileSync(process.execPath, args)}`.includes('typescript.js');
  };
  expect([loadsIt('demo'), loadsIt('fan')]).toEqual([false, true]);
});

test("the survey tries an action on an app's output, and does not take its own switching on for one", async () => {
  const { out } = await railkeeper('check', 'button', '--faults');
  expect(out).toMatch(/app_runs +lost reading +button off, .* button off, /);
  expect(out).toContain('acted on 8 and only reported 6');
});
