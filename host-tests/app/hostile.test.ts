// Each look at the clock costs the app virtual time, so a loop holds the manager up here as on a chip.
import { expect, test } from 'vitest';
import { compileBoard, loadApp, loadBoard } from '../../tools/index.js';
import { HOSTILE, attachParts, expectEvents, slowestCutMs, sourceOf } from './hostile.js';
import { BOARD, FED_BOARD, project, start } from './support.js';

const built = (code: string) => loadApp(loadBoard(project({ 'app.ts': sourceOf(code) })));
const printedMs = (text: string) => compileBoard(text).reactions[0].worstMs;
const PHASES = Array.from({ length: 14 }, (_, n) => 1 + 1.7 * n);

test.each(Object.entries(HOSTILE))(
  'an over-voltage is cut within the printed time under %s',
  async (_, hostile) => {
    const { sim } = start(await built(hostile.code));
    attachParts(sim, hostile);
    sim.run(1200);
    const slowestMs = slowestCutMs(sim, PHASES);
    expect(slowestMs).toBeLessThanOrEqual(printedMs(BOARD));
    // The trial does meet the app: the time for a board without one would not hold.
    if (hostile.stretchMs)
      expect(slowestMs).toBeGreaterThan(printedMs(BOARD.replace(/^app:.*/m, '')));
    expectEvents(sim, hostile);
  },
);

test("so it is under a part that holds the clock for longer than the ESP32's controller waits", async () => {
  const hostile = HOSTILE['a slow part late in every other call, for ever'];
  const { sim, events } = start(await built(hostile.code), BOARD, { busTimeoutMs: 3.3 });
  attachParts(sim, hostile);
  sim.run(1200);
  expect(slowestCutMs(sim, PHASES)).toBeLessThanOrEqual(printedMs(BOARD));
  expect(events('chip').filter(({ state }) => state !== 'ready')).toEqual([]);
});

test('an app outlasts a bus that is stuck for a while', () => {
  const statuses = new Set<number>();
  const { sim } = start((board) => {
    const part = board.i2c('main', 0x40);
    board.every(10, () => statuses.add(part.write(Uint8Array.of(1))));
  });
  const part = sim.attach('main', 0x40, { write: () => true });
  sim.run(500);
  part.stretchMs = 2000;
  sim.run(20);
  part.stretchMs = 0;
  sim.run(5000);
  expect([[...statuses], sim.command('app').done.state]).toEqual([[0, 2], 'running']);
  expect(
    sim.runUntil(
      (
        (before) => () =>
          part.transfers > before
      )(part.transfers),
      50,
    ),
  ).toBe(true);
});

test('a call is ended within a look of its budget, and the third in a row stops the app', async () => {
  const { sim, events } = start(
    await built(`${HOSTILE['an endless loop'].code} board.every(1, () => {});`),
  );
  sim.run(500);
  expect(events().map(({ state }) => state)).toEqual(['overrun', 'overrun', 'overrun', 'stopped']);
  const { longestUs } = sim.command('stats').rows.find(({ name }) => name === 'app')!;
  expect(longestUs).toBeGreaterThan(5000);
  expect(longestUs).toBeLessThan(5050);
});

test('overruns that are not in a row leave the app running', async () => {
  const { sim, events } = start(
    await built('let n = 0; board.every(100, () => { if (n++ % 3) for (;;); });'),
  );
  sim.run(1000);
  expect([events().length, sim.command('app').done.state]).toEqual([6, 'running']);
});

test('a clock that stands still does not let a loop run for ever', async () => {
  const { sim, events } = start(await built(HOSTILE['an endless loop'].code), BOARD, { lookUs: 0 });
  sim.run(300);
  expect(events().at(-1)).toMatchObject({ state: 'stopped' });
});

test('an app that throws starts again after 10 ms, doubling to 2 s', () => {
  const startsMs: number[] = [];
  const { sim } = start(() => {
    startsMs.push(sim.nowUs / 1000);
    throw new Error('no');
  });
  sim.run(8000);
  const gaps = startsMs.slice(1).map((ms, at) => ms - startsMs[at]);
  [10, 20, 40, 80, 160, 320, 640, 1280, 2000, 2000].forEach((least, at) => {
    expect(gaps[at]).toBeGreaterThanOrEqual(least);
    expect(gaps[at]).toBeLessThan(least + 60);
  });
});

test('a command that finds 16 waiting is answered busy, and takes no memory', () => {
  const errors: unknown[] = [];
  const { sim } = start((board) => {
    for (let n = 0; n < 20; n++) board.run('power', ({ error }) => errors.push(error));
  });
  sim.run(2000);
  expect(errors).toEqual([...Array(4).fill('busy'), ...Array(16).fill(undefined)]);
});

test.each(['panic', 'software', 'watchdog'])(
  'after a %s reset inside the app, the manager comes back without it and the rails stay on',
  (reason) => {
    let starts = 0;
    const text = FED_BOARD.replace(', onUnreadable: power-down', '');
    const { sim, events } = start((board) => {
      starts++;
      board.every(20, () => (board.feed('ready', true), board.feed('load', 1000)));
      board.command('crash', () => sim.restart(reason));
    }, text);
    sim.run(1000);
    sim.type('crash\n');
    expect(sim.runUntil(() => !sim.outputIsOn('core_en'), 5000)).toBe(false);
    expect(events()).toMatchObject([{ state: 'stopped', reason: 'restart', boot: 2 }]);
    expect(events()[0].message).toContain(reason);
    expect([starts, sim.command('power').done.state]).toEqual([1, 'on']);
    sim.command('app start');
    sim.run(100);
    expect([starts, sim.command('status load').rows[0].milliamps]).toEqual([2, 1000]);
  },
);

test.each([
  ['outside the app', 'panic', false],
  ['by a brown-out inside it', 'brown-out', true],
])('a reset %s is not held against it', (_, reason, isInside) => {
  const { sim, events } = start((board) => board.command('crash', () => sim.restart(reason)));
  sim.run(500);
  if (isInside) sim.type('crash\n');
  else sim.restart(reason);
  sim.run(1000);
  expect([sim.stats.boots, events(), sim.command('app').done.state]).toEqual([2, [], 'running']);
});
