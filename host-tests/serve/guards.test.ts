import { hostname } from 'node:os';
import { describe, expect, test } from 'vitest';
import { parseListen } from '../../tools/serve/address.js';
import { chooseToken, guardControl, guardRead } from '../../tools/serve/guards.js';
import { eventually, startRig, TOKEN } from './rig.js';

const MOVE = { action: 'vid', rail: 'core', millivolts: 950 };
const READS =
  /^(status|info|power|input|output|stats|time \d+|(events|faults|snapshots)( \d+)?|sync)$/;
const changes = (sent: string[]) => sent.filter((line) => !READS.test(line));

describe('reading', () => {
  test('on loopback every route refuses a Host that is not loopback', async () => {
    const { send } = await startRig();
    for (const path of ['/', '/metrics', '/api/boards', '/api/boards/0', '/style.css']) {
      for (const Host of [
        'other.test',
        '127.0.0.1.other.test',
        'localhost@other.test',
        '192.0.2.1',
      ]) {
        expect((await send('GET', path, { Host })).status, `${Host} ${path}`).toBe(403);
      }
      for (const Host of ['LocalHost:9000', '127.0.0.1', '[::1]:8610']) {
        expect((await send('GET', path, { Host })).status, `${Host} ${path}`).toBe(200);
      }
    }
  });

  test('only the listed files and routes are served, under a strict policy', async () => {
    const { send } = await startRig();
    const { headers } = await send('GET', '/');
    expect(headers['content-security-policy']).toContain("default-src 'none'; script-src 'self';");
    expect(headers['content-security-policy']).not.toContain('unsafe');
    expect(headers['access-control-allow-origin']).toBeUndefined();
    for (const path of [
      '/serve/page/../server.js',
      '/package.json',
      '//',
      '/%',
      '/api/boards/1',
      '/api/boards/0/faults/999',
    ]) {
      expect((await send('GET', path)).status, path).toBe(404);
    }
    expect((await send('GET', '/api/boards/0?frame=x')).status).toBe(400);
    expect((await send('DELETE', '/metrics')).status).toBe(405);
    expect((await send('GET', '/api/boards/0/control')).status).toBe(405);
    expect((await send('GET', '/', { Cookie: 'x'.repeat(20_000) })).status).toBe(431);
  });
});

describe('control', () => {
  test('is refused unless it was switched on, and the server only ever reads', async () => {
    const { act, cable } = await startRig();
    expect(await act(MOVE)).toMatchObject({
      status: 403,
      message: expect.stringContaining('--control'),
    });
    expect(changes(cable.sent)).toEqual([]);
  });

  test('a wrong token, Host, Origin, type or size sends nothing to the board', async () => {
    const { act, cable, url } = await startRig({ control: true });
    const cases = [
      [401, { Authorization: '' }],
      [401, { Authorization: `Bearer ${TOKEN}x` }],
      [401, { Authorization: `Bearer ${TOKEN.slice(0, -1)}` }],
      [401, { Authorization: TOKEN }],
      [403, { Origin: 'http://other.test' }],
      [403, { Origin: 'null' }],
      [403, { Origin: 'http://127.0.0.1' }],
      [403, { Host: 'other.test', Origin: 'http://other.test' }],
      [415, { 'Content-Type': 'text/plain' }],
    ] as const;
    for (const [status, headers] of cases) {
      expect((await act(MOVE, headers)).status, JSON.stringify(headers)).toBe(status);
    }
    expect((await act(JSON.stringify(MOVE).padEnd(1025))).status).toBe(413);
    expect(changes(cable.sent)).toEqual([]);
    expect(await act(MOVE, { Origin: new URL(url).origin })).toMatchObject({
      status: 200,
      ok: true,
    });
    expect(changes(cable.sent)).toEqual(['vid core 950mV']);
  });

  test('an action that is not on the list, or has a bad argument, sends nothing', async () => {
    const { act, cable } = await startRig({ control: true });
    const margin = { action: 'margin', rail: 'core', percent: 3, seconds: 10 };
    for (const action of [
      'vid core 0.95V',
      'null',
      { action: 'tag', chip: 'u1' },
      { command: 'power off' },
      { action: 'power', state: 'off\nclear' },
      { ...MOVE, rail: 'core 1V\npower off' },
      { ...MOVE, rail: 'aux' },
      { ...MOVE, rail: 'nothing' },
      { ...MOVE, millivolts: '950' },
      { ...MOVE, millivolts: 0.95 },
      { ...MOVE, millivolts: 1082 },
      { ...MOVE, volts: 1 },
      { ...margin, percent: 51 },
      { ...margin, percent: 2.55 },
      { ...margin, seconds: 3601 },
    ]) {
      expect((await act(action)).status, JSON.stringify(action)).toBe(400);
    }
    expect(changes(cable.sent)).toEqual([]);
  });

  test('each action does on the board what it says, and on that board alone', async () => {
    const { act, all } = await startRig({ boards: ['demo', 'standalone'], control: true });
    const setpoints = () => all.map(({ simulation }) => simulation.setpointMillivolts('core'));
    await act(MOVE);
    expect(setpoints()).toEqual([950, 1000]);
    await act({ action: 'margin', rail: 'core', percent: -2.3, seconds: 600 });
    expect(setpoints()).toEqual([928, 1000]);
    await act({ action: 'margin-off', rail: 'core' });
    expect(setpoints()).toEqual([950, 1000]);
    expect(await act({ action: 'reset-peaks' })).toMatchObject({ ok: true, command: 'peaks' });
    expect(await act({ action: 'power', state: 'off' }, {}, 1)).toMatchObject({
      ok: true,
      state: 'off',
    });
    expect(all[1].simulation.outputIsOn('core_en')).toBe(false);
    expect(await act({ action: 'clear' }, {}, 1)).toMatchObject({ ok: true, command: 'clear' });
    expect(await act({ action: 'power', state: 'off' })).toMatchObject({ status: 200, ok: false });
  });

  test('an action never waits for another, or for a board that is away', async () => {
    const { act, cable, monitor } = await startRig({ control: true });
    const first = monitor.act({ action: 'vid', rail: 'core', millivolts: 980 });
    await expect(monitor.act({ action: 'clear' })).rejects.toMatchObject({ status: 409 });
    await first;
    cable.unplug();
    expect((await act(MOVE)).status).toBe(503);
    cable.plug();
    await eventually(() => expect(monitor.link).toBe('online'));
    expect(changes(cable.sent)).toEqual(['vid core 980mV']);
  });

  test('an off overtakes a start that is under way, also on a board with no fresh readings', async () => {
    const { monitor, simulation, clock } = await startRig({
      boards: ['standalone'],
      control: true,
    });
    await monitor.act({ action: 'power', state: 'off' });
    const start = monitor.act({ action: 'power', state: 'on' });
    clock.skewMs += 60_000;
    expect(monitor.link).toBe('busy');
    expect(await monitor.act({ action: 'power', state: 'off' })).toMatchObject({ state: 'off' });
    expect((await start).ok).toBe(false);
    expect(simulation.outputIsOn('core_en')).toBe(false);
  });

  test('an action whose answer is lost is reported as perhaps done', async () => {
    const { act, cable } = await startRig({ control: true });
    cable.edit = (line) => {
      if (line.includes('"command":"vid"')) cable.unplug();
      return line;
    };
    expect(await act(MOVE)).toMatchObject({
      status: 504,
      message: expect.stringContaining('may have taken effect'),
    });
  });
});

describe('on a network address', () => {
  const policy = { host: '0.0.0.0', loopback: false, token: TOKEN };
  const from = (host: string) => ({
    host,
    origin: `http://${host}`,
    authorization: `Bearer ${TOKEN}`,
  });

  test('any name may read, but only an address or our own name may control', () => {
    expect(() => guardRead(policy, from('rack.test:8610'))).not.toThrow();
    expect(() => guardControl(policy, from('rack.test:8610'))).toThrow(/Host/);
    expect(() => guardControl(policy, from('192.0.2.1:8610'))).not.toThrow();
    expect(() => guardControl(policy, from(`${hostname()}:8610`))).not.toThrow();
    expect(() => guardControl({ ...policy, host: 'rack.test' }, from('rack.test'))).not.toThrow();
  });
});

test('--listen needs a whole host and a port', () => {
  expect(parseListen('[::1]:80')).toEqual({ host: '::1', port: 80 });
  expect(parseListen('LocalHost:0')).toEqual({ host: 'localhost', port: 0 });
  for (const text of [
    '',
    '8610',
    ':8610',
    '0:8610',
    '0x0:1',
    'localhost',
    'a:65536',
    '::1:80',
    'http://a:1',
  ]) {
    expect(() => parseListen(text), text).toThrow(/HOST:PORT/);
  }
});

test('a token is random unless given, and a weak one is refused', () => {
  expect(chooseToken(undefined)).toHaveLength(32);
  expect(chooseToken(undefined)).not.toBe(chooseToken(undefined));
  expect(chooseToken(TOKEN)).toBe(TOKEN);
  for (const weak of ['', 'short', 'long enough but with spaces']) {
    expect(() => chooseToken(weak)).toThrow(/RAILKEEPER_TOKEN/);
  }
});

test('a fault is injected only with the token, and only into a simulated board', async () => {
  const { act, simulation, view } = await startRig({ control: true });
  const force = { action: 'inject', command: 'force core 0.85 V' };
  expect((await act(force, { Authorization: '' })).status).toBe(401);
  for (const command of [
    'force core',
    'force core 7A',
    'force nothing 1V',
    'power off',
    '# x',
    'restart\nrestart',
  ]) {
    expect((await act({ ...force, command })).status, command).toBe(400);
  }
  simulation.run(100);
  expect(simulation.rail('core').millivolts).toBeGreaterThan(990);
  expect(await act(force)).toMatchObject({ status: 200, ok: true });
  await eventually(async () =>
    expect((await view()).troubles[0]?.text).toMatch(/^core at 0\.8\d\d V is below/),
  );

  const real = await startRig({ control: true, simulated: false });
  expect(await real.act(force)).toMatchObject({
    status: 400,
    message: expect.stringContaining('simulated'),
  });
  expect((await real.view()).injections).toBeUndefined();
});
