/** Dates that must not be believed: a host's wrong clock, and a record from before the start. */
import { expect, test } from 'vitest';
import { compileBoard } from '../../tools/board/compile.js';
import { ask, show } from '../../tools/cli/ask.js';
import { openSimulated } from '../../tools/device/simulated.js';
import { calendarOf } from '../../tools/evidence/calendar.js';
import { orderOf } from '../../tools/evidence/order.js';
import { eventSentence, recordSentence } from '../../tools/words/events.js';
import { captured } from '../cli/bench.js';
import { alarm, CHANNELS, event, RAW, record } from './lines.js';

const NOW_MS = Date.UTC(2026, 0, 15, 12);
const DAY_MS = 86_400_000;
const clock = (uptimeMs, offMs) =>
  event(uptimeMs, uptimeMs, 'clock', { epochMs: NOW_MS + uptimeMs + offMs });
const errorAt = (calendar, uptimeMs) => calendar({ boot: 1, uptimeMs }) - NOW_MS - uptimeMs;

test.each([-5 * 365 * DAY_MS, 3_600_000, -5000])(
  'a date that was %i ms off goes once it is corrected',
  (offMs) => {
    const wrong = clock(1000, offMs);
    const right = clock(60_000, 0);
    expect(errorAt(calendarOf([wrong, right]), 1500)).toBe(0);
    expect(errorAt(calendarOf([wrong], right), 1500)).toBe(0);
    expect(errorAt(calendarOf([clock(500, 0), wrong, right]), 1100)).toBe(0);
  },
);

test("a month's drift of the crystal is no correction", () => {
  expect(errorAt(calendarOf([clock(1000, 0), clock(30 * DAY_MS, 100_000)]), 1500)).toBe(0);
});

test('faults gives no date to a record from before the start, and says why', async () => {
  const board = compileBoard(`
buses: { main: { sda: 21, scl: 22 } }
chips: { u1: { address: 0x60 } }
rails: { core: { input: VMON1, nominal: 1.0 V, under: 5 % } }`);
  const device = openSimulated(board, { pace: 'virtual', warmUpMs: 300 });
  await device.connected();
  const sim = device.simulation;
  sim.halt();
  sim.triggerFault(1);
  sim.run(30);
  sim.powerCycle(1000);
  await device.wait(1000);
  await device.connected();
  await device.tellTime(() => NOW_MS + sim.nowUs / 1000);
  sim.triggerFault(1);
  await device.wait(500);
  const answer = await ask(device, 'faults');
  const printed = async (format) => (await captured(async () => show(answer, format))).out;

  const [old, fresh] = (await printed('json'))
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect([old.foundAtStart, old.time, fresh.foundAtStart]).toEqual([true, undefined, undefined]);
  expect(fresh.time).toMatch(/^2026-01-15/);
  expect(
    (await printed('table')).replace(/\s+/g, ' ').match(/older than this start/g),
  ).toHaveLength(1);
});

test('such a record does not put the alarms of this boot in order', () => {
  const alarms = [alarm(1, 'core', 10, 30), alarm(2, 'vin', 10, 31)];
  const firstBy = (more) => orderOf(alarms, [record(3, 40, RAW.vinUnder, more)], CHANNELS).first;
  expect([firstBy({}), firstBy({ foundAtStart: true })]).toEqual([['vin'], ['core', 'vin']]);
});

test('limits, switching times, counts and full logs are put in words', () => {
  const step = { name: 'io_en', state: 'down', step: 2, switchedMs: 5000, tookMs: 12 };
  expect([
    eventSentence(alarm(1, 'core', 0, 10, { limit: 969 })),
    eventSentence(event(2, 5080, 'step', step)),
    eventSentence(event(3, 6000, 'log', { name: 'u1', state: 'full' })),
    recordSentence(record(4, 6000, RAW.both, { count: 16 })),
  ]).toEqual([
    'core at 0.500 V: below its limit of 0.969 V',
    'io_en: step 2 is down (switched at 5.000 s, took 12 ms)',
    'u1: its fault log was found full, so later faults may be missing',
    'u1 stored a fault record (16 times in a row)',
  ]);
});
