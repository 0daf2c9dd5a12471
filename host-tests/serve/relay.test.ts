/** The CLI's `--server`, and the routes behind it. */
import { once } from 'node:events';
import { createServer } from 'node:http';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { watch } from '../../tools/cli/watcher.js';
import { openRemote } from '../../tools/device/remote.js';
import { MAX_RELAYED } from '../../tools/serve/monitor.js';
import { MAX_NEWS, NewsLog } from '../../tools/serve/news.js';
import { captured, railkeeper } from '../cli/bench.js';
import { bootBoard, eventually, startRig, TOKEN } from './rig.js';

afterEach(() => vi.unstubAllEnvs());

const JSON_BODY = { 'Content-Type': 'application/json' };
const failsWith = (code, message) => ({ code, err: expect.stringMatching(message) });

test('reading needs no token, and a change needs --control and the right one', async () => {
  const [readOnly, { url, simulation }] = [await startRig(), await startRig({ control: true })];
  const move = (server) => railkeeper('vid', 'core', '0.96V', '--server', server);
  vi.stubEnv('RAILKEEPER_TOKEN', undefined);
  expect((await railkeeper('status', 'core', '--server', readOnly.url)).out).toMatch(/^core +ok/m);
  expect(await move(url)).toMatchObject(failsWith(1, /RAILKEEPER_TOKEN/));
  vi.stubEnv('RAILKEEPER_TOKEN', `${TOKEN}x`);
  expect(await move(url)).toMatchObject(failsWith(1, /missing or wrong/));
  vi.stubEnv('RAILKEEPER_TOKEN', TOKEN);
  expect(await move(readOnly.url)).toMatchObject(failsWith(1, /--control/));
  expect([simulation, readOnly.simulation].map((sim) => sim.setpointMillivolts('core'))).toEqual([
    1000, 1000,
  ]);
  expect((await move(url)).out).toContain('core is set to 0.960 V');
  expect(simulation.setpointMillivolts('core')).toBe(960);
});

test('without the token, no command that changes anything reaches the board', async () => {
  const { send, cable } = await startRig({ boards: ['standalone'], control: true });
  const post = async (command, headers = {}) =>
    (
      await send(
        'POST',
        '/api/boards/0/console',
        { ...JSON_BODY, ...headers },
        JSON.stringify({ command }),
      )
    ).status;
  const sent = cable.sent.length;
  for (const command of [
    'power off',
    ' POWER\toff',
    'power step 1',
    'clear',
    'output fan on',
    'time 5',
    'peaks reset',
    'tag u2 erase',
    'new-command',
  ]) {
    expect(await post(command), command).toBe(401);
  }
  for (const command of [
    'status\npower off',
    'status\x15power off',
    'status\n',
    '',
    'x'.repeat(257),
    7,
  ]) {
    expect(await post(command), command).toBe(400);
  }
  expect(await post('help', { Origin: 'http://other.test' })).toBe(403);
  expect(await post('help', { 'Content-Type': 'text/plain' })).toBe(415);
  const polls = /^(status|info|power|input|output|stats|(events|faults)( \d+)?)$/;
  expect(cable.sent.slice(sent).filter((line) => !polls.test(line))).toEqual([]);
});

test("Espruino's escape reaches the port by no route, with or without the token", async () => {
  const { send, act, cable, monitor, url } = await startRig({ control: true });
  for (const command of [
    '//repl',
    'status http://replica',
    'clear a/b',
    'vid //repl 1V',
    'tag u1 read //repl',
  ]) {
    for (const headers of [JSON_BODY, { ...JSON_BODY, Authorization: `Bearer ${TOKEN}` }]) {
      const body = JSON.stringify({ command });
      expect((await send('POST', '/api/boards/0/console', headers, body)).status).toBe(400);
    }
  }
  expect((await act({ action: 'margin-off', rail: '//repl' })).status).toBe(400);
  expect((await act({ action: 'clear', domain: '//repl' })).status).toBe(400);
  await expect(monitor.relay('vid //repl 1V')).rejects.toThrow('stop an Espruino board');
  for (const board of [
    ['--server', url],
    ['--sim', 'demo'],
  ]) {
    expect(await railkeeper('status', 'http://replica', ...board)).toMatchObject(
      failsWith(1, /stop an Espruino board/),
    );
  }
  expect(cable.sent.join()).not.toContain('repl');
});

test('a read with a word that the server does not know is refused as the board would, unsent', async () => {
  const { monitor, cable, simulation } = await startRig({ boards: ['server'] });
  const [{ name: chip }] = simulation.board.chips;
  const twin = await bootBoard('server');
  for (const command of [
    ...['status', 'power', 'config', 'volatile', 'tag', 'faults', 'events', 'snapshots'],
    ...['info', 'input', 'doctor', 'stats', 'help', 'events 1', `config ${chip}`],
  ].map((start) => `${start} ;reset()`)) {
    const { error } = twin.command(command).done;
    expect(error, command).toBeDefined();
    expect((await monitor.relay(command)).done, command).toMatchObject({ ok: false, error });
  }
  expect((await monitor.relay(`tag ${chip} read ;reset()`)).done.error).toBe('usage');
  expect(cable.sent.join()).not.toContain('reset');
});

test('each form of each read goes through, in any letter case, without its padding', async () => {
  const { monitor, cable, simulation } = await startRig({ boards: ['server'] });
  const { chips, rails } = simulation.board;
  const [chip, rail, domain] = [chips, rails, monitor.live.domains].map(([{ name }]) => name);
  for (const command of [
    ...['status', `status ${rail}`, 'power', `power ${domain}`, 'info', 'input', 'output'],
    ...['faults', 'faults 7', 'events', 'events 0x1f', 'snapshots', 'snapshots 0b11'],
    ...[`config ${chip}`, `volatile ${chip}`, `tag ${chip}`, `tag ${chip} read`],
    ...['doctor', 'stats', 'help'],
  ]) {
    const before = cable.sent.length;
    await monitor.relay(` ${command.toUpperCase().replaceAll(' ', ' \t')} `);
    expect(cable.sent.slice(before)).toContain(command.toLowerCase());
  }
});

test('only a few commands may wait for one board', async () => {
  const { monitor } = await startRig();
  const waiting = Array.from({ length: MAX_RELAYED }, () => monitor.relay('help'));
  await expect(monitor.relay('help')).rejects.toMatchObject({ status: 429 });
  await Promise.all(waiting);
  expect((await monitor.relay('help')).done.ok).toBe(true);
});

test('one of several boards is chosen by number, name or port', async () => {
  const { url } = await startRig({ boards: ['demo', 'standalone'] });
  for (const words of [[`${url}#1`], [`${url}#standalone`], [url, '--port', 'sim:standalone']]) {
    expect((await railkeeper('info', '--server', ...words)).out).toMatch(/^standalone\n/);
  }
  expect(await railkeeper('info', '--server', url)).toMatchObject(
    failsWith(1, /Say which[^]*#1 +sim:standalone/),
  );
  expect(await railkeeper('info', '--server', `${url}#2`)).toMatchObject(
    failsWith(1, /no board "2"/),
  );
});

test('a bad address, an absent board, a foreign server and a stopped one each say so', async () => {
  const { url, cable, stopServer } = await startRig();
  const status = (server) => railkeeper('status', '--server', server);
  expect(await status('file:///board')).toMatchObject(failsWith(1, /takes an address/));
  expect(await status(url.replace('//', '//me:secret@'))).toMatchObject(
    failsWith(1, /no user or password/),
  );
  cable.unplug();
  expect(await status(url)).toMatchObject(failsWith(3, /sim:demo on .* was disconnected/));

  const foreign = createServer((_, response) =>
    response.writeHead(302, { Location: `${url}api/boards` }).end(),
  );
  await once(foreign.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => foreign.close().closeAllConnections());
  expect(await status(`127.0.0.1:${foreign.address().port}`)).toMatchObject(
    failsWith(3, /does not answer as/),
  );
  await stopServer();
  expect(await status(url)).toMatchObject(failsWith(3, /does not answer\. Check/));
});

test("an alarm is heard once, before the answer that followed it, and so is the board's restart", async () => {
  const { url, simulation } = await startRig();
  const device = await openRemote(url);
  onTestFinished(() => device.close());
  await device.connected();
  const [alarms, states] = [[], []];
  device.onLine((line) => line.kind === 'alarm' && alarms.push(line.name));
  device.onState((state) => states.push(state));
  simulation.rail('aux').force(1500);
  simulation.run(100);
  await device.command('status');
  expect(alarms).toEqual(['aux']);
  await device.command('events');
  expect(alarms).toEqual(['aux']);

  simulation.restart();
  await eventually(() => expect([device.state, device.info.boot]).toEqual(['connected', 2]));
  expect(states).toEqual(['disconnected', 'connected']);
});

test('why a firmware stopped reaches the page, a command and watch, through the server', async () => {
  const { url, cable, view, monitor } = await startRig();
  const fatal = JSON.stringify({ type: 'fatal', error: 'exception', message: 'Error: \x1b[2Jbad' });
  const watching = await openRemote(url);
  onTestFinished(() => watching.close());
  await watching.connected();
  const shown = captured(async () => {
    const done = watch(watching, { names: [], everyMs: 10, count: Infinity }, 'csv');
    cable.edit = () => fatal;
    await eventually(() => expect(watching.problem).toContain('stopped: Error'));
    process.emit('SIGINT');
    await done;
  });
  expect((await shown).err).toMatch(/stopped: Error: \S*bad\. Waiting/);
  expect((await shown).err).not.toContain('\x1b');
  expect([monitor.link, JSON.stringify(await view())]).toEqual([
    'silent',
    expect.stringContaining('stopped: Error'),
  ]);
  expect(await railkeeper('status', '--server', url)).toMatchObject(failsWith(3, /stopped: Error/));
});

test('a margin test runs through the server', async () => {
  const { url, simulation } = await startRig({ control: true });
  vi.stubEnv('RAILKEEPER_TOKEN', TOKEN);
  const { out, code } = await railkeeper(
    'margin-test',
    'core',
    '--hold',
    '0s',
    '--tolerance',
    '3%',
    '--server',
    url,
  );
  expect([code, out]).toEqual([0, expect.stringMatching(/low +-3 % +0\.970 V[^]*PASS/)]);
  expect(simulation.setpointMillivolts('core')).toBe(1000);
});

test('a reader that fell behind is told how many lines it lost', () => {
  const log = new NewsLog();
  for (let seq = 1; seq <= MAX_NEWS + 5; seq++) log.add({ seq });
  expect(log.after(-1)).toEqual({ lines: [], last: MAX_NEWS + 5 });
  expect(log.after(MAX_NEWS + 4).lines).toEqual([{ seq: MAX_NEWS + 5 }]);
  expect(log.after(2).lines.slice(0, 2)).toEqual([{ type: 'dropped', count: 3 }, { seq: 6 }]);
});
