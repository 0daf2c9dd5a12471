import { expect, test } from 'vitest';
import { calendarOf } from '../../tools/evidence/calendar.js';
import { findIncidents } from '../../tools/evidence/incidents.js';
import { responseOf } from '../../tools/evidence/response.js';
import { eventSentence } from '../../tools/words/events.js';
import { alarm, event, RAW, record } from './lines.js';

const core = { name: 'core', state: 'power-down' };

test('a clock event dates its whole boot, the nearest of several counts, and no other boot gets a date', () => {
  const clocks = [
    event(5, 1000, 'clock', { epochMs: 50_000 }),
    event(9, 9000, 'clock', { epochMs: 58_700 }),
  ];
  const calendar = calendarOf(clocks, { boot: 3, uptimeMs: 10, epochMs: 90_000 });
  expect([0, 2000, 8000].map((uptimeMs) => calendar({ boot: 1, uptimeMs }))).toEqual([
    49_000, 51_000, 57_700,
  ]);
  expect([2, 3].map((boot) => calendar({ boot, uptimeMs: 0 }))).toEqual([undefined, 89_990]);
});

test('an incident holds its warning signs, its records and a late retry, but not the next fault', () => {
  const incidents = findIncidents([
    event(1, 0, 'boot'),
    event(2, 9000, 'warning', { name: 'core' }),
    alarm(3, 'core', 9990, 10_000),
    record(4, 10_030, RAW.coreUnder),
    alarm(5, 'vin', 19_990, 20_000),
    event(6, 40_000, 'retry', core),
    event(7, 41_000, 'clear', { name: 'core', state: 'ok' }),
    event(8, 90_000, 'clear', { name: 'core', state: 'ok' }),
    event(9, 99_000, 'alarm', { name: 'vin', count: 4, firstMs: 21_000, lastMs: 22_000 }),
    alarm(10, 'vin', 19_990, 20_000, { boot: 2 }),
  ]);
  const seqs = incidents.map(({ events, records }) =>
    [...events, ...records].map(({ seq }) => seq),
  );
  expect(seqs).toEqual([[2, 3, 6, 7, 4], [5, 9], [10]]);
});

test('the response says what protection did and how fast, and counts each retry once', () => {
  const [incident] = findIncidents([
    alarm(1, 'core', 990, 1000),
    event(2, 1001, 'action', { ...core, tookMs: 11 }),
    event(3, 1040, 'power', { state: 'off' }),
    event(4, 1500, 'retry', core),
    event(5, 2000, 'retry', { ...core, repeat: true }),
    event(5, 2400, 'retry', { ...core, count: 1, firstMs: 2000 }),
    event(6, 2500, 'latch', core),
  ]);
  expect(responseOf(incident)).toEqual([
    'core: powering the board down (11 ms after the last good sample).',
    'The board was off 39 ms after the stop began.',
    'It tried again 2 times.',
    'core: latched.',
  ]);
  expect(responseOf(findIncidents([alarm(1, 'core', 0, 9)])[0])).toEqual([
    'The journal shows no protective action.',
  ]);
});

test.each([
  [
    {
      kind: 'alarm',
      name: 'core',
      state: 'under',
      millivolts: 884,
      count: 12,
      firstMs: 5120,
      lastMs: 125_120,
    },
    'core: below its limit (12 repeats, first at 5.120 s, last at 2:05.120, worst 0.884 V)',
  ],
  [
    { kind: 'step', name: 'io_en', state: 'up', step: 2, tookMs: 12, domain: 'main' },
    'io_en: step 2 is up (domain main, took 12 ms)',
  ],
  [
    { kind: 'power', state: 'paused', step: 2, tookMs: 7, domain: 'main' },
    'main: paused after step 2 (step 2 took 7 ms)',
  ],
  [
    { kind: 'power', state: 'failed', name: 'io', reason: 'still-charged' },
    'io: failed, a rail did not discharge in time (still-charged)',
  ],
  [{ kind: 'action', name: 'hot', state: 'power-down', domain: 'main' }, 'hot: powering main down'],
  [{ kind: 'input', name: 'hot', state: 'unknown' }, 'hot: cannot be read'],
  [{ kind: 'input', name: 'hot', state: 'active' }, 'hot: became active'],
  [{ kind: 'input', name: 'hot', state: 'active', activeLow: true }, 'hot: became active (low)'],
  [{ kind: 'input', name: 'RESET_L', state: 'active', activeLow: false }, 'RESET_L: became high'],
  [
    { kind: 'clock', epochMs: 1_768_478_400_000 },
    'a host gave the time as 2026-01-15 12:00:00.000 UTC',
  ],
  [{ kind: 'constructor', name: 'x', state: 'new' }, 'x: new'],
])('%j is put in words', (fields, sentence) => {
  expect(eventSentence(fields)).toBe(sentence);
});
