import { describe, expect, test } from 'vitest';
import { decodeRecord } from '../../tools/asc/record.js';
import { recordChannels } from '../../tools/board/comparators.js';
import { compileBoard } from '../../tools/board/compile.js';
import { listingsOf } from '../../tools/board/summary.js';
import { channelOf, onChip, problemsOf, spell, withRail } from './support.js';

const INVERTER = 'scale: [[0 V, 0 V], [1 V, -2 V]]';
/** A divider from the rail to a reference: the pin falls as the rail grows. */
const LIFTED = 'scale: [[2 V, 0 V], [1 V, -5 V]]';
const gate = (keys, scale = INVERTER) =>
  withRail(`input: VMON2, ${scale}, nominal: -2.7 V, ${keys}`);
const load = (keys) =>
  onChip(`currents: { i: { input: VMON7, scale: [[0.5 V, 0 A], [1.5 V, 100 A]], ${keys} } }`);
const sensor = (keys) => onChip(`temperatures: { t: { ${keys} } }`);
const stepped = (text) =>
  `${text}outputs: { en: { output: HVOUT1 } }\nsequence: { steps: [{ output: en, rails: r }] }`;

describe('a scale', () => {
  test('gives the firmware a negative rail by its size, and the tools its true voltages', () => {
    const board = compileBoard(stepped(gate('under: -2.2 V, over: -3.5 V, offBelow: -0.3 V')));
    expect(board.tables.channels[0]).toMatchObject({
      negative: true,
      scale: 4,
      nominal: 2700,
      under: 2200,
      over: 3500,
      offBelow: 300,
    });
    expect(board.rails[0]).toMatchObject({
      nominalMillivolts: -2700,
      underMillivolts: -2200,
      overMillivolts: -3500,
      offBelowMillivolts: -300,
    });
    expect(listingsOf(board).find(({ titles }) => titles[0] === 'Rail').rows[0]).toEqual(
      expect.arrayContaining(['-2.7 V', '-2.2 V', '-3.5 V', '0 mV is 0 mV, 1 V is -2 V']),
    );
    expect(board.warnings).toEqual([]);
  });

  test.each(['tolerance: ±10 %', 'tolerance: ±270 mV', 'under: 10 %, over: 10 %'])(
    'takes %s on a negative rail as a distance in size',
    (keys) => expect(channelOf(gate(keys))).toMatchObject({ under: 2430, over: 2970 }),
  );

  test('puts a current and a temperature in the sweep, with the attenuator only where a limit needs it', () => {
    const { tables } = compileBoard(
      `${load('over: 80 A')}temperatures:
  diode: { input: TMON1 }
  t: { input: VMON8, scale: [[0.5 V, 0 C], [2.5 V, 100 C]], over: 90 C }`,
    );
    expect(tables.channels).toMatchObject([
      { mux: 0x06, unit: 'milliamps', scale: 200, offset: -50_000 },
      { mux: 0x20 },
      { mux: 0x87, unit: 'millicelsius', scale: 100, offset: -25_000 },
    ]);
    expect(tables.scan).toBe('0002');
  });

  test('lets a current with no nominal have a negative limit', () => {
    expect(channelOf(load('under: -10 A, over: 80 A'))).toMatchObject({ under: -10_000 });
  });

  test('makes a spread the difference of the signed rails', () => {
    const { spreads } = compileBoard(
      onChip(`rails:
  plus: { input: VMON5, nominal: 5 V }
  minus: { input: VMON2, ${INVERTER}, nominal: -2.7 V }
spreads: { across: { between: [plus, minus], over: 9 V } }`),
    );
    expect(spreads[0].nominalMillivolts).toBe(7700);
  });

  // Byte 5 of a record has VMON2A in bit 3 and VMON2B in bit 4 (Table 14).
  test.each([
    [INVERTER, 2, ['under', 'in window', 'over']],
    [LIFTED, 1, ['over', 'in window', 'under']],
  ])(
    '%s sets the comparator that guards the under side, and a record reads accordingly',
    (scale, bit, verdicts) => {
      expect(channelOf(gate('trips: { under: -2.2 V }', scale)).trips).toBe(bit);
      const text = gate('trips: { under: -2.2 V, over: -3.5 V }', scale).replace(
        '0x60,',
        '0x60, settings: { VMON2: { window: false } }',
      );
      const board = compileBoard(text);
      for (const { asked, actual } of board.trips) expect(actual / asked).toBeCloseTo(1, 1);
      const channels = recordChannels(board, 'u1', []);
      const verdictOf = (byte) => decodeRecord([0, 0, 0, 0, 0, byte, 5], channels).rails[0].verdict;
      expect([0x00, 0x10, 0x18].map(verdictOf)).toEqual(verdicts);
    },
  );

  test('with a limit that was meant as a distance gets a warning', () => {
    expect(spell(compileBoard(gate('under: -100 mV')).warnings)).toEqual([
      expect.stringMatching(/at -100 mV, so far from the nominal -2.7 V.*use a percentage/),
    ]);
  });

  // prettier-ignore
  test.each([
    ['no scale on a negative rail', withRail('input: VMON5, nominal: -5 V'), /nothing below 0 V.*"scale"/],
    ['a limit above the pin\'s range', load('over: 600 A'), /600 A is 6.5 V at the pin.*-50 A to 540 A/],
    ['a limit at 0 V on the pin', load('under: -50 A'), /0 mV at the pin, so no reading could pass it/],
    ['a limit below the pin\'s range', gate('over: -11 V', LIFTED), /-11 V is -200 mV at the pin/],
    ['a nominal of the wrong sign', withRail(`input: VMON2, ${INVERTER}, nominal: 2.7 V, tolerance: 5 %`), /no reading could reach it/],
    ['a rail that cannot be seen to discharge', stepped(gate('under: 5 %', 'scale: [[0 V, -1 V], [1 V, -3 V]]')), /discharged at -270 mV.*Give an offBelow/],
    ['limits in the order of their signed values', gate('under: -3.5 V'), /not nearer to zero than the nominal -2.7 V.*go by size/],
    ['a warning outside its limit', gate('warnOver: -3.6 V, over: -3.5 V'), /-3.5 V is not further from zero than warnOver/],
    ['a positive limit on a negative rail', gate('under: 2.2 V'), /the rail is negative.*minus sign/],
    ['two points at one voltage', gate('', 'scale: [[1 V, 0 V], [1 V, -2 V]]'), /same pin voltage/],
    ['two points of one value', gate('', 'scale: [[0 V, -2 V], [1 V, -2 V]]'), /same value/],
    ['one point', gate('', 'scale: [[1 V, -2 V]]'), /list of two/],
    ['a value in the wrong unit', sensor('input: VMON8, scale: [[0.5 V, 0 C], [1.5 V, 100 A]]'), /not a temperature/],
    ['a line too steep to hold', sensor('input: VMON8, scale: [[0 mV, 0 C], [1 mV, 1000 C]]'), /so steep/],
    ['a divider too', gate('divider: 2'), /divider: "scale" on line 3 already/],
    ['a shunt too', load('shunt: 5 mOhm'), /shunt: "scale" on line 3 already/],
    ['trim', gate('trim: { min: 5 %, max: 5 % }'), /trim loop cannot move/],
    ['a fast trip', load('trips: { fast: 90 A }'), /VMON7 has no fast comparator/],
    ['a diode input', sensor('input: TMON1, scale: [[0.5 V, 0 C], [1.5 V, 100 C]]'), /this is on TMON1/],
    ['a temperature on a VMON with none', sensor('input: VMON8, over: 70 C'), /For a sensor, add "scale"/],
    ['a current on a VMON with none', onChip('currents: { i: { input: VMON7, shunt: 5 mOhm } }'), /For a sensor, add "scale"/],
  ])('is refused for %s, as one problem on its line', (_, text, pattern) => {
    expect(problemsOf(text)).toEqual([expect.stringMatching(pattern)]);
    expect(problemsOf(text)[0]).toMatch(/^3: /);
  });
});
