/** A simulated board at the wall clock's pace, behind a server. The test owns that clock. */
import { expect, onTestFinished, test, vi } from 'vitest';
import { findBoard } from '../../tools/cli/sim/boards.js';
import { openSimulated } from '../../tools/device/simulated.js';
import { Monitor } from '../../tools/serve/monitor.js';
import { startDashboard } from '../../tools/serve/server.js';
import { railkeeper } from '../cli/bench.js';
import { EPOCH_MS } from './rig.js';

/** Lets the wall clock run until some real input or output has ended. */
async function meanwhile<T>(work: Promise<T>): Promise<T> {
  let ended = false;
  const watched = work.finally(() => (ended = true));
  while (!ended) {
    await vi.advanceTimersByTimeAsync(5);
    await new Promise(setImmediate);
  }
  return watched;
}

test('the report dates each incident as the wall clock and the page do, through a stall and a restart', async () => {
  const board = await findBoard('standalone');
  vi.useFakeTimers({ now: EPOCH_MS, toFake: ['setTimeout', 'clearTimeout', 'Date'] });
  const steady = vi.spyOn(performance, 'now').mockImplementation(() => Date.now() - EPOCH_MS);
  const device = openSimulated(board, { pace: 'real', warmUpMs: 500 });
  const { simulation } = device;
  const monitor = new Monitor('sim:standalone', device, {
    nowMs: () => Date.now(),
    pause: () => new Promise((resume) => setTimeout(resume, 250)),
  });
  const dashboard = await startDashboard([monitor], { host: '127.0.0.1', port: 0 });
  onTestFinished(async () => {
    await dashboard.close();
    await meanwhile(monitor.close());
    steady.mockRestore();
    vi.useRealTimers();
  });
  const faultsAtMs: number[] = [];
  async function dip() {
    faultsAtMs.push(Date.now());
    simulation.rail('ddr').force(1200);
    await vi.advanceTimersByTimeAsync(200);
    simulation.rail('ddr').release();
    await vi.advanceTimersByTimeAsync(500);
  }

  await vi.advanceTimersByTimeAsync(5000);
  expect(Math.abs(simulation.nowUs / 1000 - 5500)).toBeLessThan(20);
  await dip();
  // The computer stands still, and the board has to make that time up.
  vi.setSystemTime(Date.now() + 3500);
  await vi.advanceTimersByTimeAsync(6000);
  await dip();
  simulation.restart();
  await vi.advanceTimersByTimeAsync(2500);
  await dip();

  const { out } = await meanwhile(railkeeper('report', '--json', '--server', dashboard.url));
  const reported = JSON.parse(out).incidents.map(({ time }) => Date.parse(time));
  const shown = monitor.sync.entries().filter(({ line }) => line.kind === 'alarm');
  for (const dates of [reported.toReversed(), shown.map(({ atMs }) => atMs)]) {
    expect(dates).toHaveLength(3);
    for (const [at, ms] of dates.entries()) expect(Math.abs(ms - faultsAtMs[at])).toBeLessThan(250);
  }
});
