import { expect, test } from 'vitest';
import type { App } from '../../firmware/app/api.js';
import { apply, edited, fingerprintOf, running } from '../apply/support.js';
import { railkeeper } from '../cli/bench.js';
import { sourceOf } from './hostile.js';
import { BOARD, FED_BOARD, project, start } from './support.js';

const app: App = (board) =>
  void board.every(20, () => {
    board.feed('load', 50_000);
    board.feed('ready', true);
  });

function runningUnit() {
  const { sim, events } = start(app, FED_BOARD);
  sim.run(1000);
  const switched: string[] = [];
  sim.onSwitch((name) => switched.push(name));
  return { sim, events, switched };
}

test("a new file goes under the image's app, which goes on feeding, and no rail moves", () => {
  const { sim, events, switched } = runningUnit();
  const text = edited(FED_BOARD, '80 A', '60 A', 'app.ts, budget: 5 ms', './app.ts, budget: 8 ms');
  expect(apply(sim, text, { settleMs: 3000 })).toMatchObject({ ok: true });
  expect([running(sim), switched, events()]).toEqual([fingerprintOf(text), [], []]);
  expect(sim.command('info').rows.at(-1)).toMatchObject({ name: 'load', over: 60_000 });
  expect(sim.command('status load').rows[0].milliamps).toBe(50_000);
});

test('a limit that a fed value is past is objected to, as any other is', () => {
  const { sim } = runningUnit();
  expect(apply(sim, edited(FED_BOARD, '80 A', '40 A'))).toMatchObject({
    error: 'out-of-limits',
    message: expect.stringContaining('load reads 50000 mA'),
  });
});

test.each([
  ['another app', edited(FED_BOARD, 'app.ts', 'fans.ts')],
  ['no app', edited(BOARD, /^app:.*/m, '')],
])('a file that names %s is refused even by force, and the answer points to flash', (_, text) => {
  const { sim } = runningUnit();
  expect(apply(sim, text, { force: true })).toMatchObject({
    error: 'other-app',
    message: expect.stringContaining('use flash'),
  });
  expect([running(sim), sim.stats.boots]).toEqual([fingerprintOf(FED_BOARD), 1]);
});

test('the command refuses another app before it sends anything, and says that code is not sent', async () => {
  const path = project({
    'app.ts': sourceOf(''),
    'other.yaml': edited(BOARD, 'app.ts', 'fans.ts'),
    'slower.yaml': edited(BOARD, '5 ms', '10 ms'),
  });
  const applied = (name: string, flag: string) =>
    railkeeper('apply', path.replace('board.yaml', name), '--sim', path, flag);
  expect(await applied('other.yaml', '--dry-run')).toMatchObject({
    code: 1,
    err: expect.stringMatching(/names the app fans\.ts.* has the app app\.ts\. Only flash/),
  });
  expect(await applied('slower.yaml', '--yes')).toMatchObject({
    code: 0,
    out: expect.stringContaining('a change to app.ts takes flash'),
  });
});
