import { expect, test } from 'vitest';
import { compileBoard } from '../../tools/board/compile.js';
import { marginTest } from '../../tools/cli/margin/report.js';
import { findBoard } from '../../tools/cli/sim/boards.js';
import { openSimulated } from '../../tools/device/simulated.js';
import { captured, railkeeper } from './bench.js';

const steps = (out) =>
  out
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line))
    .filter((line) => line.type === 'margin');

/** Tests `core` in virtual time. `disturb` runs `afterMs` into the hold at the low margin. */
async function testCore(disturb, { afterMs = 100, board = undefined } = {}) {
  const device = openSimulated(board ?? (await findBoard('demo')), {
    pace: 'virtual',
    warmUpMs: 500,
  });
  const sim = device.simulation;
  await device.connected();
  const stop = sim.onLine((line) => {
    if (line.type !== 'done' || line.command !== 'margin') return;
    stop();
    sim.after(afterMs, () => disturb(sim));
  });
  const plan = {
    rails: ['core'],
    lowPercent: 3,
    highPercent: 3,
    tolerancePercent: 1.5,
    holdMs: 500,
  };
  const { out, code } = await captured(async () => {
    process.exitCode = await marginTest(device, plan, 'json');
  });
  await device.close();
  return { code, results: steps(out) };
}

test('every trimmed rail goes low, high and back, and its measured values are reported', async () => {
  const { out, code } = await railkeeper(
    'margin-test',
    '--all',
    '--low',
    '4%',
    '--high',
    '2%',
    '--hold',
    '100ms',
    '--json',
    '--sim',
    'demo',
  );
  expect(code).toBe(0);
  expect(steps(out).map((step) => [step.rail, step.result, step.setpointMillivolts])).toEqual([
    ['core', 'pass', 960],
    ['core', 'pass', 1020],
    ['core', 'pass', 1000],
    ['ddr', 'pass', 1440],
    ['ddr', 'pass', 1530],
    ['ddr', 'pass', 1500],
  ]);
  for (const step of steps(out))
    expect(Math.abs(step.minMillivolts - step.setpointMillivolts)).toBeLessThan(15);
});

test.each([0, 20, 135, 250, 465])(
  'a 30 ms dip to 0.935 V, %i ms into a hold at 0.970 V, fails it',
  async (afterMs) => {
    const dip = (sim) => {
      sim.rail('core').force(935);
      sim.after(30, () => sim.rail('core').release());
    };
    const { code, results } = await testCore(dip, { afterMs });
    expect([code, ...results.map((step) => step.result)]).toEqual([4, 'fail', 'pass', 'pass']);
    expect(Math.abs(results[0].minMillivolts - 935)).toBeLessThan(6);
    expect(results[0].problem).toMatch(/0\.9[34]\d V is over 1\.5 %/);
  },
);

test('a margin that only the firmware knows to refuse is no fault of the board', async () => {
  const board = compileBoard(`
name: fixed
buses: { main: { sda: 21, scl: 22 } }
chips: { u1: { address: 0x60 } }
rails:
  core: { input: VMON1, nominal: 1 V, under: 0.975 V, over: 5 %, trim: { min: 0.92 V, max: 1.08 V }, trips: { under: 9 %, over: 9 % } }
`);
  const { code, results } = await testCore(() => {}, { board });
  expect([code, ...results.map((step) => step.result)]).toEqual([1, 'refused', 'pass', 'pass']);
});

test('a margin past the trim range, or a rail without trim, is refused before anything moves', async () => {
  expect(await railkeeper('margin-test', '--all', '--high', '6%', '--sim', 'demo')).toMatchObject({
    code: 1,
    out: '',
    err: expect.stringMatching(
      /Nothing was moved.* ddr .* 1\.590 V, outside its trim range of 1\.420 to 1\.580 V/,
    ),
  });
  expect(await railkeeper('margin-test', 'aux', '--sim', 'demo')).toMatchObject({
    code: 1,
    err: expect.stringContaining('core, ddr'),
  });
  expect((await railkeeper('margin-test', '--sim', 'demo')).code).toBe(2);
});

test("another rail's brief alarm at the margin fails that step", async () => {
  const { code, results } = await testCore((sim) => {
    sim.rail('serdes').force(1000);
    sim.after(50, () => sim.rail('serdes').release());
  });
  expect([code, ...results.map((step) => step.result)]).toEqual([4, 'fail', 'pass', 'pass']);
  expect(results[0].problem).toContain('serdes');
});
