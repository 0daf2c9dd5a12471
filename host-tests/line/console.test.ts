/** The firmware's half of the checks, against the format in docs/console.md and zlib's CRC. */
import { crc32 } from 'node:zlib';
import { expect, test } from 'vitest';
import { boot } from './wire.js';

const crc = (text) => crc32(text).toString(16).padStart(8, '0');
const checked = (id, command) => `@${id} ${command} @${crc(`@${id} ${command} @`)}\n`;
const sealed = (body) => `${body},"crc":"${crc(body)}"}`;

/** What the board prints in that time. */
function say(sim, text, ms = 300) {
  const from = sim.output.length;
  sim.type(text);
  sim.run(ms);
  return sim.output.slice(from);
}
const answers = (...args) =>
  say(...args)
    .map(({ line }) => line)
    .filter(({ type }) => type !== 'event');

function synced() {
  const sim = boot();
  say(sim, checked(7, 'sync'));
  return sim;
}

test('each line of a checked answer has a check, and its done has the id and the number of rows', () => {
  const sim = synced();
  const n = sim.lines.filter(({ type }) => type === 'event').length;
  expect(say(sim, checked(8, 'output fan1 on')).map(({ text }) => text)).toEqual([
    sealed('{"type":"output","name":"fan1","state":"on","activeLow":false'),
    sealed(`{"type":"done","command":"output","ok":true,"id":8,"rows":1,"n":${n}`),
    expect.stringMatching(new RegExp(`^{"type":"event".*,"n":${n + 1},"crc":"\\w{8}"}$`)),
  ]);
});

test('the answer to a plain command carries no check, also after a checked one', () => {
  expect(say(synced(), 'input\n').map(({ text }) => text)).toEqual([
    expect.stringMatching(/^{"type":"input","name":"lid","state":"\w+","activeLow":false}$/),
    '{"type":"done","command":"input","ok":true}',
  ]);
});

test('an id that comes again gets the same answer, and is not run again', () => {
  const sim = synced();
  sim.rail('v1').force(2200);
  sim.run(300);
  sim.rail('v1').release();
  const first = answers(sim, checked(8, 'clear a1'));
  expect(first).toMatchObject([{ type: 'latch', name: 'v1' }, { ok: true }]);
  sim.command('power a1 on');
  sim.rail('v1').force(2200);
  sim.run(300);
  expect(answers(sim, checked(8, 'clear a1'))).toEqual(first);
  expect(sim.command('power a1').rows).toContainEqual(expect.objectContaining({ type: 'latch' }));
});

test('an id that is still running is acknowledged at once', () => {
  const sim = synced();
  expect(answers(sim, checked(8, 'power a0 on'))).toEqual([]);
  expect(answers(sim, checked(8, 'power a0 on'), 30)).toEqual([
    { type: 'ack', id: 8, accepted: true },
  ]);
  expect(answers(sim, '', 4000)).toMatchObject([{ id: 8, ok: true }]);
});

test.each([
  ['an earlier id', 6, () => {}],
  ['an id that skips one', 9, () => {}],
  ['the next id after a restart', 8, (sim) => sim.restart()],
  ['the same id after a restart', 7, (sim) => sim.restart()],
])('%s is not run', (_, id, before) => {
  const sim = synced();
  before(sim);
  sim.run(500);
  expect(answers(sim, checked(id, 'output fan1 on'))).toEqual([
    { type: 'ack', id, accepted: false },
  ]);
  expect(sim.outputIsOn('fan1')).toBe(false);
});

test('a checked command that finds no room is run when it comes again', () => {
  const sim = synced();
  const full = `power a0 on\n${'peaks reset\n'.repeat(32)}${checked(8, 'output fan1 on')}`;
  expect(answers(sim, full, 4000).at(-1)).toMatchObject({ error: 'busy' });
  expect(answers(sim, checked(8, 'output fan1 on')).at(-1)).toMatchObject({ id: 8, ok: true });
});

test.each([
  [checked(8, 'power a0 on'), checked(9, 'power a0 off')],
  [checked(8, 'power a0 on'), 'power a0 off\n'],
  ['power a0 on\n', checked(8, 'power a0 off')],
])('%j is overtaken by %j, also if it has yet to begin', (on, off) => {
  const overtaken = [{ error: 'interrupted' }, { ok: true }];
  const sim = synced();
  say(sim, on);
  expect(sim.outputIsOn('en0')).toBe(true);
  expect(answers(sim, off)).toMatchObject(overtaken);
  expect(sim.outputIsOn('en0')).toBe(false);

  const waiting = synced();
  expect(answers(waiting, `vid core 0.98V\n${on}${off}`).slice(1)).toMatchObject(overtaken);
  expect(waiting.rail('v0').starts).toBe(0);
});

test('id 0 does nothing but switch off, needs no sync, and has no answer', () => {
  const sim = boot();
  expect(answers(sim, checked(0, 'output fan1 on') + checked(0, 'power a1 off'))).toEqual([]);
  expect([sim.outputIsOn('fan1'), sim.outputIsOn('en1')]).toEqual([false, false]);
});

test('no byte in place of any character of a checked command has anything else carried out', () => {
  const sim = synced();
  const line = checked(8, 'power a1 off');
  for (let at = 0; at < line.length - 1; at++) {
    const others = [...'\n\r\b\t\x03\x15\x7f @0'].filter((it) => it !== line[at]);
    const lines = others.map((it) => line.slice(0, at) + it + line.slice(at + 1));
    // The console reads a tab as a space, so that line is as good as whole.
    const text = lines.filter((it) => it.replace('\t', ' ') !== line).join('');
    expect(answers(sim, text, 400).filter(({ ok }) => ok !== false)).toEqual([]);
  }
  for (const joined of [line.trim() + line, `${line.trim()}status\n`, `power off${line}`]) {
    expect(answers(sim, joined)).toMatchObject([{ error: 'damaged' }]);
  }
  expect(sim.outputIsOn('en1')).toBe(true);
});

test('the console does not answer its own echo, however long the line', () => {
  const sim = boot();
  sim.onOutput((text) => sim.after(1, () => sim.type(text.replaceAll('\n', '\r\n'))));
  const dones = answers(sim, 'config u1\nstatus\n', 3000).filter(({ type }) => type === 'done');
  expect(dones.map(({ command }) => command)).toEqual(['config', 'status']);
});
