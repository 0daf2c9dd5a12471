import { describe, expect, test } from 'vitest';
import { stringify } from 'yaml';
import { compileBoard } from '../../tools/board/compile.js';
import { problemsOf, spell } from './support.js';

const rail = (input, chip = 'u1') => ({ chip, input, nominal: '1 V', tolerance: '5 %' });
const FAN = { action: 'output', output: 'fan', state: 'on' };

/** A base board with a card. `changes` has the values to set, by their paths. */
function file(changes = {}) {
  const board = {
    buses: { main: { sda: 21, scl: 22 } },
    chips: { u1: { address: 0x60 }, u2: { address: 0x61 } },
    rails: { a: rail('VMON1'), b: rail('VMON2'), card: rail('VMON1', 'u2'), vin: rail('VMON5') },
    currents: { bias: { chip: 'u1', input: 'IMON1', shunt: '20 mOhm', over: '3 A' } },
    temperatures: { asic: { chip: 'u1', input: 'TMON1', warnOver: '85 C' } },
    inputs: {
      present: { pin: 34 },
      good: { chip: 'u1', input: 'GPIO5' },
      mezzanine: { chip: 'u2', input: 'GPIO5' },
    },
    outputs: {
      a_en: { chip: 'u1', output: 'HVOUT1' },
      b_en: { chip: 'u1', output: 'HVOUT2' },
      card_en: { chip: 'u2', output: 'HVOUT1' },
      fan: { pin: 23 },
    },
    domains: {
      base: { steps: [{ output: ['a_en', 'b_en'], rails: ['a', 'b'] }] },
      slot: { needs: 'base', steps: [{ output: 'card_en', rails: 'card' }] },
    },
  };
  for (const [path, value] of Object.entries(changes)) {
    const keys = path.split('.');
    keys.slice(0, -1).reduce((map, key) => map[key], board)[keys.at(-1)] = value;
  }
  return stringify(board, { aliasDuplicateObjects: false });
}

const compile = (changes) => compileBoard(file(changes));
const POWER_GOOD = { 'domains.slot.steps.0.inputs': 'good', 'inputs.good.onLost': 'power-down' };
const BIAS = { 'currents.bias.under': '100 mA', 'currents.bias.onFault': 'power-down' };

describe('the tables', () => {
  test.each([
    ['warnings', { 'temperatures.asic.onWarning': FAN }],
    ['powerGoods', { ...POWER_GOOD }],
    ['fitted', { 'chips.u2.fitted': 'present' }],
    ['enables', { 'rails.a.enable': 'a_en' }],
    ['currents', { 'currents.bias.rail': 'a' }],
    [
      'scale',
      {
        'rails.vin.scale': [
          ['0.5 V', '0 V'],
          ['1.5 V', '2 V'],
        ],
      },
    ],
  ])('ask for the feature %s, and no other, only with its key', (feature, changes) => {
    const usual = compile().tables.features;
    expect(compile(changes).tables.features.filter((each) => !usual.includes(each))).toEqual([
      feature,
    ]);
  });

  test('leave a part out with its chip, its enable, its rail and its own presence input', () => {
    const board = compile({
      ...POWER_GOOD,
      'chips.u2.fitted': 'present',
      'outputs.b_en.fitted': 'mezzanine',
      'rails.a.enable': 'a_en',
      'rails.b.enable': 'b_en',
      'currents.bias.rail': 'b',
      spreads: { gap: { between: ['a', 'card'], over: '1.5 V' } },
    });
    const { chips, rails, currents, temperatures, spreads, inputs, outputs } = board;
    const optional = [chips, rails, currents, temperatures, spreads, inputs, outputs]
      .flat()
      .filter(({ fitted }) => fitted);
    expect(
      Object.fromEntries(optional.map(({ name, fitted }) => [name, fitted.join(' ')])),
    ).toEqual({
      u2: 'present',
      card: 'present',
      card_en: 'present',
      mezzanine: 'present',
      gap: 'present',
      good: 'present',
      b_en: 'present mezzanine',
      b: 'present mezzanine',
      bias: 'present mezzanine',
    });
    expect(outputs.map((output) => output.rails)).toEqual([['a'], ['b'], ['card'], []]);
    expect(board.warnings).toEqual([]);
  });

  test("aim a power-down at the domain of the step that waits, or of the current's rail", () => {
    const { tables } = compile({
      ...BIAS,
      'currents.bias.rail': 'card',
      ...POWER_GOOD,
    });
    expect([tables.channels[4].onFault.domain, tables.inputs[1].onLost.domain]).toEqual([1, 1]);
    const waited = compile({
      ...BIAS,
      'currents.bias.rail': 'a',
      'domains.slot.steps.0.currents': 'bias',
    }).tables;
    expect([waited.domains[1].steps[0].currents, waited.channels[4].onFault.domain]).toEqual([
      [4],
      1,
    ]);
  });

  test('come with a reaction time for each protective key', () => {
    const { reactions } = compile({
      'temperatures.asic.onWarning': FAN,
      'temperatures.asic.over': '105 C',
      'temperatures.asic.onFault': 'power-down',
      ...POWER_GOOD,
    });
    expect(reactions.map(({ name, key }) => [name, key])).toEqual([
      ['asic', undefined],
      ['asic', 'onWarning'],
      ['good', 'onLost'],
    ]);
  });

  test("give a fault's fall-back the same time whichever rail its warning moves, since it goes first", () => {
    const trim = { min: '0.9 V', max: '1.1 V' };
    const faultMs = (warned) =>
      compile({
        'rails.a.trim': trim,
        'rails.b.trim': trim,
        'temperatures.asic.over': '105 C',
        'temperatures.asic.onFault': { action: 'vid', rail: 'a', voltage: '0.92 V' },
        'temperatures.asic.onWarning': { action: 'vid', rail: warned, voltage: '0.96 V' },
      }).reactions[0].worstMs;
    expect(faultMs('b')).toBe(faultMs('a'));
  });
});

describe('advice', () => {
  test.each([
    [BIAS, /under: .* keeps the board from ever coming on\. Add "rail"/],
    [
      { 'rails.card.fitted': 'present' },
      /card_en: without present this output is still switched on/,
    ],
    [
      {
        'chips.u2.fitted': 'good',
        'inputs.good.route': true,
        'chips.u1.writeProtectPin': 4,
        'chips.u2.writeProtectPin': 4,
      },
      /routing input good needs this pin/,
    ],
    [
      {
        'chips.u2.fitted': 'present',
        'inputs.present.debounce': '200 ms',
        'rails.card.onUnreadable': 'power-down',
      },
      /onUnreadable: this would act whenever the part is pulled.*only after 200 ms/,
    ],
    [
      { 'chips.u2.fitted': 'present', 'domains.slot.steps.0.inputs': 'good' },
      /inputs: without present the step switches nothing, and would still wait for good/,
    ],
    [
      { 'currents.bias.warnUnder': '100 mA', 'currents.bias.onWarning': { ...FAN, state: 'off' } },
      /off for ever/,
    ],
  ])('warns of %j', (changes, pattern) => {
    expect(spell(compile(changes).warnings)).toEqual([expect.stringMatching(pattern)]);
  });

  test('notes an action whose output may not be there', () => {
    const { notes } = compile({
      'outputs.fan.fitted': 'present',
      'temperatures.asic.onWarning': FAN,
    });
    expect(spell(notes)).toContainEqual(
      expect.stringMatching(/onWarning: without present, output fan stays off/),
    );
  });

  test('takes a load that always draws, and a card whose own rail feeds its domain', () => {
    const changes = {
      'rails.vin.chip': 'u2',
      'chips.u2.fitted': 'present',
      'domains.slot.supply': 'vin',
    };
    expect(compile({ ...BIAS, 'currents.bias.rail': 'vin', ...changes }).warnings).toEqual([]);
  });
});

const WAITED = { ...BIAS, 'currents.bias.rail': 'a', 'domains.base.steps.0.currents': 'bias' };

// prettier-ignore
test.each([
  ['a fitted input on the chip that it covers', 'fitted', { 'chips.u2.fitted': 'mezzanine' }, /is on chip u2, which is not read.*Use an input on an ESP32 pin/],
  ['an input that covers itself', 'fitted', { 'inputs.present.fitted': 'present' }, /active before it is read/],
  ['an unknown fitted input', 'fitted', { 'outputs.fan.fitted': 'presnt' }, /no input is named.*"present"/],
  ['a fitted input that is a fault', 'fitted', { 'outputs.fan.fitted': 'present', 'inputs.present.onFault': 'power-down' }, /takes for a fault/],
  ['a fixed rail behind an optional enable', 'a', { 'outputs.b_en.fitted': 'present', 'rails.b.enable': 'b_en' }, /b_en switches this rail.*"enable"/],
  ['an optional gate under a fixed drain', 'requires', { 'rails.card.requires': 'a', 'rails.a.fitted': 'present' }, /card would still be switched on/],
  ['an optional supply of fixed outputs', 'supply', { 'rails.vin.fitted': 'present', 'domains.base.supply': 'vin' }, /domain base has outputs that are not/],
  ['an enable from another step', 'enable', { 'rails.a.enable': 'card_en' }, /not in the step that brings up rail a.*one of: a_en, b_en/],
  ['an enable on a rail in no step', 'enable', { 'rails.vin.enable': 'fan' }, /in no step that has an output/],
  ['a rail with no lower limit under a current', 'rail', { 'currents.bias.rail': 'vin', 'rails.vin.tolerance': undefined }, /count as up at 0 V/],
  ['a step that waits for a current with no rail', 'currents', { ...WAITED, 'currents.bias.rail': undefined }, /has no rail/],
  ['a step that waits for a current with no lower limit', 'currents', { ...WAITED, 'currents.bias.under': undefined }, /has no under limit/],
  ['a current that is waited for before its rail', 'rail', { ...WAITED, 'currents.bias.rail': 'card' }, /before rail card has come up/],
  ['a current among the rails of a step', 'rails', { 'domains.base.steps.0.rails': ['a', 'b', 'bias'] }, /bias is a current.*under "currents"/],
  ['a current in two steps', 'currents', { ...WAITED, 'domains.slot.steps.0.currents': 'bias' }, /used twice/],
  ['onLost on an input that no step waits for', 'onLost', { 'inputs.present.onLost': 'power-down' }, /no step waits for input present/],
  ['onLost on an input of two steps', 'onLost', { ...POWER_GOOD, 'domains.base.steps.0.inputs': 'good' }, /2 steps wait/],
  ['onLost beside onFault', 'onLost', { ...POWER_GOOD, 'inputs.good.onFault': FAN }, /Keep one of them/],
  ['onLost for another domain', 'domain', { ...POWER_GOOD, 'inputs.good.onLost': { action: 'power-down', domain: 'base' } }, /stops domain slot/],
  ['a warning that powers down', 'onWarning', { 'temperatures.asic.onWarning': 'power-down' }, /belongs under "onFault"/],
  ['a warning with retries', 'retries', { 'temperatures.asic.onWarning': { ...FAN, retries: 2 } }, /unknown key "retries"/],
  ['a warning action with no warning limit', 'onWarning', { 'rails.a.onWarning': FAN }, /no warning limit.*Add warnUnder or warnOver/],
  ['a warning on an output of a step', 'output', { 'temperatures.asic.onWarning': { ...FAN, output: 'a_en' } }, /owns output a_en\. Use an output that is in no step/],
  ['a warning that moves a rail with no trim', 'rail', { 'temperatures.asic.onWarning': { action: 'vid', rail: 'a', voltage: '0.9 V' } }, /has no trim/],
])('%s is one problem, on the line of its key', (_, key, changes, pattern) => {
  const text = file(changes);
  const problems = problemsOf(text);
  expect(problems).toEqual([expect.stringMatching(pattern)]);
  expect(text.split('\n')[parseInt(problems[0]) - 1]).toMatch(new RegExp(`^[ -]*${key}:`));
});

test('more channels than the firmware can number are refused', () => {
  const fed = (prefix, count, keys = {}) =>
    Object.fromEntries(
      Array.from({ length: count }, (_, n) => [`${prefix}${n}`, { input: 'app', ...keys }]),
    );
  const rails = fed('r', 60, { nominal: '1 V' });
  const changes = {
    app: { file: 'app.ts' },
    domains: undefined,
    rails,
    currents: fed('i', 98),
    temperatures: fed('t', 98),
  };
  expect(problemsOf(file(changes))).toContainEqual(
    expect.stringMatching(/there are 256 rails, .* limit is 255/),
  );
});
