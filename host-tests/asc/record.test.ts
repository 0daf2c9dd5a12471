import { describe, expect, test } from 'vitest';
import { decodeRecord } from '../../tools/asc/record.js';

const highs = (raw) =>
  decodeRecord(raw)
    .signals.filter(({ high }) => high)
    .map(({ name }) => name);

describe('signals', () => {
  test.each([
    [1, ['GPIO4', 'GPIO5', 'GPIO6', undefined, 'GPIO8', 'GPIO9', 'GPIO10', 'AGOOD']],
    [2, ['IMON1B', 'HVOUT1', 'HVOUT2', 'HVOUT3', 'HVOUT4', 'GPIO1', 'GPIO2', 'GPIO3']],
    [3, ['VMON8B', 'VMON9A', 'VMON9B', 'HVMONA', 'HVMONB', 'HIMONA', 'HIMONB', 'IMON1A']],
    [4, ['VMON4B', 'VMON5A', 'VMON5B', 'VMON6A', 'VMON6B', 'VMON7A', 'VMON7B', 'VMON8A']],
    [5, ['TMON2B', 'VMON1A', 'VMON1B', 'VMON2A', 'VMON2B', 'VMON3A', 'VMON3B', 'VMON4A']],
    [6, [undefined, null, undefined, 'TMONINTA', 'TMONINTB', 'TMON1A', 'TMON1B', 'TMON2A']],
  ])('each bit of byte %i is the signal of Table 14', (index, names) => {
    names.forEach((name, bit) => {
      if (name === null) return;
      const bytes = [0, 0, 0, 0, 0, 0, 0b101];
      bytes[index] |= 1 << bit;
      expect(highs(bytes)).toEqual(name ? [name] : []);
    });
  });

  test('only the four current bits are uncertain', () => {
    const uncertain = decodeRecord('2a800001555505').signals.filter((signal) => signal.uncertain);
    expect(uncertain.map(({ name }) => name).sort()).toEqual([
      'HIMONA',
      'HIMONB',
      'IMON1A',
      'IMON1B',
    ]);
  });

  test('the first byte belongs to the user', () => {
    expect(decodeRecord('2A800001555505')).toMatchObject({
      userByte: 0x2a,
      raw: '2a800001555505',
      state: 'written',
    });
  });

  test('an erased row and a row without its end mark have no signals', () => {
    expect(decodeRecord('00000000000000')).toMatchObject({ state: 'erased', signals: [] });
    expect(decodeRecord('ffffffffffffff')).toMatchObject({ state: 'invalid', signals: [] });
  });

  test('a record of another length is refused', () => {
    expect(() => decodeRecord('2a8000')).toThrow('has 7 bytes, and this has 3');
  });
});

describe('verdicts', () => {
  const core = { name: 'core', input: 'VMON1', window: false, tripA: 1067, tripB: 931 };
  const judge = (a, b, change) =>
    decodeRecord([0, 0x80, 0, 0, 0, (a << 1) | (b << 2), 5], [{ ...core, ...change }]).rails[0];

  test.each([
    [false, 0, 0, 'under'],
    [false, 0, 1, 'in window'],
    [false, 1, 1, 'over'],
    [true, 0, 0, 'under'],
    [true, 1, 1, 'in window'],
    [true, 0, 1, 'over'],
    [undefined, 0, 0, 'under'],
  ])('with window mode %s, A=%i and B=%i is %s, as in Table 2', (window, a, b, verdict) => {
    expect(judge(a, b, { window })).toMatchObject({ name: 'core', verdict });
  });

  test.each([
    ['B is set above A', 0, 0, { tripA: 931, tripB: 1067 }, /B is not set below A/],
    ['A and B have one code', 1, 1, { tripA: 795, tripB: 786 }, /B is not set below A/],
    ['a trip point is not known', 0, 0, { tripB: undefined }, /not known/],
    ['the window mode is not known', 0, 1, { window: undefined }, /window mode/],
    ['both trip points are below nominal', 1, 1, { nominal: 3300 }, /either side of nominal/],
    ['the bits contradict the trip points', 1, 0, {}, /cannot give/],
  ])('there is no verdict where %s', (_, a, b, change, reason) => {
    expect(judge(a, b, change)).toMatchObject({
      verdict: 'unknown',
      reason: expect.stringMatching(reason),
    });
  });

  test('the window of a trimmed rail may have left nominal behind', () => {
    expect(judge(0, 1, { nominal: 1100, trimMin: 900 }).verdict).toBe('in window');
  });

  test('only inputs with voltage comparators get one', () => {
    const channels = ['VCCA', 'IMON1', 'TMON1', 'HVMON'].map((input) => ({ name: input, input }));
    expect(decodeRecord('2a800001555505', channels).rails.map(({ name }) => name)).toEqual([
      'HVMON',
    ]);
  });
});
