import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { gather } from '../../tools/cli/report/run.js';
import { findBoard } from '../../tools/cli/sim/boards.js';
import { openSimulated } from '../../tools/device/simulated.js';
import { findingsOf } from '../../tools/report/findings.js';
import { renderPage } from '../../tools/report/page.js';
import { EPOCH_MS, startRig } from '../serve/rig.js';
import { railkeeper, scratchFolder } from './bench.js';

const textOf = (page) =>
  page
    .replace(/<style>[^]*<\/style>/, '')
    .replace(/<[^>]*>/g, ' ')
    .replace(/\s+/g, ' ');

function file(text) {
  const path = join(scratchFolder(), 'saved.json');
  writeFileSync(path, text);
  return path;
}

/** `ddr` dips, and three seconds later `aux` fails, which powers the board down. */
const twoFaults = (edit = (line) => line) =>
  startRig({
    boards: ['standalone'],
    before(sim, cable) {
      cable.edit = edit;
      sim.rail('ddr').sag(1300, 30);
      sim.run(100);
      sim.rail('ddr').release();
      sim.run(3000);
      sim.rail('aux').sag(1400, 30);
      sim.run(500);
    },
  });

test('the page has the incidents, newest first, and draws the same from its JSON with no board', async () => {
  const { url, stopServer } = await twoFaults();
  const { out: json, code } = await railkeeper('report', '--json', '--server', url);
  expect([code, JSON.parse(json).well]).toEqual([0, false]);
  await stopServer();
  const { incidents, settings, checks } = JSON.parse(json);
  expect(incidents.map(({ order }) => order.first)).toEqual([['aux'], ['ddr']]);
  expect(Date.parse(incidents[0].time) - EPOCH_MS - incidents[0].uptimeMs).toBeLessThan(100);
  expect(incidents[0].response.join(' ')).toMatch(
    /aux: powering the board down.* ms after.*was off .*latched/,
  );
  expect(incidents[1].response).toEqual(['The journal shows no protective action.']);
  expect(new Set(settings.map(({ chip }) => chip))).toEqual(new Set(['u1', 'u2']));

  const saved = file(json);
  expect((await railkeeper('report', saved, '--json')).out).toBe(json);
  const page = (await railkeeper('report', saved, '--out', '-')).out;
  expect(textOf(page)).toMatch(
    /aux latched.* 2\. aux at 1\.\d+ V: below its limit of 1\.710 V 2026-01-15 12:00:03.*u1 stored a fault record: aux below its trip point.* 1\. ddr at .*Doctor.*Registers of u1.*Firmware \d/,
  );
  expect(textOf(page)).toContain(checks[0].message.slice(0, 8));
  expect(page.match(/<path class="trace" d="M[\d. ]+(L[\d. ]+){4,}"/g).length).toBeGreaterThan(1);
  expect(page).not.toMatch(/<script|<link|src=|url\(|href="[^#]|undefined|NaN/);
});

test('markup from the device stays text in the page', async () => {
  const { url } = await twoFaults((line) =>
    line.replace(/"(standalone|aux|ddr|u1|main)"/g, `"$1\\"><i/id='x'>"`),
  );
  const page = (await railkeeper('report', '--server', url, '--out', '-')).out;
  expect(page).toContain('aux&quot;&gt;&lt;i/id=&#39;x&#39;&gt;');
  expect(page).not.toContain('<i/');
});

test('a report never replaces a file unless it is told to', async () => {
  const saved = file((await railkeeper('report', '--json', '--sim', 'demo')).out);
  const out = file('notes');
  expect(await railkeeper('report', saved, '--out', out)).toMatchObject({
    code: 1,
    err: expect.stringContaining('--force'),
  });
  expect(readFileSync(out, 'utf8')).toBe('notes');
  expect((await railkeeper('report', saved, '--out', out, '--force')).out).toContain('0 incidents');
  expect(readFileSync(out, 'utf8')).toContain('Nothing was wrong');

  const [before, folder] = [process.cwd(), scratchFolder()];
  process.chdir(folder);
  onTestFinished(() => process.chdir(before));
  await railkeeper('report', saved);
  await railkeeper('report', saved);
  expect(readdirSync(folder)).toEqual(
    Array(2).fill(expect.stringMatching(/^report-demo-\d{8}-\d{6}(-2)?\.html$/)),
  );
});

test.each([
  ['{"type":"report","format":1,"lines":[{"type":"rec', /Line 1 is not whole JSON/],
  ['{"type":"report","format":2,"lines":[]}', /format 1 only/],
  [
    '{"type":"report","format":1,"lines":[{"type":"record","raw":5}]}',
    /at lines\.0: not a console line/,
  ],
  ['{"name":"a board file"}', /not a line that railkeeper prints/],
  ['{"type":"done","command":"status","ok":true}', /no answer to "info"/],
])('the file %s is refused with its cause', async (text, message) => {
  expect(await railkeeper('report', file(text), '--out', '-')).toMatchObject({
    code: 1,
    out: '',
    err: expect.stringMatching(message),
  });
});

test('a report needs a board or a file, and not both', async () => {
  expect((await railkeeper('report')).code).toBe(2);
  expect((await railkeeper('report', 'saved.json', '--sim', 'demo')).code).toBe(2);
});

test('a board that dies half way leaves its journal in the report, and the rest is named as missing', async () => {
  const device = openSimulated(await findBoard('demo'), { pace: 'virtual', warmUpMs: 300 });
  device.simulation.rail('core').force(800);
  device.simulation.run(200);
  await device.connected();
  const command = device.command.bind(device);
  vi.spyOn(device, 'command').mockImplementation((text, options) => {
    if (text === 'status') device.simulation.halt();
    return command(text, options);
  });
  const { dossier, whole } = await gather(device, '1.0.0');
  await device.close();
  expect([whole, dossier.gaps]).toEqual([
    false,
    [expect.stringMatching(/Not read: status, .*config u2/)],
  ]);
  expect(findingsOf(dossier)).toMatchObject({
    troubles: undefined,
    incidents: [{ order: { first: ['core'] } }],
  });
});

test('a board that refuses one question is not called well, and its warnings are still given', async () => {
  const device = openSimulated(await findBoard('demo'), { pace: 'virtual', warmUpMs: 300 });
  onTestFinished(() => device.close());
  await device.connected();
  const { dossier } = await gather(device, '1.0.0');
  expect(findingsOf(dossier).well).toBe(true);
  const lines = dossier.lines.map((line) => {
    if (line.command === 'stats') return { ...line, ok: false, error: 'internal-error' };
    return line.type === 'reading' && line.name === 'core' ? { ...line, state: 'warning' } : line;
  });
  const findings = findingsOf({ ...dossier, lines });
  expect(findings.well).toBeUndefined();
  expect(findings.troubles).toContainEqual(expect.objectContaining({ name: 'core' }));
  expect(textOf(renderPage(findings, dossier))).toMatch(
    /not read in full.*core at .* warning level/,
  );
});

test('decode reads what faults, volatile, config, report and decode itself print with --json', async () => {
  const { url } = await startRig({
    before(sim) {
      sim.rail('ddr').force(1200);
      sim.run(300);
    },
  });
  const saved = async (...words) => {
    const { out, err } = await railkeeper(...words, '--json', '--server', url);
    expect(err).toBe('');
    return file(out);
  };
  const decode = async (...words) => (await railkeeper('decode', ...words)).out;
  const [faults, config] = [await saved('faults'), await saved('config')];
  expect(await decode(faults)).toMatch(/^Record \d+ of u2 \(boot 1, [^]*Rows: 2 written/m);
  expect(await decode(faults, '--config', config)).toMatch(/of u2[^]*^VMON1 +0 +0 +under/m);
  expect(await decode(faults, '--board', 'demo', '--chip', 'U2')).toMatch(
    /^VMON1 +ddr [^]*Rows: 1 written/m,
  );
  expect(await decode(await saved('report'))).toMatch(/^VMON1 +ddr +0 +0 +under/m);
  expect(await decode(await saved('volatile', 'u2'), '--board', 'demo')).toMatch(/^VMON1 +ddr /m);
  expect(await decode(config)).toMatch(
    /^Live registers of u1[^]*TRIM1\.profile0 +1 V[^]*^EEPROM of u2/m,
  );
  for (const input of [faults, config]) {
    const once = await decode(input, '--json');
    expect(JSON.parse(await decode(file(once), '--json'))).toEqual(JSON.parse(once));
  }
  expect(await railkeeper('decode', await saved('status'))).toMatchObject({
    code: 1,
    err: expect.stringContaining('no fault record or configuration'),
  });
});
