/**
 * Retakes the picture in the docs, after a build: npx tsx host-tests/serve/screenshot.ts [FILE]
 * Shrink it with `pngquant --nofs 128` before you commit it.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import { findBoard } from '../../tools/cli/sim/boards.js';
import { openSimulated } from '../../tools/device/simulated.js';
import { Monitor } from '../../tools/serve/monitor.js';
import { startDashboard } from '../../tools/serve/server.js';
import { findProgram, launch } from './programs.js';

const chromium = findProgram('chromium');
if (!chromium) throw new Error('chromium is not on PATH');

// The board runs in virtual time, a quarter of a second between polls, until it is told to rest.
const device = openSimulated(await findBoard('demo'), { pace: 'virtual', warmUpMs: 500 });
const { simulation } = device;
const startMs = Date.now();
let untilUs = 0;
let resting = false;
const monitor = new Monitor('sim:demo', device, {
  nowMs: () => startMs + Math.floor(simulation.nowUs / 1000),
  async pause() {
    while ((resting = simulation.nowUs >= untilUs) && device.state !== 'closed') await sleep(20);
    await device.wait(250);
  },
});
async function run(ms: number) {
  untilUs = simulation.nowUs + 1000 * ms;
  do await sleep(50);
  while (!resting || simulation.nowUs < untilUs);
}
await run(8000);
const dashboard = await startDashboard([monitor], { host: '127.0.0.1', port: 0 });
const browser = await launch(chromium);
try {
  const page = await browser.newPage({ viewport: { width: 1280, height: 800 } });
  await page.goto(dashboard.url);
  const box = (name: string) => page.getByLabel(name, { exact: true });
  for (const name of ['serdes', 'io_2v5', 'io_3v3']) await box(name).uncheck();
  for (const name of ['12V', 'input', 'fpga']) await box(name).check();

  await monitor.act({ action: 'vid', rail: 'core', millivolts: 950 });
  simulation.current('core_load').force(12_500, 3000);
  simulation.temperature('fpga').force(71_000, 14_000);
  await run(12_000);
  simulation.current('input').force(4200, 30);
  simulation.rail('12V').sag(11_550, 30);
  simulation.after(15, () => simulation.rail('ddr').sag(1340, 45));
  await run(8000);
  await sleep(3000);
  await page.screenshot({ path: process.argv[2] ?? 'docs/dashboard.png', fullPage: true });
} finally {
  await browser.close();
  await dashboard.close();
  await monitor.close();
}
