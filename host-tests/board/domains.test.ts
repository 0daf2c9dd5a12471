import { describe, expect, test } from 'vitest';
import { compileBoard } from '../../tools/board/compile.js';
import { onChip, problemsOf, read, spell, withCore } from './support.js';

const GUARDED = 'tolerance: 5 %, onFault: power-down';

/** Rails vin, a, b and c, inputs pin and gpio, and outputs x, y and z, each with indexes from 0. */
function board(power, { a = GUARDED, pin = '', gpio = '', more = '' } = {}) {
  return onChip(`rails:
  vin: { input: HVMON, nominal: 12 V, under: 10 % }
  a: { input: VMON1, nominal: 1 V, ${a} }
  b: { input: VMON2, nominal: 1.8 V, ${GUARDED} }
  c: { input: VMON5, nominal: 3.3 V }
inputs: { pin: { pin: 32, ${pin} }, gpio: { input: GPIO9, ${gpio} } }
outputs: { x: { output: HVOUT1 }, y: { output: HVOUT2 }, z: { pin: 23 } }
${power}
${more}`);
}
const sequence = (steps, keys = '') => `sequence: { steps: [${steps}], ${keys} }`;
const ONE = sequence('{ output: x, rails: a }', 'supply: vin');
const domains = (low = '', high = 'needs: low') => `domains:
  high: { steps: [{ output: y, rails: b }], ${high} }
  low: { steps: [{ output: x, rails: a }], ${low} }`;
const spread = (keys) => ({ more: `spreads: { s: { ${keys} } }` });
const tablesOf = (...parts) => compileBoard(board(...parts)).tables;

describe('steps', () => {
  test('switch several outputs, only wait, only pause, or release a reset', () => {
    const steps = `{ output: [X, y], rails: [a, b], inputs: gpio, offDeadline: 2 s, offDelay: 5 ms },
      { inputs: [pin], deadline: 50 ms }, { delay: 10 ms }, { output: z }`;
    const none = { outputs: [], rails: [], inputs: [], deadlineMs: 100, offDeadlineMs: 100 };
    expect(tablesOf(sequence(steps)).domains[0].steps).toEqual([
      { ...none, outputs: [0, 1], rails: [1, 2], inputs: [1], offDeadlineMs: 2000, offDelayMs: 5 },
      { ...none, inputs: [0], deadlineMs: 50, offDeadlineMs: 50 },
      { ...none, delayMs: 10 },
      { ...none, outputs: [2] },
    ]);
  });

  test('give each of their outputs all of their rails', () => {
    const { outputs } = compileBoard(board(sequence('{ output: [x, y], rails: [a, b] }')));
    expect(outputs.map(({ rails }) => rails)).toEqual([['a', 'b'], ['a', 'b'], []]);
  });

  test('wait by default for five readings of a slow rail, and out a long debounce', () => {
    const steps = sequence('{ rails: a }, { inputs: pin }');
    const [domain] = tablesOf(steps, {
      a: 'under: 5 %, period: 1 s',
      pin: 'debounce: 300 ms',
    }).domains;
    expect(domain.steps.map(({ deadlineMs }) => deadlineMs)).toEqual([5000, 305]);
  });
});

describe('domains', () => {
  test('a sequence is one domain without a name', () => {
    const keys = 'supply: vin, control: pin, button: gpio, retries: 1, forgiveAfter: 2 h';
    expect(tablesOf(sequence('{ output: x }', keys)).domains).toEqual([
      {
        steps: expect.any(Array),
        automatic: true,
        needs: [],
        supply: 0,
        control: 0,
        button: 1,
        retries: 1,
        retryDelayMs: 1000,
        forgiveAfterMs: 7_200_000,
      },
    ]);
  });

  test('come after those that they need, directly or not', () => {
    const compiled = compileBoard(
      board(
        domains().replace('domains:', 'domains:\n  top: { needs: [High], steps: [{ output: z }] }'),
      ),
    );
    expect(compiled.tables.domains.map(({ name, needs }) => [name, needs])).toEqual([
      ['low', []],
      ['high', [0]],
      ['top', [0, 1]],
    ]);
    expect(compiled.domains[2]).toMatchObject({
      needs: ['low', 'high'],
      steps: [{ outputs: ['z'] }],
    });
  });

  test('a power-down stops the domain that holds the rail, the one that it names, or all', () => {
    const pin = 'onFault: { action: power-down, domain: high, pace: ordered }';
    const { channels, inputs } = tablesOf(domains(), { pin, gpio: 'onUnreadable: power-down' });
    expect([channels[1].onFault.domain, channels[2].onFault.domain]).toEqual([0, 1]);
    expect(inputs[0].onFault).toMatchObject({ domain: 1, pace: 'ordered' });
    expect(inputs[1].onUnreadable).toEqual({
      act: 'power-down',
      retries: 0,
      retryDelayMs: 1000,
      afterMs: 100,
    });
  });
});

test('an input is an ESP32 pin, or a GPIO of a chip by its number', () => {
  expect(
    tablesOf(ONE, { pin: 'pull: up, activeLow: true', gpio: 'debounce: 500 us' }).inputs,
  ).toEqual([
    { name: 'pin', line: 32, pull: 'up', activeLow: true, debounceUs: 2000 },
    { name: 'gpio', chip: 0, line: 9, debounceUs: 500 },
  ]);
});

test("an input changes the chip's configuration only with route", () => {
  expect(tablesOf(ONE).chips[0].settings).toBeUndefined();
  // GPIO9's direction is bit 0 of register 0x64, and 1 is input.
  expect(tablesOf(ONE, { gpio: 'route: true' }).chips[0].settings).toBe('640101');
});

test('a spread is the last channel, and its limits are levels that may be negative', () => {
  const { more } = spread('between: [a, c], under: -2.5 V, over: +300 mV');
  const compiled = compileBoard(
    board(ONE, { more: `${more}\ntemperatures: { t: { input: TMON1 } }` }),
  );
  expect(compiled.tables.channels[5]).toEqual({
    name: 's',
    chip: 0,
    mux: 0x30,
    between: [1, 3],
    under: -2500,
    over: 300,
    hysteresis: 33,
  });
  expect(compiled.tables.scan).toHaveLength(4 * 2);
  expect(compiled.spreads[0]).toMatchObject({ between: ['a', 'c'], nominalMillivolts: -2300 });
});

test("a rail's period, delay and off level are in the firmware's units", () => {
  const a = `${GUARDED}, period: 4 ms, faultDelay: 2.5 ms, offBelow: 20 %`;
  expect(tablesOf(ONE, { a }).channels[1]).toMatchObject({
    periodUs: 4000,
    faultDelayMs: 3,
    offBelow: 200,
  });
});

test.each([
  ['over: 7 %', 1],
  ['under: 7 %', 2],
  ['under: 7 %, over: 7 %, force: true', 7],
])('trips: { %s } owns comparators %i', (keys, bits) => {
  expect(compileBoard(withCore(`trips: { ${keys} }`)).tables.channels[0].trips).toBe(bits);
});

test("the simulator's keys reach the description, and leave the tables alone", () => {
  const more = (keys) => `currents: { i: { input: IMON1, shunt: 5 mOhm, ${keys} } }`;
  const simulated = compileBoard(
    board(ONE, {
      a: `${GUARDED}, simulate: { ramp: 4 ms, decay: 1 s }`,
      gpio: 'simulate: { follows: A }',
      more: more('simulate: { load: 2 A, output: X }'),
    }),
  );
  expect(simulated.rails[1].simulate).toEqual({ rampMs: 4, decayMs: 1000 });
  expect(simulated.inputs[1].simulate).toEqual({ follows: 'a' });
  expect(simulated.currents[0].simulate).toEqual({ loadMilliamps: 2000, output: 'x' });
  expect(simulated.tables).toEqual(tablesOf(ONE, { more: more('') }));
});

test.each([
  ['a loop', board(domains('needs: high')), /loop.*low needs high needs low/],
  ['a domain that needs itself', board(domains('needs: low')), /low needs low/],
  ['a loop through a supply', board(domains('supply: b')), /low\.supply: .*loop/],
  ['an unknown domain', board(domains('', 'needs: lwo')), /Did you mean "low"/],
  ['a domain named off', board(domains('', '').replace('high', 'Off')), /word of the power/],
  ['a sequence beside domains', board(`${ONE}\n${domains()}`), /Move it under "domains"/],
  ['an output in two domains', board(domains().replace('t: y', 't: x')), /output x is used twice/],
  [
    'a rail in two domains',
    board(domains().replace('rails: b', 'rails: a')),
    /rail a is used twice/,
  ],
  ['an empty step', board(sequence('{}')), /does nothing/],
  ['a list with no brackets', board(sequence('{ output: x, y }')), /square brackets/],
  ['a supply with no limit', board(sequence('{ output: x }', 'supply: c')), /loss cannot be told/],
  ['a supply that its own step raises', board(ONE.replace('vin', 'a')), /comes up in step 1/],
  [
    'a control that is a fault',
    board(sequence('{ output: x }', 'control: pin'), { pin: 'onFault: power-down' }),
    /takes for a fault/,
  ],
  [
    'one input as control and button',
    board(sequence('{ output: x }', 'control: pin, button: pin')),
    /both the control/,
  ],
  [
    'a rail that stops another domain',
    board(domains(), { a: 'under: 5 %, onFault: { action: power-down, domain: high }' }),
    /stops domain low, which holds it/,
  ],
  [
    'a domain on a board with a sequence',
    board(ONE, { pin: 'onFault: { action: power-down, domain: d }' }),
    /no domains/,
  ],
  [
    'a pace on an output',
    board(ONE, { pin: 'onFault: { action: output, output: z, state: on, pace: ordered }' }),
    /no meaning/,
  ],
  [
    "an action on a domain's output",
    board(domains(), { pin: 'onFault: { action: output, output: y, state: off }' }),
    /domain high owns output y/,
  ],
  ['a pull on a GPIO', board(ONE, { gpio: 'pull: up' }), /Fit a resistor/],
  ['an input with two lines', board(ONE, { pin: 'input: GPIO5' }), /has an ESP32 pin/],
  ['an input with no line', onChip('inputs: { i: { activeLow: true } }'), /not connected/],
  [
    'an input that the chip drives',
    onChip('inputs: { i: { input: GPIO5 } }', 'settings: { GPIO5: { direction: output } }'),
    /what the chip drives/,
  ],
  [
    'an input named as a rail',
    `${withCore('')}inputs: { R: { pin: 34 } }`,
    /name "R" is used twice/,
  ],
  ['a spread of one rail', board(ONE, spread('between: a')), /list of two/],
  ['a spread of a rail and itself', board(ONE, spread('between: [a, A]')), /two different/],
  [
    'a spread that a healthy board is past',
    board(ONE, spread('between: [c, a], over: 2 V')),
    /nominal 2.3 V.*swap/,
  ],
  [
    'a simulated input on no rail',
    board(ONE, { pin: 'simulate: { follows: q }' }),
    /no rail is named "q"/,
  ],
])('%s is one problem', (_, text, message) => {
  expect(problemsOf(text)).toEqual([expect.stringMatching(message)]);
});

test.each([
  ['a delay with no action', board(ONE, { a: 'under: 5 %, faultDelay: 5 ms' }), /has none/],
  [
    'an off level outside the steps',
    board(sequence('{ output: x }'), { a: 'offBelow: 5 %' }),
    /in no step/,
  ],
  [
    'a deadline with nothing to wait for',
    board(sequence('{ output: x, deadline: 1 s }')),
    /use a delay/,
  ],
  [
    'a deadline inside a debounce',
    board(sequence('{ inputs: pin, deadline: 10 ms }'), { pin: 'debounce: 20 ms' }),
    /at least 22 ms/,
  ],
  [
    'a short off deadline',
    board(sequence('{ output: x, rails: a, offDeadline: 5 ms }')),
    /offDeadline: .*at least 20 ms/,
  ],
  [
    'a spread that rails which are off are past',
    board(domains(), spread('between: [b, a], under: 0.5 V')),
    /both rails off/,
  ],
])('%s gets a warning', (_, text, message) => {
  expect(spell(compileBoard(text).warnings)).toEqual([expect.stringMatching(message)]);
});

describe('notes', () => {
  const notesOf = (...parts) => spell(compileBoard(board(...parts)).notes);

  test('name a sequenced rail that nothing guards against an over-voltage', () => {
    expect(notesOf(ONE, { a: 'tolerance: 5 %' })).toEqual([
      expect.stringMatching(/rails\.a: .*Give it onFault/),
    ]);
    expect(notesOf(ONE, { a: 'under: 5 %, onFault: power-down' })).toEqual([
      expect.stringMatching(/Give it an over limit\./),
    ]);
  });

  test('name each domain that would latch when unplugged, unless one that it needs has a supply', () => {
    expect(notesOf(domains())).toEqual([
      expect.stringMatching(/under-voltage of b, and can latch domain high/),
      expect.stringMatching(/under-voltage of a, and can latch domain low/),
    ]);
    expect(notesOf(domains('supply: vin'))).toEqual([]);
  });

  test.each(['cyclone10gx', 'switch-asic', 'server'])(
    'the %s example has none, and no warning',
    (name) => {
      expect(compileBoard(read(`manifests/boards/${name}.yaml`))).toMatchObject({
        notes: [],
        warnings: [],
      });
    },
  );
});
