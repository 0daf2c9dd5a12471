import fc from 'fast-check';
import { expect, test } from 'vitest';
import { orderOf } from '../../tools/evidence/order.js';
import { joinSnapshots, sortTraces } from '../../tools/evidence/snapshots.js';
import { alarm, CHANNELS, event, rail, RAW, record } from './lines.js';

const together = [alarm(1, 'core', 100, 111), alarm(2, 'vin', 101, 112)];

test('alarms whose spans overlap or touch are simultaneous, whichever was raised first', () => {
  expect(orderOf(together, [], CHANNELS)).toMatchObject({
    first: ['core', 'vin'],
    sentence: 'core and vin were simultaneous, as far as the samples show.',
  });
  const touching = [alarm(1, 'core', 100, 111), alarm(2, 'vin', 111, 122)];
  expect(orderOf(touching, [], CHANNELS).first).toEqual(['core', 'vin']);
  const apart = [alarm(1, 'core', 100, 111), alarm(2, 'vin', 112, 122)];
  expect(orderOf(apart, [], CHANNELS).sentence).toBe('core was first. Then came vin.');
});

test('whenever the faults began, no order is claimed that is not true', () => {
  const fault = fc.record({ atMs: fc.nat(60), beforeMs: fc.nat(15), afterMs: fc.nat(15) });
  fc.assert(
    fc.property(fc.array(fault, { minLength: 1, maxLength: 6 }), (faults) => {
      const alarms = faults
        .map(({ atMs, beforeMs, afterMs }, at) =>
          alarm(at, `${at}`, atMs - beforeMs, atMs + afterMs),
        )
        .sort((a, b) => a.uptimeMs - b.uptimeMs);
      const { groups, first } = orderOf(alarms, [], []);
      const times = groups.map((names) => names.map((name) => faults[name].atMs));
      times
        .slice(1)
        .forEach((later, at) => expect(Math.min(...later)).toBeGreaterThan(Math.max(...times[at])));
      const earliest = Math.min(...times.flat());
      faults.forEach(({ atMs }, at) => atMs === earliest && expect(first).toContain(`${at}`));
    }),
    { seed: 1 },
  );
});

test('a journal with no last good samples shows no order', () => {
  const old = [alarm(1, 'core', undefined, 111), alarm(2, 'vin', undefined, 900)];
  expect(orderOf(old, [], CHANNELS)).toMatchObject({
    first: ['core', 'vin'],
    sentence: expect.stringContaining('do not put core and vin in order'),
  });
});

test("the chip's record tells two simultaneous alarms apart", () => {
  expect(orderOf(together, [record(3, 150, RAW.vinUnder)], CHANNELS)).toMatchObject({
    first: ['vin'],
    records: [3],
    sentence: expect.stringContaining(
      'The record of u1 shows that vin passed a trip point before core.',
    ),
  });
});

test.each([
  ['has both rails out', together, [record(3, 150, RAW.both)], CHANNELS],
  [
    'is of one rail only',
    together,
    [record(3, 150, RAW.vinUnder)],
    [rail('core', 'VMON1', 'u2'), CHANNELS[1]],
  ],
  ['was read before the fault', together, [record(0, 50, RAW.vinUnder)], CHANNELS],
  [
    'is contradicted',
    together,
    [record(3, 150, RAW.vinUnder), record(4, 160, RAW.coreUnder)],
    CHANNELS,
  ],
  [
    'has a rail inside that never reached its trip point',
    [{ ...together[0], millivolts: 940 }, together[1]],
    [record(3, 150, RAW.vinUnder)],
    CHANNELS,
  ],
  [
    'has a rail inside that had already come back',
    [...together, event(3, 130, 'clear', { name: 'core', state: 'ok' })],
    [record(4, 150, RAW.vinUnder)],
    CHANNELS,
  ],
])('a record that %s tells nothing', (_, events, records, channels) => {
  expect(orderOf(events, records, channels)).toMatchObject({ first: ['core', 'vin'], records: [] });
});

test("only a sample from within the alarm's span counts as steady", () => {
  const names = (traces) => traces.map(({ name }) => name);
  const [snapshot] = joinSnapshots([
    {
      alarm: 1,
      agoMs: [10, 0],
      samples: [
        ['core', 1000, 500],
        ['fresh', 1],
      ],
      ageMs: [0, 10],
    },
    {
      alarm: 1,
      samples: [
        ['stale', 1],
        ['vin', 1000],
        ['lost', null],
      ],
      ageMs: [11, 1, 1],
    },
    { alarm: 1, samples: [['ageless', 1]] },
  ]);
  const { moved, steady, unproven } = sortTraces(snapshot, together);
  expect([moved, steady, unproven].map(names)).toEqual([
    ['core'],
    ['fresh'],
    ['stale', 'vin', 'lost', 'ageless'],
  ]);
  expect(sortTraces(snapshot, [alarm(1, 'core', undefined, 111)]).steady).toEqual([]);
});

test('a channel that only lost its reading has not moved, unless it fell first', () => {
  const samples = [
    ['gone', 1000, 1002, null],
    ['fell', 1000, 700, null],
  ];
  const sorted = sortTraces(
    joinSnapshots([{ alarm: 1, agoMs: [20, 10, 0], samples }])[0],
    together,
  );
  expect(sorted).toMatchObject({
    interrupted: [{ name: 'gone' }],
    moved: [{ name: 'fell' }],
    steady: [],
  });
});
