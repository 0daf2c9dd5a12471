/** The console client against a scripted device that has no checks, for what a healthy firmware never sends. */
import fc from 'fast-check';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Device, onlyReads, type LinkListener } from '../../tools/device/index.js';
import { LineReader, MAX_LINE_CHARS } from '../../tools/device/reader.js';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const json = (...lines) => lines.map((line) => `${JSON.stringify(line)}\n`).join('');
const done = (command, more = {}) => ({ type: 'done', command, ok: true, ...more });
/** A firmware without checks takes the id of a checked command for its name. */
const refusalOf = (text) => done(/@\d+/.exec(text)[0], { ok: false, error: 'unknown-command' });
const reading = (name) => ({ type: 'reading', name, state: 'ok', millivolts: 1000 });
const event = (seq, uptimeMs, more = {}) => ({
  type: 'event',
  seq,
  boot: 3,
  uptimeMs,
  kind: 'alarm',
  ...more,
});

function after(ms, run) {
  const timer = setTimeout(run, ms);
  return () => clearTimeout(timer);
}

/** Answers the handshake by itself, after `backlog`. The test answers everything else. */
async function scripted(backlog = '') {
  let listener: LinkListener;
  const script = { boot: 3, commands: [], unasked: [], say: (text) => listener.received(text) };
  const answer = (command) => {
    if (command === 'info') {
      script.say(
        json(
          done('info', { product: 'railkeeper', board: 'ours', boot: script.boot, uptimeMs: 5000 }),
        ),
      );
    } else if (command.includes('@')) {
      script.say(backlog + json(refusalOf(command)));
      backlog = '';
    } else script.commands.push(command);
  };
  const device = new Device({
    name: 'port',
    open: (given) => queueMicrotask(() => (listener = given).opened()),
    write: (text) => queueMicrotask(() => text.trimEnd().split('\n').forEach(answer)),
    after,
    close: async () => {},
  });
  device.onLine((line) => script.unasked.push(line));
  await device.connected();
  /** Sends a command, plays the device's answer, and gives the reply or the error. */
  const exchange = async (command, text, thenMs = 0) => {
    const outcome = device.command(command).catch((error) => error);
    await vi.advanceTimersByTimeAsync(0);
    script.say(text);
    await vi.advanceTimersByTimeAsync(thenMs);
    return outcome;
  };
  return { device, script, exchange, lose: (reason) => listener.lost(reason) };
}

test("the answers to an earlier host's commands are not taken for ours", async () => {
  const theirs = json(
    done('info', { product: 'railkeeper', board: 'stale' }),
    event(1, 0, { kind: 'boot' }),
    done('vid', { millivolts: 900 }),
  );
  const { device, script, exchange } = await scripted(`ts":12}\n${theirs}`);
  expect(device.info.board).toBe('ours');
  const reply = await exchange('vid core 0.95V', json(done('vid', { millivolts: 950 })));
  expect(reply.done.millivolts).toBe(950);
  expect(script.unasked).toEqual([]);
});

test('an event between two rows goes to the listeners and is not a row', async () => {
  const { script, exchange } = await scripted();
  const reply = await exchange(
    'status',
    json(reading('a'), event(9, 6000), reading('b'), done('status')),
  );
  expect(reply.rows).toEqual([reading('a'), reading('b')]);
  expect(script.unasked).toEqual([event(9, 6000)]);
});

test('an event during a listing is heard once and listed once, and old boots are no restart', async () => {
  const { device, script, exchange } = await scripted();
  const old = [
    event(1, 0, { boot: 2, kind: 'boot' }),
    event(2, 0, { kind: 'boot' }),
    event(3, 4000),
  ];
  const [fresh, repeat] = [event(4, 6000), event(5, 6100, { repeat: true })];
  const reply = await exchange(
    'events',
    json(old[0], fresh, old[1], repeat, old[2], fresh, done('events')),
  );
  expect(reply.rows).toEqual([...old, fresh]);
  expect(script.unasked).toEqual([fresh, repeat]);
  expect(device.state).toBe('connected');
});

test('a restart in the middle of a change fails it, and it is not sent again', async () => {
  const { device, script, exchange } = await scripted();
  script.boot = 4;
  const error = await exchange(
    'power off',
    `rst:0x1 (POWERON_RESET)\r\n${json(event(7, 3, { boot: 4, kind: 'boot' }))}`,
    200_000,
  );
  expect(error).toMatchObject({
    failure: 'restarted',
    message: expect.stringMatching(/may have taken effect/),
  });
  expect(script.commands).toEqual(['power off']);
  expect([device.state, device.info.boot]).toEqual(['connected', 4]);
});

test('silence ends a command, and its late answer is not given to the next', async () => {
  const { script, exchange } = await scripted();
  expect(await exchange('status', json(reading('a')), 5000)).toMatchObject({ failure: 'timeout' });
  script.say(json(reading('late'), done('status')));
  expect((await exchange('status', json(reading('b'), done('status')))).rows).toEqual([
    reading('b'),
  ]);
});

test('doctor may be silent for 30 s, as it is on a slow engine', async () => {
  const { device } = await scripted();
  const outcome = device.command('doctor').catch((error) => error.failure);
  await vi.advanceTimersByTimeAsync(29_000);
  expect(await Promise.race([outcome, 'still waiting'])).toBe('still waiting');
  await vi.advanceTimersByTimeAsync(2000);
  expect(await outcome).toBe('timeout');
});

test('a flapping rail does not keep a stalled listing alive', async () => {
  const { device, script } = await scripted();
  const outcome = device.command('events').catch((error) => error.failure);
  for (let second = 1; second <= 6; second++) {
    await vi.advanceTimersByTimeAsync(1000);
    script.say(json(event(second, 5000 + 1000 * second)));
  }
  expect(await Promise.race([outcome, 'still waiting'])).toBe('timeout');
});

test.each([
  ['half a row', '{"type":"reading","na\n'],
  ['half a row run into the next', '{"type":"reading","na'],
  ['the end of a row', 'volts":1000}\n'],
  ['a row with a value of the wrong type', json({ ...reading('a'), millivolts: '1000' })],
])('%s fails the answer, so that no channel goes missing unnoticed', async (_, damage) => {
  const { exchange } = await scripted();
  expect(await exchange('status', damage + json(reading('b'), done('status')))).toMatchObject({
    failure: 'garbled',
  });
});

test("a platform's log message and a line of a newer type spoil nothing", async () => {
  const { exchange } = await scripted();
  const text = `E (812) i2c: timeout\r\n${json({ type: 'constructor' }, reading('a'), done('status'))}`;
  expect((await exchange('status', text)).rows).toEqual([reading('a')]);
});

test('a command never holds a second one, and never passes the length limit', async () => {
  const { device, script } = await scripted();
  for (const text of ['status\npower off', 'status\rclear', 'x\b', ' ', 'x'.repeat(257)]) {
    await expect(device.command(text)).rejects.toThrow(/command/);
  }
  expect(script.commands).toEqual([]);
});

test('a lost link fails the running command and then the waiting ones', async () => {
  const { device, script, lose } = await scripted();
  const outcomes = ['status', 'clear'].map((text) =>
    device.command(text).catch((error) => error.message),
  );
  await vi.advanceTimersByTimeAsync(0);
  lose('was disconnected');
  await vi.advanceTimersByTimeAsync(5000);
  for (const message of await Promise.all(outcomes))
    expect(message).toMatch(/port was disconnected/);
  expect(script.commands).toEqual(['status']);
});

test('a good line is found after any noise, however the text is cut up', () => {
  fc.assert(
    fc.property(
      fc.string({ unit: 'binary-ascii' }),
      fc.integer({ min: 1, max: 40 }),
      (noise, size) => {
        const lines = [];
        const reader = new LineReader(
          (line) => lines.push(line),
          () => {},
        );
        const text = noise + json(reading('a'));
        for (let at = 0; at < text.length; at += size) reader.push(text.slice(at, at + size));
        expect(lines).toEqual([reading('a')]);
      },
    ),
    { seed: 1 },
  );
});

test('a line past the length limit is dropped as damaged', () => {
  const [onLine, onDamage] = [vi.fn(), vi.fn()];
  new LineReader(onLine, onDamage).push(json(reading('x'.repeat(MAX_LINE_CHARS)), reading('a')));
  expect(onLine.mock.calls).toEqual([[reading('a')]]);
  expect(onDamage).toHaveBeenCalledOnce();
});

test('a device that is slow to list its channels is waited for, and one that only chatters is not', async () => {
  const outcomeAfter = async (seconds) => {
    let listener, marker;
    const device = new Device({
      name: 'port',
      open: (given) => (listener = given),
      write: (text) => (marker ??= text),
      after,
      close: async () => {},
    });
    const outcome = device.connected().then(
      (info) => info.channels.length,
      (error) => error.failure,
    );
    listener.opened();
    listener.received(json(refusalOf(marker)));
    for (let second = 0; second < seconds; second++) {
      listener.received(
        json({ type: 'channel', name: 'a', chip: 'u1', input: 'VCCA', unit: 'millivolts' }),
      );
      await vi.advanceTimersByTimeAsync(1000);
    }
    listener.received(json(done('info', { product: 'railkeeper' })));
    return outcome;
  };
  expect([await outcomeAfter(20), await outcomeAfter(70)]).toEqual([20, 'unreachable']);
});

test.each([
  ['silent', '', /is silent/],
  ['foreign', '$GPGGA,123519\r\n', /does not speak/],
])('a %s port is given up after 5 s', async (_, text, message) => {
  let listener;
  const device = new Device({
    name: 'port',
    open: (given) => (listener = given),
    write() {},
    after,
  });
  const failed = vi.fn();
  device.firstConnected().catch((error) => failed(error.message));
  listener.opened();
  if (text) listener.received(text);
  await vi.advanceTimersByTimeAsync(4999);
  expect(failed).not.toHaveBeenCalled();
  await vi.advanceTimersByTimeAsync(1);
  expect(failed).toHaveBeenCalledWith(expect.stringMatching(message));
});

test('a port that failed before anyone waited for it fails the wait at once', async () => {
  const device = new Device({ name: 'port', open: (given) => given.lost('does not exist'), after });
  await expect(device.firstConnected()).rejects.toThrow('port does not exist.');
});

test('a device that takes seconds over each line, and starts late, is connected to', async () => {
  const waiting: string[] = [];
  let listener: LinkListener;
  const device = new Device({
    name: 'port',
    open: (given) => (listener = given).opened(),
    write: (text) => waiting.push(...text.trimEnd().split('\n')),
    after,
    close: async () => {},
  });
  await vi.advanceTimersByTimeAsync(8000);
  for (let line = 0; line < 20 && device.state !== 'connected'; line++) {
    await vi.advanceTimersByTimeAsync(1500);
    const command = waiting.shift();
    listener.received(
      json(command === 'info' ? done(command, { product: 'railkeeper' }) : refusalOf(command)),
    );
  }
  expect([device.state, waiting]).toEqual(['connected', []]);
});

test.each([
  ['power', true],
  ['power main', true],
  ['power ON', false],
  ['power off', false],
  ['power step', false],
  ['power main on', false],
  ['power main step 2', false],
])('"%s" only reads: %s', (command, reads) => expect(onlyReads(command)).toBe(reads));

const FATAL = `\n${json({ type: 'fatal', error: 'out-of-memory', message: 'It does not fit.' })}`;

test("a fatal line ends the command at once with the board's own words, and no more is said once it is back", async () => {
  const { device, exchange } = await scripted();
  const error = await exchange('vid core 1V', FATAL);
  expect(error.message).toMatch(/port stopped: It does not fit\. .*may have taken effect/);
  await device.connected();
  expect(device.problem).toBeUndefined();
});

test('a board that answers everything with a fatal line is named, told of once, and not flooded', async () => {
  let [listener, writes] = [undefined, 0];
  const device = new Device({
    name: 'port',
    open: (given) => queueMicrotask(() => (listener = given).opened()),
    write: () => (writes++, queueMicrotask(() => listener.received(FATAL))),
    after,
    close: async () => {},
  });
  const reasons = [];
  device.onState((_, reason) => reasons.push(reason));
  const failure = device.firstConnected().catch((error) => error);
  await vi.advanceTimersByTimeAsync(6000);
  expect(await failure).toMatchObject({
    failure: 'unreachable',
    message: 'port stopped: It does not fit.',
  });
  expect([reasons, writes]).toEqual([['is open', 'stopped: It does not fit'], 4]);
  listener.lost('was disconnected');
  expect(device.problem).toBe('port was disconnected.');
});
