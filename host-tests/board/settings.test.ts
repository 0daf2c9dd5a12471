import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { decodeConfig } from '../../tools/asc/config.js';
import { FIELDS } from '../../tools/asc/registers.js';
import { tripMillivolts, tripPoints } from '../../tools/asc/trips.js';
import { compileBoard } from '../../tools/board/compile.js';
import { channelOf, onChip, read, TRIM, withCore, withCurrent, withRail } from './support.js';

/** Address, owned bits and value, for each register. */
const settingsOf = (text) => compileBoard(text).tables.chips[0].settings?.match(/.{6}/g).join(' ');

describe('only the named bits are set', () => {
  test.each([
    // Tables 22-27
    ['TRIM: { rate: 13.8 ms }', '140302'],
    ['TRIM1: { profile1: 1.05 V }', '00ff0d 01f020'],
    ['TRIM4: { profile2: 3.3 V }', '0a0f06 0bff72'],
    ['TRIM3: { profile0: 1 V, attenuator: true }', '10fff4 112f21'],
    ['TRIM2: { polarity: negative, mode: manual, dac0: 0x80 }', '0eff80 0fc0c0'],
    ['TRIM4: { zero: 0.8 V }', '15c040'],
    // Tables 28, 29, 33, 34 and 36
    ['VMON4: { tripA: 1.796 V }', '1fc080 200f02 21f050'],
    ['HVMON: { tripB: 10.785 V }', '313f09 330f0a'],
    ['VMON9: { window: true }', '2f1010'],
    ['VMON1: { glitchFilter: false }', '172020'],
    // Tables 37-42
    ['IMON1: { tripA: 40.5 mV, tripB: 75 mV }', '35ff4b'],
    ['HIMON: { gainA: 10, fastTrip: 400 mV }', '36e0c0 370c0c'],
    ['IMON1: { lowSide: true, window: true, glitchFilter: true }', '341c0c'],
    // Tables 43-50
    ['TMON1: { ideality: 1.0042, diode: differential }', '38ff47 39ff26'],
    ['TMON2: { offset: -0.25 C }', '43ffff 440101'],
    ['TMONINT: { tripA: 155 C, tripB: -63 C }', '4dfe4c 4effe3 4f0701'],
    ['TMON1: { averaging: 16, shortReads: cold }', '3d3830'],
    [
      'TMON1: { filterA: 16, filterB: 2, hysteresisA: -2 C, hysteresisB: 63 C }',
      '3efff1 3f7f7e 407f3f',
    ],
    // Tables 51-59
    ['HVOUT4: { voltage: 12 V, sourceCurrent: 12.5 uA, sinkCurrent: 500 uA }', '593f0b'],
    [
      'HVOUT1: { switched: true, frequency: 15.625 kHz, duty: 37.5 %, drive: open-drain }',
      '54efe5',
    ],
    // Tables 60-66
    ['HVOUT2: { control: OCB, source: IMON1_F, inverted: true }', '558080 5cf090 600808'],
    ['GPIO3: { source: VMON9_A }', '5bf0b0'],
    ['IMON1: { hystereticControl: HVOUT4 }, VMON5: { hystereticControl: GPIO3 }', '5e3828 5f0701'],
    ['HIMON: { thresholdSource: FPGA }', '604040'],
    [
      'GPIO1: { direction: input }, GPIO8: { direction: input }, GPIO10: { direction: output }',
      '620101 634040 640400',
    ],
  ])('%s', (settings, expected) => {
    expect(settingsOf(onChip('', `settings: { ${settings} }`))).toBe(expected);
  });

  test('an output is routed to I2C only where the file asks', () => {
    expect(settingsOf(onChip('outputs: { a: { output: HVOUT3 } }'))).toBeUndefined();
    expect(settingsOf(onChip('outputs: { a: { output: HVOUT3, route: true } }'))).toBe(
      '578080 5d0f01',
    );
    expect(settingsOf(onChip('outputs: { a: { output: GPIO3, route: true } }'))).toBe(
      '5bf010 621000',
    );
  });
});

test('every setting that the decoder prints can be written in a board file as it stands', () => {
  for (const filler of [0x00, 0x11, 0x92, 0x4a, 0xd1]) {
    const settings = decodeConfig(new Uint8Array(101).fill(filler)).filter(
      ({ value }) => value !== null,
    );
    expect(settings.length).toBeGreaterThan(FIELDS.length * 0.7);
    const blocks = {};
    for (const { block, key, text } of settings) blocks[block] = { ...blocks[block], [key]: text };
    const bytes = new Uint8Array(101);
    for (const row of settingsOf(onChip('', `settings: ${JSON.stringify(blocks)}`)).split(' ')) {
      const [address, , value] = Buffer.from(row, 'hex');
      bytes[address] = value;
    }
    expect(decodeConfig(bytes)).toEqual(expect.arrayContaining(settings));
  }
});

test('eight full chips with every setting named stay within the limits on a file', () => {
  const board = parse(read('manifests/boards/eight-chips.yaml'), {
    merge: true,
    maxAliasCount: -1,
  });
  const ownedByTrim = /^(TRIM1\.profile0|VMON1\.trip)/;
  const settings = {};
  for (const { name, block, key, text } of decodeConfig(new Uint8Array(101).fill(0x11))) {
    if (!ownedByTrim.test(name) && !/invalid|disabled/.test(text))
      settings[block] = { ...settings[block], [key]: text };
  }
  for (const chip of Object.values(board.chips)) chip.settings = settings;
  for (const current of Object.values(board.currents)) current.shunt = '1 mOhm';
  const { chips } = compileBoard(JSON.stringify(board, null, 4)).tables;
  expect(chips[7].settings.length / 6).toBeGreaterThan(90);
});

describe('trips', () => {
  test('over comes from the rising table and under from the falling one', () => {
    // Table 31 has 3.552 V at coarse 9, fine 0x0C, and Table 32 has 3.050 V at coarse 8, fine 6.
    const text = withRail('input: VMON5, nominal: 3.3 V, trips: { under: 3.052 V, over: 3.55 V }');
    expect(settingsOf(text)).toBe('22ff06 230f03 24ff98');
    expect(compileBoard(text).trips.map(({ asked, actual }) => [asked, actual])).toEqual([
      [3052, 3050],
      [3550, 3552],
    ]);
  });

  test('a divider scales the voltage that is asked for and the one reported', () => {
    const text = withRail('input: VMON1, nominal: 12 V, divider: 10, trips: { over: 12.85 V }');
    expect(settingsOf(text)).toBe('16c000 170f02 18f030');
    expect(compileBoard(text).trips[0].actual).toBe(12_840);
  });

  test('in a gap of the table, the code is never one that the healthy rail trips', () => {
    const board = compileBoard(withRail('input: VMON1, nominal: 3.8 V, trips: { over: 2 % }'));
    expect(board.trips[0]).toMatchObject({ asked: 3876, actual: 4075 });
    expect(board.warnings[0].cause).toContain('4.075 V, far from the 3.876 V');
  });

  test.each([1, 2.5])(
    'a ladder has the nearest code for every setpoint, with a divider of %d',
    (divider) => {
      const keys = `input: VMON2, nominal: 3 V, divider: ${divider}, trim: { min: 2.7 V, max: 3.3 V }`;
      const text = withRail(`${keys}, trips: { under: 6 %, over: 8 % }`);
      const { trim } = channelOf(text);
      expect(settingsOf(text)).toBeUndefined();
      for (const [ladder, edge, share] of [
        [trim.ladderA, 'rising', 1.08],
        [trim.ladderB, 'falling', 0.94],
      ]) {
        const rungs = ladder
          .match(/.{6}/g)
          .map((rung) => rung.match(/.../g).map((half) => parseInt(half, 16)));
        expect(rungs[0][0]).toBe(0);
        const points = tripPoints('VMON2', edge);
        for (let count = 1350 / divider; count <= 1650 / divider; count++) {
          const [, code] = rungs.findLast(([lowest]) => lowest <= count);
          const miss = (millivolts) => Math.abs(millivolts - 2 * count * share);
          const least = Math.min(...points.map(({ millivolts }) => miss(millivolts)));
          // The voltage asked for is rounded to a millivolt first.
          expect(miss(tripMillivolts('VMON2', edge, code))).toBeLessThanOrEqual(least + 1);
        }
      }
    },
  );

  test('a voltage on a trimmed rail is a ladder of one rung', () => {
    // Table 29: 1.156 V is coarse 3, fine 0x1A.
    const { trim } = channelOf(withCore(`${TRIM}, trips: { over: 1.156 V }`));
    expect([trim.ladderA, trim.ladderB]).toEqual(['0000da', undefined]);
  });

  test('a current trips at the nearest shunt voltage of Tables 38 and 42', () => {
    const text = withCurrent('trips: { under: 2.1 A, over: 8 A, fast: 31 A }');
    expect(settingsOf(text)).toBe('36e040 37ff58');
    expect(compileBoard(text).trips.map(({ actual }) => actual)).toEqual([2100, 8100, 30_000]);
  });

  test("a current's trip never picks a gain at which the ADC clips below its limit", () => {
    // 20 mV is nearest, but at its gain of 100 the ADC ends at 4.09 A.
    expect(compileBoard(withCurrent('over: 6 A, trips: { over: 4 A }')).trips[0].actual).toBe(4100);
  });
});
