import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { boardOnPort, hasTerminal, railkeeper, scratchFolder } from '../cli/bench.js';
import { eventually, series, startRig } from './rig.js';

const FREE_PORT = ['--listen', '127.0.0.1:0'];

function serve(...args: string[]) {
  const env = { ...process.env, RAILKEEPER_TOKEN: undefined };
  const child = spawn(process.execPath, ['dist/tools/cli/main.js', 'serve', ...args], { env });
  onTestFinished(() => void child.kill('SIGKILL'));
  const run = { child, output: '', ended: once(child, 'close').then(([code]) => code) };
  for (const stream of [child.stdout, child.stderr])
    stream.on('data', (text) => (run.output += text));
  return run;
}

test('the command serves several boards, outlives a missing port, and ends on Ctrl-C', async () => {
  const port = join(scratchFolder(), 'tty');
  const run = serve('--port', port, '--sim', 'demo', '--sim', 'demo', '--control', ...FREE_PORT);
  const [, url, token] = await eventually(() => {
    expect(run.output).toContain(`${port} does not exist`);
    const match = /Dashboard: (\S+)[^]*with the token (\S+)/.exec(run.output);
    expect(match).not.toBeNull();
    return match!;
  });
  await eventually(async () => {
    const text = await (await fetch(`${url}metrics`)).text();
    const up = [port, 'sim:demo', 'sim:demo#2'].map((device) => series(text, 'up', `"${device}"`));
    expect(up).toEqual([0, 1, 1]);
  });
  const answer = await fetch(`${url}api/boards/2/control`, {
    method: 'POST',
    headers: { Authorization: `Bearer ${token}`, 'Content-Type': 'application/json' },
    body: '{"action": "vid", "rail": "core", "millivolts": 950}',
  });
  expect(await answer.json()).toMatchObject({ ok: true, millivolts: 950 });
  run.child.kill('SIGINT');
  expect(await run.ended).toBe(0);
});

test.runIf(hasTerminal)('a board on a serial port is served across a pulled cable', async () => {
  const { sim, port } = await boardOnPort();
  const run = serve('--port', port.path, ...FREE_PORT);
  const url = await eventually(() => /Metrics: +(\S+)\n/.exec(run.output)![1]);
  const scrape = async (name: string) =>
    series(await (await fetch(url)).text(), name, 'channel="aux"');
  await eventually(async () => expect(await scrape('voltage_volts')).toBeCloseTo(1.8, 2));
  await eventually(() => expect(port.heard).toMatch(/faults @[^]*status/));
  await port.pull();
  await eventually(async () => expect(await scrape('voltage_volts')).toBeUndefined());
  sim.rail('aux').force(1500);
  sim.run(200);
  await port.plug();
  await eventually(async () => expect(await scrape('alarms_total')).toBe(1));
  expect(await scrape('voltage_volts')).toBeCloseTo(1.5, 2);
});

test('bad options end the command with their cause', async () => {
  const taken = new URL((await startRig()).url).host;
  const cases: [string[], RegExp][] = [
    [[], /--port PATH or --sim BOARD/],
    [['--sim', 'demo', '--listen', taken], /port is in use/],
    [['--sim', 'no-such.yaml'], /no-such\.yaml/],
    [['--port', 'no-such', '--port', 'no-such'], /given twice/],
    [Array(33).fill(['--sim', 'demo']).flat(), /at most 32 boards/],
  ];
  for (const [args, message] of cases) {
    const { code, err } = await railkeeper('serve', ...FREE_PORT, ...args);
    expect(code).toBeGreaterThan(0);
    expect(err).toMatch(message);
  }
});
