import type { Browser } from 'playwright-core';
import { afterAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { launch, needProgram } from './programs.js';
import { eventually, startRig, TOKEN } from './rig.js';

let browser: Browser | undefined;
beforeEach(async (context) => void (browser ??= await launch(needProgram('chromium', context))));
afterAll(() => browser?.close());

async function open(url: string, width = 1280) {
  const page = await browser!.newPage({ viewport: { width, height: 900 } });
  onTestFinished(() => page.close());
  page.setDefaultTimeout(60_000);
  /** Script errors, breaches of the content policy, and requests to anywhere else. */
  const problems: string[] = [];
  page.on('pageerror', (error) => problems.push(error.message));
  page.on('console', (line) => problems.push(line.text()));
  // On a loaded machine the page's deadline for an answer would pass, and blank its values.
  await page.addInitScript('AbortSignal.timeout = () => new AbortController().signal');
  page.on('request', (request) => request.url().startsWith(url) || problems.push(request.url()));
  await page.goto(url);
  const row = (name: string) =>
    page.locator('#channel-rows tr', { has: page.getByLabel(name, { exact: true }) });
  const shows = (target, pattern: RegExp | string) =>
    eventually(async () => {
      const locator = typeof target === 'string' ? page.locator(target) : target;
      expect((await locator.allInnerTexts()).join('\n')).toMatch(pattern);
    });
  return { page, problems, row, shows };
}

test('the page shows rails against their limits, plots them, and explains a fault', async () => {
  const { url, simulation } = await startRig();
  const { page, problems, row, shows } = await open(url);
  await shows(row('core'), /(0\.99\d|1\.00\d) V\s+ok\s+0\.950\s+1\.050/);
  expect(await page.locator('#control').isVisible()).toBe(false);
  await shows('#mode', '--control');

  await page.getByLabel('fpga', { exact: true }).check();
  const plot = page.locator('#plots figure', { hasText: 'fpga' });
  await shows(plot, /°C/);
  const tracePixels = (canvas: HTMLCanvasElement) => {
    // Chromium warns on the console when one canvas is read twice.
    const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext('2d')!;
    copy.drawImage(canvas, 0, 0);
    const { data } = copy.getImageData(0, 0, canvas.width, canvas.height);
    return data.filter((blue, at) => at % 4 === 2 && blue - data[at - 2] > 150).length;
  };
  await eventually(async () =>
    expect(await plot.locator('canvas').evaluate(tracePixels)).toBeGreaterThan(5),
  );

  simulation.rail('core').sag(850, 40);
  await shows(row('core'), /0\.8\d\d V\s+under/);
  await shows('#boards', /demo\s+fault/);
  await shows('#fault', /core (0\.99\d|1\.00\d) to 0\.[89]\d\d V, limit 0\.950 V/);
  await shows('#fault', /u1 stored .*: core below its trip point/);
  expect(await page.locator('#fault svg .broken').count()).toBe(1);

  simulation.run(2500);
  simulation.rail('ddr').sag(1700, 40);
  await shows('#fault', /^alarm\s+ddr at 1\.\d+ V: above its limit/);
  await page.getByRole('button', { name: /^core at/ }).click();
  await shows('#fault', /^alarm\s+core at/);
  expect(problems).toEqual([]);
});

test('values leave the page when the board or the server goes away', async () => {
  const { url, cable, stopServer } = await startRig({ boards: ['demo', 'standalone'] });
  const { page, row, shows } = await open(url);
  await shows(row('aux'), / V\s+ok/);
  cable.unplug();
  await shows('#problem', 'cable was disconnected.');
  await shows('#boards', /demo\s+disconnected\s+standalone\s+ok/);
  expect(await page.locator('#channel-rows, #plots').allInnerTexts()).not.toContainEqual(
    expect.stringMatching(/\d\.\d/),
  );

  await page.getByRole('link', { name: /standalone/ }).click();
  await shows(row('io'), /3\.\d+ V\s+ok/);
  await shows('#facts', 'power on');
  await stopServer();
  await shows('#problem', /server does not answer/);
  await shows(row('io'), /—\s+no data/);
});

test('in an outage the plots get a growing gap, an action times out, and no board shows old data', async () => {
  const { url, stopServer } = await startRig({ boards: ['demo', 'standalone'], control: true });
  const { page, row, shows } = await open(url);
  await page.setViewportSize({ width: 1280, height: 500 });
  const plot = page.locator('#plots figure', { hasText: 'core' }).first();
  const pointAt = async (seconds: number) => {
    const area = plot.locator('.u-over');
    const { width } = (await area.boundingBox())!;
    await area.hover({ position: { x: width * (1 + seconds / 30), y: 20 } });
  };
  await shows(row('core'), / V\s+ok/);
  await pointAt(-0.4);
  await shows(plot, /\d V at -?\d\.\d s/);

  await page.route('**/control', () => {});
  await page.getByLabel('Token').fill(TOKEN);
  await page.getByRole('button', { name: 'Reset min/max' }).click();
  await shows('#outcome', 'Working…');
  await stopServer();
  await shows('#outcome', /\[demo\] The server did not answer in time/);

  await page.evaluate('{ const now = performance.now(); performance.now = () => now + 20_000; }');
  await pointAt(-0.4);
  await shows(plot, /no data at -0\.\d s/);
  await eventually(async () => {
    await pointAt(-22);
    expect(await plot.innerText()).toMatch(/\d V at -2\d\.\d s/);
  });
  await page.evaluate('scrollTo(0, 400)');
  expect((await page.locator('#problem').boundingBox())!.y).toBe(0);

  await page.getByRole('link', { name: /standalone/ }).click();
  await shows('#channel-rows', /^No data\.$/);
  await shows('#problem', /server does not answer/);
  expect(await page.locator('#plots figure').count()).toBe(0);
});

test('markup in what a device sends stays text', async () => {
  const markup = '<img src=x id=injected>';
  const { url, simulation } = await startRig({
    before: (_, cable) =>
      (cable.edit = (line) => line.replace(/"(demo|core|u1|u2|power-on)"/g, `"$1${markup}"`)),
  });
  const { page, problems, shows } = await open(url);
  simulation.rail('core').sag(850, 40);
  for (const part of [
    '#boards',
    '#facts',
    '#attention',
    '#channel-rows',
    '#plots',
    '#timeline',
    '#fault figcaption',
    '#fault summary',
  ]) {
    await shows(part, markup);
  }
  expect(await page.locator('#injected').count()).toBe(0);
  expect(problems).toEqual([]);
});

test('with the token, the page moves a rail and its limits follow', async () => {
  const { url, simulation } = await startRig({ control: true });
  const { page, row, shows } = await open(url);
  await shows(row('core'), / V\s+ok/);
  expect(await page.locator('#rail').inputValue()).toBe('core');
  await page.getByLabel('Token').fill('not-the-right-token');
  await page.getByLabel('Target in volts').fill('0.96');
  await page.getByRole('button', { name: 'Move' }).click();
  await shows('#outcome', /token is missing or wrong/);
  expect(simulation.setpointMillivolts('core')).toBe(1000);

  await page.getByLabel('Token').fill(TOKEN);
  await page.getByLabel('Target in volts').press('Enter');
  await shows('#outcome', /^\d\d:\d\d:\d\d \[demo\] core is set to 0\.960 V, measured 0\.9[56]/);
  await shows(row('core'), /ok\s+0\.912\s+1\.008/);
  await shows('#timeline', /vid\s+core at 0\.960 V/);
  expect(await page.evaluate('document.activeElement.id')).toBe('volts');
});

test('on a phone, eight chips put the trouble first, and the channels can be filtered', async () => {
  const name = 'V1P5_DDR4_CHAN_AB_VDDQ_S';
  const { url, simulation } = await startRig({
    boards: ['eight-chips'],
    before: (_, cable) => (cable.edit = (line) => line.replaceAll('u3_ddr', name)),
  });
  const { page, problems, row, shows } = await open(url, 390);
  await shows('#channel-rows', /^u1\s+15 channels\s+15 ok\s+u2/);
  simulation.rail('u3_ddr').force(1100);
  await shows('#attention', `${name} at 1.`);
  await shows('#fault', `Only ${name} raised an alarm`);
  await shows(row(name), 'under');
  const box = async (locator) => (await locator.boundingBox())!;
  expect((await box(page.locator('#fault'))).y).toBeLessThan(400);
  await eventually(async () => {
    const state = await box(row(name).getByText('under'));
    expect(state.x + state.width).toBeLessThan(390);
  });
  expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(390);

  const listed = async () => (await page.locator('#channel-rows label').allInnerTexts()).join(' ');
  expect(await listed()).toBe(name);
  await page.getByRole('button', { name: /u2.*15 channels/ }).click();
  expect(await listed()).toMatch(/^(u2_\w+ ){15}V1P5/);
  await page.getByLabel('Filter the channels').fill('U5 vmon1');
  expect(await listed()).toBe('u5_core');
  await page.getByLabel('Filter the channels').fill('u5');
  await page.getByLabel('Which channels').selectOption('Currents');
  expect(await listed()).toBe('u5_load u5_input');
  expect(problems).toEqual([]);
});

test('a fleet opens on its overview, with the board in trouble first', async () => {
  const { url, all } = await startRig({ boards: ['demo', 'demo', 'demo', 'standalone'] });
  const { page, problems, shows } = await open(url, 390);
  await shows('#boards', /^All boards\s+4 ok$/);
  all[3].simulation.rail('aux').force(1200);
  all[1].cable.unplug();
  await shows('#cards', /^standalone\s+fault[^]*aux latched[^]*demo\s+disconnected[^]*demo\s+ok/);
  await page.getByLabel('Filter the boards').fill('stand');
  expect(await page.locator('.card').count()).toBe(1);
  await page.locator('.card').click();
  await shows('#attention', 'aux latched');
  await shows('#timeline', /step 1 switched off[^]*step 2 switched off[^]*step 3 switched off/);
  expect(problems).toEqual([]);
});

test('the page injects a fault into a simulated board, and takes it back', async () => {
  const { url } = await startRig({ control: true });
  const { page, row, shows } = await open(url);
  await shows(row('aux'), / V\s+ok/);
  await page.getByLabel('Token').fill(TOKEN);
  await page.getByLabel('Fault: name').selectOption('aux');
  await page.getByLabel('Fault: value').fill('1.5 V');
  await page.getByRole('button', { name: 'Inject' }).click();
  await shows(row('aux'), /1\.[45]\d\d V\s+under/);
  await page.getByLabel('Simulate').selectOption('release');
  await page.getByLabel('Fault: name').selectOption('aux');
  await page.getByRole('button', { name: 'Inject' }).click();
  await shows(row('aux'), / V\s+ok/);
});

test('the page shows domains with their step times, and steps one of them', async () => {
  const { url, simulation } = await startRig({ boards: ['switch-asic'], control: true });
  const { page, problems, row, shows } = await open(url);
  page.on('dialog', (dialog) => dialog.accept());
  await shows(
    '#power',
    /asic\s+on\s+9 of 9 steps on\s+Last start.*\s+1\. vdd18_en \d+ → \d+ ms[^]*vr_hot inactive/,
  );
  await shows(row('V54'), 'The input, after its hot-swap switch');
  await page.getByLabel('Token').fill(TOKEN);
  await page.getByRole('button', { name: 'Go to step' }).click();
  await shows('#outcome', 'Choose a domain first');
  await page.getByLabel('Domain').selectOption('asic');
  await page.getByLabel('Steps to switch on').fill('2');
  await page.getByRole('button', { name: 'Go to step' }).click();
  await shows('#power', /standby\s+on[^]*asic\s+paused\s+2 of 9/);
  await shows('#outcome', 'asic is paused after step 2.');
  await shows('#boards', /asic paused$/);

  simulation.input('vr_hot').set(true);
  await shows('#attention', /vr_hot latched: power-down of asic/);
  await shows('#power', /asic\s+off\s+0 of 9 steps on\s+held off: /);
  await shows('#outcome', /^$/);
  await shows('#fault', /vr_hot: powering asic down/);
  await page.getByLabel('Domain').selectOption('standby');
  await page.getByRole('button', { name: 'Clear latches' }).click();
  await shows('#outcome', 'Nothing was latched in standby');
  expect(problems).toEqual([]);
});
