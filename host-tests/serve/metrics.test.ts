import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { needProgram } from './programs.js';
import { eventually, series, startRig } from './rig.js';

const CORE = 'channel="core"';
const samples = (text: string) => text.split('\n').filter((line) => /^\w/.test(line));

test('readings come in volts, amperes and degrees', async () => {
  const { metrics, simulation } = await startRig();
  simulation.temperature('fpga').force(61_000);
  await eventually(async () => {
    const text = await metrics();
    expect(series(text, 'up')).toBe(1);
    expect(
      series(text, 'voltage_volts', 'channel="aux"', 'chip="u1"', 'input="VMON3"'),
    ).toBeCloseTo(1.8, 2);
    expect(series(text, 'current_amperes', 'channel="input"')).toBeCloseTo(2.5, 1);
    expect(series(text, 'temperature_celsius', 'channel="fpga"')).toBeCloseTo(61, 0);
  });
});

test('the limits follow a VID move, and a margin that ends by itself', async () => {
  const { metrics, act } = await startRig({ control: true });
  const limitsBecome = (expected: number[]) =>
    eventually(async () => {
      const text = await metrics();
      const limit = (name: string) => series(text, 'voltage_limit_volts', CORE, `limit="${name}"`);
      const found = [limit('under'), series(text, 'setpoint_volts', CORE), limit('over')];
      expect(found).toEqual(expected);
    });
  await limitsBecome([0.95, 1, 1.05]);
  await act({ action: 'vid', rail: 'core', millivolts: 960 });
  await limitsBecome([0.912, 0.96, 1.008]);
  await act({ action: 'margin', rail: 'core', percent: 4.2, seconds: 3 });
  await limitsBecome([0.95, 1, 1.05]);
  await limitsBecome([0.912, 0.96, 1.008]);
});

test('an unknown or clipped reading is absent, and the others stay', async () => {
  const { metrics, simulation } = await startRig();
  expect(series(await metrics(), 'voltage_volts', 'channel="ddr"')).toBeDefined();
  simulation.chip('u2').vanish();
  simulation.temperature('fpga').diode = 'open';
  simulation.current('input').force(500_000);
  await eventually(async () => {
    const text = await metrics();
    expect(series(text, 'channel_state', 'channel="ddr"', 'state="unknown"')).toBe(1);
    expect(series(text, 'channel_state', 'channel="input"', 'state="over"')).toBe(1);
    expect(series(text, 'chip_ready', 'chip="u2"')).toBe(0);
    expect(series(text, 'voltage_volts', 'chip="u2"')).toBeUndefined();
    expect(series(text, 'temperature_celsius', 'channel="fpga"')).toBeUndefined();
    expect(series(text, 'current_amperes', 'channel="input"')).toBeUndefined();
    expect(series(text, 'voltage_volts', CORE)).toBeCloseTo(1, 2);
  });
});

test('a board that is unplugged, stale or silent has only "up 0"', async () => {
  const { metrics, view, cable, clock, monitor, simulation } = await startRig();
  const down = ['railkeeper_up{device="sim:demo"} 0'];
  cable.unplug();
  expect(samples(await metrics())).toEqual(down);
  expect(await view()).toMatchObject({ link: 'disconnected', problem: 'cable was disconnected.' });
  cable.plug();
  await eventually(async () =>
    expect(series(await metrics(), 'voltage_volts', CORE)).toBeDefined(),
  );

  simulation.halt();
  clock.skewMs += 5001;
  expect(monitor.link).toBe('busy');
  expect(samples(await metrics())).toEqual(down);
  await eventually(() => expect(monitor.link).toBe('silent'));
  expect(samples(await metrics())).toEqual(down);
  expect((await view()).channels.filter(({ reading }) => reading)).toEqual([]);
  simulation.restart();
  await eventually(async () => expect(series(await metrics(), 'boots_total')).toBe(2));
});

test('each alarm between two scrapes is counted once, and those from before are not', async () => {
  const dip = (simulation) => {
    simulation.rail('aux').force(1500);
    simulation.run(80);
    simulation.rail('aux').release();
    simulation.run(80);
  };
  const { metrics, view, simulation, cable, clock, monitor } = await startRig({ before: dip });
  const alarms = async () => series(await metrics(), 'alarms_total', 'channel="aux"');
  await eventually(() => expect(cable.sent).toContainEqual(expect.stringMatching(/^snapshots/)));
  expect(await alarms()).toBe(0);
  for (let time = 0; time < 5; time++) dip(simulation);
  await eventually(async () => expect(await alarms()).toBe(5));

  const listings = () => cable.sent.filter((line) => line.startsWith('events')).length;
  const [listed, sent] = [listings(), cable.sent.length];
  clock.skewMs += 120_000;
  await eventually(() => expect(cable.sent.length).toBeGreaterThan(sent + 10));
  expect(listings(), 'a listing would make a flapping board write to its flash').toBe(listed);

  // The journal now reports the repeats among those five again, as a count.
  simulation.run(1500);
  monitor.sync.noteMissed();
  await eventually(async () =>
    expect((await view()).entries).toContainEqual(
      expect.objectContaining({
        line: expect.objectContaining({ kind: 'alarm', count: expect.any(Number) }),
      }),
    ),
  );
  expect(await alarms()).toBe(5);
});

/** Every metric at once, on a board whose name would break a careless exporter. */
async function richMetrics() {
  const name = JSON.stringify('a"} 1\nrailkeeper_fake{x="\\ é');
  const { metrics, all } = await startRig({
    boards: ['demo', 'standalone', 'switch-asic'],
    before: (_, cable) =>
      (cable.edit = (line) => line.replace('"board":"demo"', `"board":${name}`)),
  });
  all[1].simulation.rail('aux').force(1200);
  return eventually(async () => {
    const text = await metrics();
    expect(series(text, 'latched', 'channel="aux"')).toBe(1);
    return text;
  });
}

test("promtool accepts the metrics, with the board's name kept as text", async (context) => {
  const promtool = needProgram('promtool', context);
  const input = await richMetrics();
  expect(input).toContain(String.raw`board="a\"} 1\nrailkeeper_fake{x=\"\\ é"`);
  const { status, stdout, stderr } = spawnSync(promtool, ['check', 'metrics'], {
    input,
    encoding: 'utf8',
  });
  expect({ status, output: stdout + stderr }).toEqual({ status: 0, output: '' });
});

test('the manual lists exactly the metrics that are served', async () => {
  const served = [...(await richMetrics()).matchAll(/^# TYPE railkeeper_(\w+)/gm)].map(
    ([, name]) => name,
  );
  const section = readFileSync('docs/dashboard.md', 'utf8')
    .split('## Metrics')[1]
    .split('\n## ')[0];
  const listed = [...section.matchAll(/^\| (`.*?) \|/gm)].flatMap(([, cell]) => cell.match(/\w+/g));
  expect(listed.sort()).toEqual(served.sort());
});
