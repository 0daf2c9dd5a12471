/** Domains, inputs and spreads in the server's view, its metrics and the CLI. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { boardPath } from '../../tools/cli/sim/boards.js';
import { signalState } from '../../tools/words/signals.js';
import { railkeeper, scratchFolder } from '../cli/bench.js';
import { eventually, series, startRig, TOKEN } from './rig.js';

afterEach(() => vi.unstubAllEnvs());

const ASIC = 'domain="asic"';

test('a fault on an input stops one domain, and every view says why until it is cleared', async () => {
  const { url, simulation, metrics, view, act, cable } = await startRig({
    boards: ['switch-asic'],
    control: true,
  });
  const cli = (...words) => railkeeper(...words, '--server', url);
  await eventually(async () => {
    const text = await metrics();
    expect(series(text, 'domain_steps_on', ASIC)).toBe(9);
    const seconds = series(text, 'step_duration_seconds', ASIC, 'step="2"', 'direction="up"');
    expect(seconds).toBeGreaterThan(0.001);
    expect(seconds).toBeLessThan(0.1);
    expect(series(text, 'power_held_off')).toBeUndefined();
  });

  simulation.input('vr_hot').set(true);
  await eventually(async () => {
    const text = await metrics();
    expect(series(text, 'domain_state', ASIC, 'state="off"')).toBe(1);
    expect(series(text, 'domain_state', 'domain="standby"', 'state="on"')).toBe(1);
    expect(series(text, 'input_state', 'input="vr_hot"', 'state="active"')).toBe(1);
    expect(series(text, 'latched', 'channel="vr_hot"', ASIC)).toBe(1);
    expect(text).toMatch(/^railkeeper_power_held_off\{.*domain="asic",reason=".*vr_hot.*"\} 1$/m);
  });
  expect((await view()).health).toBe('fault');
  expect(await cli('power')).toMatchObject({
    code: 4,
    out: expect.stringMatching(
      /^asic +off +0 of 9 +held off: .*vr_hot[^]*^vr_hot +power-down +asic/m,
    ),
  });
  expect((await cli('power', '--csv')).out).toMatch(
    /^on,,standby,1,1,\n^off,vr_hot,asic,0,9,.*vr_hot/m,
  );
  expect((await cli('input')).out).toMatch(/^vr_hot +active +The core regulator is overheating$/m);

  simulation.input('vr_hot').release();
  simulation.run(50);
  expect((await act({ action: 'clear', domain: 'off' })).status).toBe(400);
  expect(await act({ action: 'clear', domain: 'asic' })).toMatchObject({ ok: true });
  expect(cable.sent).toContain('clear asic');
  vi.stubEnv('RAILKEEPER_TOKEN', TOKEN);
  expect((await cli('power', 'asic', 'step', '3')).out).toBe('asic is paused after step 3.\n');
  expect(simulation.stepsOn('asic').filter(Boolean)).toHaveLength(3);
});

test('a domain that its control input keeps off gives that reason, and needs no attention', async () => {
  const text = readFileSync(boardPath('switch-asic'), 'utf8')
    .replace('\ninputs:\n', '\ninputs:\n  run: { pin: 6 }\n')
    .replace('supply: V54\n', 'supply: V54\n    control: run\n');
  const path = join(scratchFolder(), 'controlled.yaml');
  writeFileSync(path, text);
  const { simulation, view } = await startRig({ boards: [path] });
  await eventually(async () => expect((await view()).power).toBe('on'));
  simulation.input('run').set(false);
  await eventually(async () => {
    const { domains, health } = await view();
    expect(domains[0]).toMatchObject({ state: 'off', reason: 'held off: run is inactive' });
    expect(health).toBe('ok');
  });
});

test('a spread names its rails, and a description comes with its channel', async () => {
  const { url, metrics } = await startRig({ boards: ['cyclone10gx'] });
  const text = await metrics();
  expect(series(text, 'channel_info', 'channel="IO_OVER_PT"', 'between="VCCIO_3V VCCPT"')).toBe(1);
  expect(series(text, 'channel_info', 'channel="VCC"', 'description="Group 1, the core"')).toBe(1);
  expect(series(text, 'voltage_limit_volts', 'input="SPREAD"', 'limit="over"')).toBe(1.92);
  expect((await railkeeper('info', '--server', url)).out).toMatch(
    /^IO_OVER_PT +VCCIO_3V - VCCPT +up to 1\.920 V/m,
  );
  expect((await railkeeper('status', 'vcc', '--server', url)).out).toContain('Group 1, the core');
});

test('the last start ends at the step that failed, and clear says what it lifted', async () => {
  const { simulation, view, act } = await startRig({ boards: ['server'], control: true });
  await eventually(async () => expect((await view()).power).toBe('on'));
  const signals = (await view()).inputs.map((each) => `${each.name} ${signalState(each)}`);
  expect(signals).toEqual(
    expect.arrayContaining(['RESET_L high', 'THERMTRIP_L high', 'PWROK active']),
  );

  await act({ action: 'power', state: 'off', domain: 'a0' });
  simulation.rail('VPP_ABCD').force(0);
  expect(await act({ action: 'power', state: 'on', domain: 'a0' })).toMatchObject({ ok: false });
  await eventually(async () => {
    const { runs, latches } = await view();
    const stepsOf = (wanted) =>
      runs
        .find(({ domain, direction }) => domain === 'a0' && direction === wanted)!
        .steps.map(({ step, failed }) => `${step} ${failed ? 'failed' : 'done'}`);
    expect([stepsOf('up'), stepsOf('down')]).toEqual([['1 done', '2 failed'], ['2 done']]);
    expect(latches).toHaveLength(1);
  });
  expect((await act({ action: 'clear', domain: 'a1' })).cleared).toEqual([]);
  expect((await act({ action: 'clear', domain: 'a0' })).cleared).toMatchObject([
    { name: 'VPP_ABCD' },
  ]);
});

test('a rail that is off and still live is a fault on the page, in the metrics and in the report', async () => {
  const { url, simulation, view, metrics, act } = await startRig({
    boards: ['standalone'],
    control: true,
  });
  expect(series(await metrics(), 'well')).toBe(1);
  simulation.rail('aux').backFeed(1800);
  await act({ action: 'power', state: 'off' });
  const live = { tone: 'fault', kind: 'live-rail', name: 'aux' };
  await eventually(async () => {
    const { troubles, channels } = await view();
    expect(troubles).toContainEqual(expect.objectContaining(live));
    expect(channels.filter(({ reading }) => reading?.tone === 'fault')).toMatchObject([
      { name: 'aux' },
    ]);
    const text = await metrics();
    expect(series(text, 'well')).toBe(0);
    expect(series(text, 'trouble', 'tone="fault"', 'kind="live-rail"', 'name="aux"')).toBe(1);
  });
  const report = JSON.parse((await railkeeper('report', '--json', '--server', url)).out);
  expect(report.well).toBe(false);
  expect(report.troubles).toContainEqual(expect.objectContaining(live));
});
