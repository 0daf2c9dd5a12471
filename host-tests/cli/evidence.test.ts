/** Dates and the order of alarms, from the real firmware to what the tools print. */
import { expect, test } from 'vitest';
import { compileBoard } from '../../tools/board/compile.js';
import { ask, show } from '../../tools/cli/ask.js';
import { openSimulated } from '../../tools/device/simulated.js';
import { EPOCH_MS, eventually, startRig } from '../serve/rig.js';
import { captured, railkeeper } from './bench.js';

const board = (trips = '') =>
  compileBoard(`
name: two-rails
buses: { main: { sda: 21, scl: 22 } }
chips: { u1: { address: 0x60, writeProtectPin: 4 } }
rails:
  core: { input: VMON1, nominal: 1.0 V, under: 5 %${trips} }
  vin: { input: HVMON, nominal: 12 V, under: 10 %${trips} }
  aux: { input: VMON2, nominal: 1.8 V, under: 5 % }
`);

async function connect(source = board()) {
  const device = openSimulated(source, { pace: 'virtual', warmUpMs: 300 });
  await device.connected();
  const printed = async (text, format = 'table') =>
    (await captured(async () => show(await ask(device, text), format))).out;
  return { device, sim: device.simulation, printed };
}

test('the time that a host gave dates that whole boot, also after a restart, and no other', async () => {
  const { device, sim, printed } = await connect();
  sim.rail('core').force(800);
  sim.run(100);
  sim.triggerFault();
  sim.run(1000);
  await device.tellTime(() => EPOCH_MS + sim.nowUs / 1000);
  await device.wait(100);
  sim.restart();
  await device.wait(500);

  const lines = (await printed('events', 'json'))
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  const alarms = lines.filter(({ kind }) => kind === 'alarm');
  expect(alarms.map(({ boot, time }) => [boot, time !== undefined])).toEqual([
    [1, true],
    [2, false],
  ]);
  expect(Math.abs(Date.parse(alarms[0].time) - EPOCH_MS - alarms[0].uptimeMs)).toBeLessThan(30);
  expect(await printed('faults')).toMatch(/ 1 +0\.\d+ s +2026-01-15 12:00:00\.\d+ +u1 /);
  const clock = lines.find(({ kind }) => kind === 'clock');
  expect(await printed(`events ${clock.seq - 1}`)).toMatch(/2026-01-15 12:00:01\.\d+ +clock/);
});

test('the CLI gives the time on connecting', async () => {
  expect((await railkeeper('events', '--sim', 'demo')).out).toMatch(
    /^ +1 +1 +0\.000 s +\d{4}-.* boot [^]* clock /m,
  );
});

test('the server gives the time after each restart, and dates a boot that it did not see', async () => {
  const { simulation, view } = await startRig({
    before(sim) {
      sim.command(`time ${EPOCH_MS - 86_400_000}`);
      sim.run(100);
      sim.restart();
      sim.run(300);
    },
  });
  await eventually(async () => expect((await view()).entries.at(-1).line.kind).toBe('clock'));
  simulation.restart();
  await eventually(async () => {
    const { entries } = await view();
    expect(
      entries.filter(({ line }) => line.kind === 'clock').map(({ line }) => line.boot),
    ).toEqual([1, 2, 3]);
    expect(Math.round((entries[0].atMs - EPOCH_MS) / 3_600_000)).toBe(-24);
  });
});

test.each([0, 2.5, 5, 7.5])(
  'an input that falls 2 ms before its rail, %f ms into a period, is never put second',
  async (phaseMs) => {
    const { device, sim, printed } = await connect(board(', trips: { under: 12 %, over: 8 % }'));
    sim.after(phaseMs, () => sim.rail('vin').force(9000));
    sim.after(phaseMs + 2, () => sim.rail('core').force(500));
    await device.wait(400);
    expect(await printed('events')).toMatch(
      /alarm +core .*simultaneous with vin; by record \d+, vin tripped first/,
    );
    const snapshots = await printed('snapshots');
    const steady = [...snapshots.matchAll(/^Steady\n(.*)/gm)].map(([, names]) => names).join();
    expect(steady).not.toMatch(/vin|core/);
  },
);

test('a channel that was sampled within the span of an alarm is shown as steady', async () => {
  const { device, sim, printed } = await connect();
  sim.rail('aux').force(1500);
  await device.wait(400);
  expect(await printed('snapshots')).toMatch(
    /^Steady\n.*core 1\.0\d\d V|^Steady\n.*core 0\.99\d V/m,
  );
});

test('a firmware that knows neither time nor input is served, dated and reported', async () => {
  const { url, view, cable } = await startRig({
    boards: ['standalone'],
    before(sim, cable) {
      cable.editSent = (text) => text.replace(/^(time|input)\b/, '$1-x');
      cable.edit = (line) =>
        line
          .replace(/"(time|input)-x"/, '"$1"')
          .replace(/,"(sinceMs|ageMs)":(\d+|\[[\d,]*\])/g, '');
      sim.rail('ddr').force(1200);
      sim.run(200);
    },
  });
  expect(cable.sent).toContainEqual(expect.stringMatching(/^time \d{13}$/));
  expect(await view()).toMatchObject({ link: 'online', power: 'on', inputs: [] });
  const cli = (...words) => railkeeper(...words, '--server', url);
  expect((await cli('events')).out).toMatch(/2026-01-15 12:00:00\.\d+ +alarm +ddr/);
  expect((await cli('events')).out).not.toContain('clock');
  expect((await cli('snapshots')).out).toMatch(/^(?![^]*Steady)[^]*Last seen unchanged/);
  expect(await cli('input')).toMatchObject({
    code: 1,
    err: expect.stringContaining('unknown-command'),
  });
  const { out, err } = await cli('report', '--json');
  expect([err, JSON.parse(out).incidents[0].order.first]).toEqual(['', ['ddr']]);
});
