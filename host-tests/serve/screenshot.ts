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

const device = openSimulated(await findBoard('demo'));
const monitor = new Monitor('sim:demo', device);
const dashboard = await startDashboard([monitor], { host: '127.0.0.1', port: 0 });
const browser = await launch(chromium);
try {
  const page = await browser.newPage({ viewport: { width: 1280, height: 800 } });
  await page.goto(dashboard.url);
  const box = (name: string) => page.getByLabel(name, { exact: true });
  for (const name of ['io_2v5', 'io_3v3']) await box(name).uncheck();
  for (const name of ['12V', 'input', 'core_load', 'fpga']) await box(name).check();

  const { simulation } = device;
  await sleep(8000);
  await monitor.act({ action: 'vid', rail: 'core', millivolts: 950 });
  simulation.current('core_load').force(12_500, 3000);
  simulation.temperature('fpga').force(71_000, 14_000);
  await sleep(12_000);
  simulation.current('input').force(4200, 30);
  simulation.rail('12V').sag(11_550, 30);
  simulation.after(15, () => simulation.rail('ddr').sag(1340, 45));
  await sleep(8000);
  await page.screenshot({ path: process.argv[2] ?? 'docs/dashboard.png', fullPage: true });
} finally {
  await browser.close();
  await dashboard.close();
  await monitor.close();
}
