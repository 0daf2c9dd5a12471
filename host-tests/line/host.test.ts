/** The host's half of the checks, against the real firmware. Times are the simulation's. */
import { expect, onTestFinished, test, vi } from 'vitest';
import { gather } from '../../tools/cli/report/run.js';
import { watch } from '../../tools/cli/watcher.js';
import { frame } from '../../tools/device/check.js';
import { rowsOf } from '../../tools/device/index.js';
import { MAX_COMMAND_CHARS } from '../../tools/device/protocol.js';
import { openSerial } from '../../tools/device/serial.js';
import { Monitor } from '../../tools/serve/monitor.js';
import { boardView } from '../../tools/serve/present.js';
import { captured, railkeeper } from '../cli/bench.js';
import { boot, once, whole, Wire } from './wire.js';

vi.mock('../../tools/device/serial.js', () => ({ openSerial: vi.fn() }));

async function connect(before?) {
  const wire = new Wire(boot(), before);
  onTestFinished(() => wire.device.close());
  await wire.device.connected();
  return wire;
}

/** A whole command line, with `wire` on its port. */
function cli(wire, ...words) {
  vi.mocked(openSerial).mockReturnValue(wire.device);
  return railkeeper(...words, '--port', 'wire');
}

async function timed(wire, command) {
  const startUs = wire.sim.nowUs;
  const outcome = await wire.device.command(command).catch((error) => error);
  return { outcome, ms: (wire.sim.nowUs - startUs) / 1000 };
}

const count = (wire, kind) => wire.sim.lines.filter((line) => line.kind === kind).length;

test('a digit lost from a command moves the rail to where it was asked, and the user is told', async () => {
  const wire = await connect();
  wire.toBoard = once('0.98', '0.9');
  expect(await cli(wire, 'vid', 'core', '0.98V')).toMatchObject({
    code: 0,
    err: expect.stringContaining('damaged a line'),
  });
  expect([wire.sim.setpointMillivolts('core'), count(wire, 'vid')]).toEqual([980, 1]);
});

test('a digit lost from a reading is not shown', async () => {
  const wire = await connect();
  wire.toHost = once('"millivolts":1800', '"millivolts":180');
  const { code, out } = await cli(wire, 'status', 'v1', '--json');
  expect([wire.toHost.used, code]).toEqual([true, 0]);
  expect(JSON.parse(out.split('\n')[0]).millivolts).toBe(1800);
});

test('a row that is lost whole is missed', async () => {
  const wire = await connect();
  wire.toHost = once(/^.*"name":"v0".*\n/, '');
  const rows = rowsOf(await wire.device.command('status'), 'reading');
  expect([wire.toHost.used, rows.map(({ name }) => name)]).toEqual([true, ['core', 'v0', 'v1']]);
});

test.each([
  ['has a letter changed', once('power', 'powdr'), 400],
  ['is lost whole', once(/^.*power.*\n/, ''), 1200],
])('a power off that %s is sent again', async (_, damage, limitMs) => {
  const wire = await connect();
  wire.toBoard = damage;
  const { outcome, ms } = await timed(wire, 'power off');
  expect([damage.used, outcome.done.ok, wire.sim.outputIsOn('en1')]).toEqual([true, true, false]);
  expect(ms).toBeLessThan(limitMs);
});

test('a power off overtakes a start that the same host is waiting for', async () => {
  const wire = await connect();
  const start = wire.device.command('power a0 on');
  await wire.device.wait(300);
  expect(wire.sim.outputIsOn('en0')).toBe(true);
  const { outcome, ms } = await timed(wire, 'power a0 off');
  expect([(await start).done.error, outcome.done.ok]).toEqual(['interrupted', true]);
  expect(ms).toBeLessThan(300);
});

test("the CLI's power off does not wait for an earlier host's start", async () => {
  const wire = new Wire(boot(), ({ sim }) => sim.type('power a0 on\n'));
  expect((await cli(wire, 'power', 'a0', 'off')).code).toBe(0);
  expect(wire.sim.lines.filter(({ command }) => command === 'power')).toMatchObject([
    { error: 'interrupted' },
    { ok: true },
  ]);
});

test('an output off that was sent ahead is carried out and recorded once', async () => {
  const wire = await connect();
  await wire.device.command('output fan1 on');
  const both = ['power a0 on', 'output fan1 off'].map((it) => wire.device.command(it));
  await wire.device.wait(200);
  expect(wire.sim.outputIsOn('fan1')).toBe(false);
  await Promise.all(both);
  await wire.device.wait(200);
  expect(count(wire, 'output')).toBe(2);
});

test('a change whose answer is lost while a second tool connects is not run again', async () => {
  const wire = await connect();
  wire.toHost = (line) => {
    if (!line.includes('"command":"output"')) return line;
    wire.sim.type(frame(7, 'sync'));
    return '';
  };
  expect(await cli(wire, 'output', 'fan1', 'on')).toMatchObject({
    code: 3,
    err: expect.stringMatching(/another program.*not confirmed/),
  });
  expect(count(wire, 'output')).toBe(1);
});

test("the answer to someone else's command is not taken for ours", async () => {
  const wire = await connect();
  wire.sim.rail('v1').force(2200);
  wire.sim.run(500);
  wire.toBoard = (text) => (text.includes('power a1 on') ? `power\n${text}` : text);
  expect(await cli(wire, 'power', 'a1', 'on')).toMatchObject({
    code: 1,
    err: expect.stringContaining('latched'),
  });
});

test('a long command is waited for and run once, and one on a dead cable is given up after 5 s', async () => {
  const wire = await connect();
  expect((await timed(wire, 'power a0 on')).outcome.done.ok).toBe(true);
  expect(wire.sim.lines.filter(({ command }) => command === 'power')).toHaveLength(1);
  wire.toBoard = () => '';
  const { outcome, ms } = await timed(wire, 'power off');
  expect([outcome.failure, Math.round(ms / 100)]).toEqual(['timeout', 50]);
});

test('a change whose answer is lost is confirmed, with its rows, and is not run twice', async () => {
  const wire = await connect();
  wire.toHost = once(/^.*"command":"output".*\n/, '');
  expect(await wire.device.command('output fan1 on')).toEqual({
    rows: [{ type: 'output', name: 'fan1', state: 'on', activeLow: false }],
    done: { type: 'done', command: 'output', ok: true },
  });
  expect([wire.toHost.used, count(wire, 'output')]).toEqual([true, 1]);
});

test('a change that a restart follows unseen is not run again, and has exit code 3', async () => {
  const wire = await connect();
  let deaf = false;
  wire.toHost = (line) => {
    if (line.includes('"command":"output"')) {
      deaf = true;
      wire.sim.after(50, () => wire.sim.restart());
    }
    return deaf && !line.includes('"ack"') ? '' : line;
  };
  expect(await cli(wire, 'output', 'fan1', 'on')).toMatchObject({
    code: 3,
    err: expect.stringMatching(/restarted.*not confirmed/),
  });
  expect([count(wire, 'boot'), count(wire, 'output')]).toEqual([2, 1]);
});

test.each([
  ['a digit', '"millivolts":9', '"millivolts":'],
  ['its check', '"crc"', '"crd"'],
  ['its number and its check', /,"n":.*/, '}'],
  ['everything', /.*\n/, ''],
])('an alarm that has lost %s is not believed, and watch tells of the gap', async (_, from, to) => {
  const wire = await connect();
  wire.toHost = (line) => (line.includes('"alarm"') ? line.replace(from, to) : line);
  wire.sim.rail('core').force(900);
  const plan = { names: [], everyMs: 200, count: 2 };
  const { out } = await captured(() => watch(wire.device, plan, 'table'));
  expect(count(wire, 'alarm')).toBe(1);
  expect(wire.unasked).toEqual([{ type: 'dropped', count: 1, reason: 'cable' }]);
  expect(out).toContain('1 line did not arrive whole');
});

test('a restart whose boot event is lost is noticed at the next unasked line', async () => {
  const wire = await connect();
  wire.toHost = once(/^.*"kind":"boot".*\n/, '');
  wire.sim.restart();
  await wire.device.wait(1000);
  expect([wire.device.info.boot, wire.unasked[0]]).toMatchObject([
    2,
    { type: 'dropped', count: 1 },
  ]);
});

test('a report has the entry that the cable lost once, and names the listing that it always loses', async () => {
  const wire = await connect();
  const entry = /^.*"kind":"boot".*\n/;
  wire.toHost = once(entry, '');
  const first = await captured(async () => {
    const { dossier, whole } = await gather(wire.device, '0');
    expect([whole, dossier.lines.filter(({ kind }) => kind === 'boot').length]).toEqual([true, 1]);
    wire.toHost = (line) => line.replace(entry, '');
    expect((await gather(wire.device, '0')).dossier.gaps.join()).toMatch(
      /damaged.*Not read: events/,
    );
  });
  expect(first.err).toContain('Asking again');
});

test('the longest command fits in a line, and may hold tabs', async () => {
  const { device } = await connect();
  const { done } = await device.command(`${'status\t'.padEnd(MAX_COMMAND_CHARS - 4)}core`);
  expect(done.ok).toBe(true);
});

/** As a release without checks: an id is an unknown command, and no line has a number or a check. */
function asOlder(wire) {
  wire.toBoard = (text) => text.replace(/@(\d+) .*/, '#$1');
  wire.toHost = (line) => line.replace('"#', '"@').replace(/,"n":.*/, '}');
}

test('an older firmware works, and the user is told that its line is unchecked', async () => {
  const wire = await connect(asOlder);
  expect((await wire.device.command('info')).done.unchecked).toBe(true);
  expect(await cli(wire, 'vid', 'core', '0.98V')).toMatchObject({
    code: 0,
    err: expect.stringContaining('the line is unchecked'),
  });
  expect((await cli(await connect(), 'status')).err).toBe('');
});

test.each([
  ['an older firmware', asOlder, true],
  ['this firmware', undefined, false],
])('the page and the report say whether the line of %s is unchecked', async (_, before, says) => {
  const NOTICE = 'the line is unchecked';
  const { out } = await cli(await connect(before), 'report', '--out', '-');
  const monitor = new Monitor('wire', (await connect(before)).device);
  onTestFinished(() => monitor.close());
  await vi.waitUntil(() => monitor.link === 'online', { timeout: 100_000 });
  const { unchecked = '' } = boardView(monitor, -1, -1);
  expect([out.includes(NOTICE), unchecked.includes(NOTICE)]).toEqual([says, says]);
});

test('an older firmware that hears another command is given up at once', async () => {
  const wire = await connect(asOlder);
  const older = wire.toBoard;
  wire.toBoard = (text) => older(text).replace('power', 'powdr');
  const { outcome, ms } = await timed(wire, 'power off');
  expect([outcome.failure, ms < 100]).toEqual(['garbled', true]);
});

test('a board that is flashed while it is connected is spoken to as its new firmware needs', async () => {
  const wire = await connect();
  asOlder(wire);
  wire.sim.restart();
  expect((await timed(wire, 'status')).outcome.failure).toBe('restarted');
  expect((await wire.device.connected()).unchecked).toBe(true);
  wire.toBoard = wire.toHost = whole;
  wire.sim.restart();
  await wire.device.wait(1000);
  expect([wire.device.state, wire.device.info.unchecked]).toEqual(['connected', undefined]);
});
