import { describe, expect, test } from 'vitest';
import { compileBoard } from '../../tools/board/compile.js';
import { channelOf, onChip, problemsOf, spell, TRIM } from './support.js';
import { withCore, withCurrent, withRail, withTemperature } from './support.js';

const warningsOf = (text) => spell(compileBoard(text).warnings);

describe('a limit', () => {
  test.each([
    ['tolerance: ±3 %', 970, 1030],
    ['tolerance: 3%', 970, 1030],
    ['tolerance: +/-3 %', 970, 1030],
    ['tolerance: +- 3 %', 970, 1030],
    ['tolerance: ± 30 mV', 970, 1030],
    ['tolerance: 3 %, over: 8 %', 970, 1080],
    ['under: -30 mV, over: +30 mV', 970, 1030],
    ['under: \u221230 mV, over: + 0.03 V', 970, 1030],
    ['under: -0V1, over: +0V1', 900, 1100],
    ['under: +0.9 V, over: +1.1 V', 900, 1100],
  ])('of %s on a 1 V rail lies at %i and %i mV', (keys, under, over) => {
    expect(channelOf(withCore(keys))).toMatchObject({ under, over });
    expect(warningsOf(withCore(keys))).toEqual([]);
  });

  test('on a trimmed rail follows the setpoint only as a percentage', () => {
    const percent = { under: 9700, over: 10_300, relative: 9 };
    expect(channelOf(withCore(`${TRIM}, tolerance: ±3 %`))).toMatchObject(percent);
    expect(channelOf(withCore(`${TRIM}, tolerance: ±100 mV`))).not.toHaveProperty('relative');
  });

  test('with a sign works for trim, trips and currents too', () => {
    const board = compileBoard(
      withCore('trim: { min: -50 mV, max: +40 mV }, trips: { under: -100 mV, over: +100 mV }'),
    );
    expect(board.rails[0].trim).toEqual({ minMillivolts: 950, maxMillivolts: 1040 });
    expect(board.trips.map(({ asked }) => asked)).toEqual([900, 1100]);
    const current = channelOf(withCurrent('nominal: 2 A, under: -1.5 A, over: +500 mA'));
    expect(current).toMatchObject({ under: 500, over: 2500 });
  });

  test('on a temperature is a level, whatever its sign', () => {
    const table = channelOf(withTemperature('under: -10 C, over: +5 C'));
    expect(table).toMatchObject({ under: -10_000, over: 5000 });
  });

  test.each([
    ['under: 30 mV', /at 30 mV, so far from the nominal 1 V.*-30 mV/],
    ['warnUnder: 50 mV', /-50 mV/],
    ['over: 5 V', /at 5 V, so far from.*sign/],
  ])('of %s, which guards nothing, gets a warning with the signed form', (keys, message) => {
    expect(warningsOf(withCore(keys))).toEqual([expect.stringMatching(message)]);
  });

  test('that is only wide gets no warning', () => {
    expect(warningsOf(withRail('input: HVMON, nominal: 12 V, under: 5 V'))).toEqual([]);
  });
});

describe('a current limit', () => {
  test('is fine up to 2.0 V out of the amplifier, and gets a warning from there', () => {
    // 5 mOhm at a gain of 10 gives 50 mV for each ampere.
    expect(warningsOf(withCurrent('over: 39.9 A'))).toEqual([]);
    expect(warningsOf(withCurrent('over: 40.5 A'))).toEqual([expect.stringMatching(/below 2 V/)]);
  });

  test('keeps a trip point from choosing a gain that would take the amplifier past 2.0 V', () => {
    // 20 mV is a point at a gain of 100, and 20.5 mV one at a gain of 50.
    const actual = (over) =>
      compileBoard(withCurrent(`over: ${over}, trips: { over: 4 A }`)).trips[0].actual;
    expect([actual('3.99 A'), actual('4.05 A')]).toEqual([4000, 4100]);
  });
});

test.each([
  ['4k99', 4990],
  ['4K99', 4990],
  ['10k', 10_000],
  ['470R', 470],
  ['4k7 Ω', 4700],
  ['1M', 1_000_000],
  ['1M5', 1_500_000],
  ['1 MOhm', 1_000_000],
])('a resistor of %s has %i ohms', (text, ohms) => {
  const dividerOf = (top) =>
    compileBoard(withCore(`divider: { top: ${top}, bottom: 10 kOhm }`)).rails[0].divider;
  expect(dividerOf(text)).toBe(dividerOf(`${ohms} Ohm`));
});

test.each(['0R005', 'R005', '5 mR', '5 MOHM'])('a shunt of %s has 5 milliohms', (text) => {
  const board = compileBoard(withCurrent('').replace('5 mOhm', text));
  expect(board.currents[0].shuntMilliohms).toBe(5);
});

test('a description reaches the tools as it is, and the firmware as JSON in ASCII', () => {
  const board = compileBoard(withCore('description: "U14, \\"µ\\" <b>"'));
  expect(board.rails[0].description).toBe('U14, "µ" <b>');
  expect(board.tables.channels[0].description).toBe('"U14, \\"\\u00b5\\" <b>"');
});

test.each([
  [withCore('over: 30 mV'), /not above the nominal 1 V.*\+30 mV/],
  [withCore('over: -30 mV'), /below nominal\. Write \+30 mV/],
  [withCore('under: -2 V'), /below zero/],
  [withCore('under: ±3 %'), /two signs.*"tolerance"/],
  [withCore('tolerance: -3 %'), /not a distance to both sides/],
  [withCore('tolerance: 1.2 V'), /tolerance: .*as large as nominal/],
  [withCore('tolerance: 200 %'), /tolerance: .*as large as nominal/],
  [withCurrent('tolerance: 1 A'), /needs a nominal/],
  [withCurrent('tolerance: 10 %'), /needs a nominal/],
  [withCore('under: 5 %, offBelow: 96 %'), /both discharged and up/],
  [withCore('offBelow: 0 V'), /never count as discharged/],
  [withCore('divider: { top: 1 mOhm, bottom: 1k }'), /not a resistance/],
  [withCore('description: U14, sheet 7'), /quotes around text that has a comma/],
  [withCore(`description: ${'x'.repeat(121)}`), /at most 120/],
  [withRail('input: HVMON, nominal: 12 V, over: 10 %'), /never be seen to rise above it/],
  [withRail('input: IMON1, nominal: 1 V'), /IMON1 measures a current.*"currents"/],
  [withRail('input: VMON10, nominal: 1 V'), /the chip has no VMON10\. Use one of/],
  [onChip('outputs: { o: { output: GPIO8 } }'), /only the FPGA can drive it.*Use one of: GPIO2/],
  [onChip('inputs: { i: { input: GPIO7 } }'), /has no pin/],
  [onChip('inputs: { i: { input: gpio1 } }'), /write protection/],
])('refusal %# says why', (text, message) => {
  expect(problemsOf(text)).toEqual([expect.stringMatching(message)]);
});
