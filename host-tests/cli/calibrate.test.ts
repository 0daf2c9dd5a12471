/** Calibration and the unit's id in the tools. */
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { confirm, expectedOf } from '../../tools/cli/flash/confirm.js';
import { SimulatedLink } from '../../tools/device/simulated.js';
import { CHANNELS } from '../firmware/calibration/support.js';
import { oneChip, start } from '../firmware/rig.js';
import { startRig } from '../serve/rig.js';
import { captured, railkeeper, ROOT, scratchFolder } from './bench.js';

test('a script gives a unit an error, reads a meter, calibrates, tests and writes the report', () => {
  const cwd = scratchFolder();
  const input = `skew 5V +2%
skew fpga -3C
meter 5V
calibrate 5V 5V
jump fpga -5C
wait 1s
calibrate fpga -5 C
blackout
calibrate
margin-test core --hold 100 ms
margin-test core --run true
report --out unit.html`;
  const cli = [join(ROOT, 'dist/tools/cli/main.js'), 'sim', 'demo'];
  const { stdout, stderr, status } = spawnSync(process.execPath, cli, {
    cwd,
    input,
    encoding: 'utf8',
  });
  expect(stdout).toContain('The meter shows 5.0000 V for 5V.');
  expect(stdout).toMatch(
    /5V +u2 VMON5 +-1\.9\d %\nfpga +u1 TMON1 +\+[23]\.\d\d °C[^]*PASS: 3 of 3/,
  );
  // A script that came from someone else runs no program.
  expect([stderr, status]).toEqual(["margin-test: unknown option '--run'\n", 1]);
  const page = readFileSync(join(cwd, 'unit.html'), 'utf8');
  expect(page).toMatch(/unit 02:00:00:00:00:01[^]*Calibration[^]*u2 VMON5[^]*-1\.9\d %/);
});

test('a value below zero is no option', async () => {
  const { code, err } = await railkeeper('calibrate', 'fpga', '-5C', '--sim', 'demo');
  expect([code, err]).toEqual([1, expect.stringContaining('over 10 C from that')]);
});

test('through the server the list needs no token, a change does, and the metrics have the id', async () => {
  const { url } = await startRig({ before: (sim) => sim.command('calibrate 5V 5.1V') });
  const list = await railkeeper('calibrate', '--csv', '--server', url);
  expect(list.out).toMatch(/^name,gain,.*\n5V,1\.0(19|20?)\d*,,set,u2,VMON5,02:00:00:00:00:01\n$/);
  expect((await railkeeper('calibrate', '5V', 'off', '--server', url)).code).toBe(1);
  const metrics = await (await fetch(new URL('/metrics', url))).text();
  expect(metrics).toMatch(/^railkeeper_unit_info\{.*unit_id="02:00:00:00:00:01"\} 1$/m);
});

test('flash warns when the new image ignores the calibration of its unit', async () => {
  const image = gunzipSync(readFileSync(join(ROOT, 'host-tests/fixtures/calibrated-v1.bin.gz')));
  const board = oneChip(CHANNELS);
  const sim = start(
    { ...board, tables: { ...board.tables, leftOut: ['calibration'] } },
    { flash: { image } },
  );
  const { err } = await captured(() =>
    confirm(expectedOf(board), new SimulatedLink(sim, 'virtual')),
  );
  expect(err).toMatch(/this unit is calibrated.* Flash it with --calibration\./);
});
