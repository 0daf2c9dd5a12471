import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { changesOf } from '../../tools/cli/apply/changes.js';
import { applyFile } from '../../tools/cli/apply/run.js';
import { openSimulated } from '../../tools/device/simulated.js';
import { fileInForce } from '../../tools/evidence/board-files.js';
import { applyLines, compileBoard } from '../../tools/index.js';
import { STANDALONE, edited, fingerprintOf, unit, withCoreOver } from '../apply/support.js';
import { exampleText } from '../firmware/rig.js';
import { eventually, startRig, TOKEN } from '../serve/rig.js';
import { script } from '../sim/script.js';
import { captured, railkeeper, scratchFolder } from './bench.js';

afterEach(() => vi.unstubAllEnvs());

const TIGHTER = `# Tighter since the review\n${withCoreOver('1.04 V')}`;
const [A, B] = [STANDALONE, TIGHTER].map(fingerprintOf);

function fileOf(text, name = 'board.yaml') {
  const path = join(scratchFolder(), name);
  writeFileSync(path, text);
  return path;
}

/** `applyFile` on a simulation, with what it prints or throws. */
async function applyTo(sim, text, request = {}) {
  const device = openSimulated(sim, { pace: 'virtual' });
  let error;
  const printed = await captured(async () => {
    await device.connected();
    await applyFile(device, compileBoard(text), request).catch(
      (thrown) => (error = thrown.message),
    );
  });
  await device.close();
  return { ...printed, error };
}

describe('apply', () => {
  test('shows a limit as it works out beside its reading, and the time unsupervised', async () => {
    const { out, code } = await railkeeper('apply', fileOf(TIGHTER), '--sim', 'standalone');
    expect(code).toBe(0);
    expect(out.split('\n')).toEqual([
      `Board file ${A} → ${B}`,
      expect.stringMatching(/^ {2}core over: 1\.05 V → 1\.04 V; it reads (0\.99|1\.00)\d V$/),
      expect.stringMatching(/^Warning: line 30: rails.core.over: 1.04 V stays put/),
      expect.stringMatching(/^Nothing is supervised for about 0\.\d+ s, .* No flash page needs/),
      `The unit runs standalone, ${B}.`,
      '',
    ]);
  });

  test("words every other difference by the file's own keys", () => {
    const next = edited(
      STANDALONE,
      ...[
        'period: 10 ms',
        'period: 20 ms',
        'max: 1.08 V',
        'max: 1.09 V',
        'delay: 5 ms',
        'delay: 9 ms',
      ],
      ...[
        'over: 95 C\n',
        'over: 95 C\n    faultDelay: 1 s\n',
        /^ +on\w+: { action: output.*\n/gm,
        '',
      ],
      ...['fan: { pin: 23 }', 'led: { pin: 25 }'],
    );
    const present = {
      text: STANDALONE,
      channels: [],
      readings: [],
      outputs: [{ name: 'fan', state: 'on' }],
    };
    expect(changesOf(present, compileBoard(next), next).map(({ text }) => text)).toEqual([
      'period: 10 ms → 20 ms',
      'core trim max: 1.08 V → 1.09 V',
      'asic faultDelay: none → 1 s',
      'asic onUnreadable: { action: output, output: fan, state: on, after: 2 s } → none',
      'ambient onFault: { action: output, output: fan, state: on } → none',
      'output led is new: { pin: 25 }',
      'output fan is removed; it is on',
      'sequence steps 1 delay: 5 ms → 9 ms',
    ]);
  });

  test('writes nothing with --dry-run, after a no, or for the file that runs', async () => {
    const sim = unit();
    expect((await applyTo(sim, TIGHTER, { dryRun: true })).out).toMatch(/core over[^]*Nothing was/);
    expect((await applyTo(sim, TIGHTER, { confirm: async () => false })).out).toMatch(
      /erasing.\n$/,
    );
    expect((await applyTo(sim, STANDALONE)).out).toBe('The unit runs this file already.\n');
    expect([sim.boardFlash.writes, sim.stats.boots]).toEqual([0, 1]);
  });

  test('warns of what the unit cannot check, or cannot undo', async () => {
    const more = edited(
      STANDALONE,
      'input: VMON5',
      'input: VMON3',
      '  fan:',
      '  led: { chip: u1, output: GPIO3 }\n  fan:',
    );
    const { out } = await applyTo(unit(), more, { dryRun: true, try: true });
    expect(out).toMatch(/does not read io now[^]*nothing can switch off led,/);
  });

  test('counts the erases that it then makes', async () => {
    const sim = unit(STANDALONE, { boardFlash: { image: new Uint8Array(64 * 4096) } });
    const { out } = await applyTo(sim, TIGHTER);
    const [, restart, usual, most] =
      /about ([\d.]+) s[^]*2 flash pages.* ([\d.]+) s in all.* most ([\d.]+) s/.exec(out);
    expect([sim.boardFlash.erases, usual - restart, most - restart]).toEqual([
      2,
      expect.closeTo(0.09),
      expect.closeTo(0.8),
    ]);
  });

  test('fails, and says why, for a refusal, a fall-back and an image with no store', async () => {
    const sim = unit();
    sim.rail('core').force(1046);
    const refused = await applyTo(sim, TIGHTER);
    expect(refused.out).toContain('it reads 1.046 V, which is past that');
    expect(refused.error).toMatch(/core reads 1046 mV.*Use --force/);
    const demo = exampleText('demo');
    expect((await applyTo(unit(demo), edited(demo, 'sda: 21', 'sda: 25'))).error).toMatch(
      /^The file is not in force, and the unit runs \w{8}: no chip answered/,
    );
    const bare = unit(STANDALONE, { wrap: (hal) => ({ ...hal, restart: undefined }) });
    expect((await applyTo(bare, TIGHTER)).error).toMatch(/use flash \(unsupported\)/);
  });

  test("refuses a board that is too large for its chip's RAM before it asks the unit", () => {
    const text = edited(exampleText('eight-chips'), 'sda: 21, scl: 22', 'sda: 5, scl: 6');
    const described = text.replace(/\{ <<: /g, `{ description: ${'x'.repeat(100)}, <<: `);
    expect(applyLines(`mcu: esp32-c3\n${text}`).length).toBeGreaterThan(0);
    expect(() => applyLines(`mcu: esp32-c3\n${described}`)).toThrow(/too large to apply.*ESP32-C3/);
  });

  test('through a server needs the token, and the server then has the new file', async () => {
    const { url, monitor, simulation } = await startRig({ boards: ['standalone'], control: true });
    const run = (...words) => railkeeper(...words, '--server', url);
    const path = fileOf(TIGHTER);
    vi.stubEnv('RAILKEEPER_TOKEN', undefined);
    expect(await run('apply', path, '--dry-run')).toMatchObject({
      code: 0,
      out: expect.stringMatching(/core over/),
    });
    expect(await run('apply', path)).toMatchObject({
      code: 1,
      err: expect.stringMatching(/RAILKEEPER_TOKEN/),
    });
    expect(simulation.boardFlash.writes).toBe(0);
    vi.stubEnv('RAILKEEPER_TOKEN', TOKEN);
    expect(await run('apply', path)).toMatchObject({ code: 0, err: '' });
    expect((await run('board')).out).toBe(TIGHTER);
    await eventually(() => {
      expect(monitor.live?.info.fingerprint).toBe(B);
      expect(monitor.channels()[1]).toMatchObject({ over: 1040, reading: { state: 'ok' } });
    });
  });
});

test('an incident from before the journal knew its file is put under none', () => {
  const change = (boot, previous, fingerprint, previousSince) => ({
    kind: 'board',
    boot,
    previous,
    fingerprint,
    previousSince,
  });
  const journal = [change(5, 'b', 'c', 3), change(8, 'c', 'd', 5)];
  const under = (boot) => fileInForce(journal, boot, { boot: 10, fingerprint: 'd' }).fingerprint;
  expect([2, 3, 4, 5, 7, 8, 9, 10].map(under)).toEqual([undefined, ...'bbccddd']);
});

test('a script takes a blank unit through apply, a trip and a reflash, and the report names each file', async () => {
  const [tighter, tightest] = [TIGHTER, withCoreOver('1.01 V')].map((text) => fileOf(text));
  const report = join(scratchFolder(), 'report.html');
  const { out, err, code } = await script(
    ['standalone', '--blank'],
    [
      ...[
        'expect core_en off',
        'apply standalone',
        'expect power on within 1s',
        `apply ${tighter}`,
      ],
      ...['expect event board', 'board', 'vid core 1.02V', `expect refused apply ${tightest}`],
      ...[
        'force core 1.046V',
        'expect event alarm core',
        'release core',
        'reflash standalone',
        'info',
      ],
      `report --out ${report}`,
    ],
  );
  expect([code, err]).toEqual([0, '']);
  expect(out).toContain(TIGHTER);
  expect(out).toContain(`board tables ${A}`);
  expect(readFileSync(report, 'utf8')).toContain(`Under board file ${B}. Names`);
});
