// The printed bound against a search over timing, in simulated time.
import { describe, expect, it } from 'vitest';
import { compileBoard } from '../../tools/board/compile.js';
import { boundMs, protectedChips, worstInputMs, worstReactionMs } from '../bench/reaction.js';

function board({ period = '10 ms', speed = '400 kHz', overhead = '0 us', core = '', inputs = '' }) {
  return compileBoard(`
period: ${period}
buses: { main: { sda: 21, scl: 22, speed: ${speed}, overhead: ${overhead} } }
chips: { u1: { address: 0x60, writeProtectPin: 4 }, u2: { address: 0x61, writeProtectPin: 4 } }
rails:
  core: { chip: u1, input: VMON1, nominal: 1 V, under: 5 %, over: 5 %, onFault: power-down, ${core} }
  io: { chip: u1, input: VMON5, nominal: 3.3 V, under: 5 %, over: 5 % }
  hot: { chip: u2, input: VMON1, nominal: 1 V, under: 5 %, over: 5 %, trim: { min: 0.9 V, max: 1.05 V }, trips: { under: 8 %, over: 8 % } }
currents:
  load: { chip: u2, input: IMON1, shunt: 10 mOhm, nominal: 1 A, over: 2 A, onFault: { action: output, output: load_en, state: off } }
  feed: { chip: u2, input: HIMON, shunt: 10 mOhm, nominal: 1 A, over: 2 A, onFault: { action: vid, rail: hot, voltage: 0.92 V } }
${inputs}
outputs:
  core_en: { chip: u1, output: HVOUT1, route: true }
  io_en: { chip: u2, output: HVOUT2, route: true }
  load_en: { chip: u2, output: HVOUT1, route: true }
sequence: { steps: [{ output: core_en, rails: core }, { output: io_en, rails: io }] }
`);
}

function expectTight(compiled, name, value, search) {
  const [worst, bound] = [worstReactionMs(compiled, name, value, search), boundMs(compiled, name)];
  expect(worst, `${name} within its bound`).toBeLessThanOrEqual(bound);
  expect(bound, `the bound of ${name} within twice ${worst} ms`).toBeLessThanOrEqual(2 * worst);
}

describe.each([
  {},
  { period: '0 ms' },
  { period: '50 ms' },
  { overhead: '150 us' },
  { speed: '100 kHz', period: '20 ms' },
  { period: '40 ms', core: 'period: 3 ms' },
  { core: 'faultDelay: 5 ms' },
])('on a board with %j', (keys) => {
  const compiled = board(keys);
  const search = { searchMs: 2500, tries: 2 };

  it('the bound holds, and is tight, for a power-down and for a switch', () => {
    expectTight(compiled, 'core', 2500, search);
    expectTight(compiled, 'core', 500, search);
    expectTight(compiled, 'load', 3000, search);
  });
});

it('the bound holds, and is tight, for a fall-back that a fault record may shut out', () => {
  expectTight(board({}), 'feed', 3000, { searchMs: 5000, tries: 20 });
});

it.each([
  [0, 4],
  [150, 8],
])(
  'the bound holds, and is tight, on eight chips with %i us of overhead',
  (overheadUs, periodMs) => {
    expectTight(protectedChips(overheadUs, periodMs), 'u8_serdes', 2500, {
      searchMs: 1500,
      tries: 1,
    });
  },
);

it.each([
  ['pin: 34', 2],
  ['pin: 34, debounce: 0 ms', 0],
  ['pin: 34, debounce: 20 ms', 20],
])('a fault on { %s } reaches its output within 6 ms and its debounce', (keys, debounceMs) => {
  const compiled = board({ inputs: `inputs: { vr_hot: { ${keys}, onFault: power-down } }` });
  expect(worstInputMs(compiled, 'vr_hot')).toBeLessThanOrEqual(boundMs(compiled, 'vr_hot'));
  expect(boundMs(compiled, 'vr_hot')).toBeLessThanOrEqual(6 + debounceMs);
});

it("a fault on a chip's input keeps to its bound", () => {
  const compiled = board({
    inputs: 'inputs: { vr_hot: { chip: u1, input: GPIO5, onFault: power-down } }',
  });
  expect(worstInputMs(compiled, 'vr_hot')).toBeLessThanOrEqual(boundMs(compiled, 'vr_hot'));
});

describe('with power-goods, warnings, scales and an empty slot', () => {
  const compiled = compileBoard(`
buses: { main: { sda: 21, scl: 22 } }
chips: { u1: { address: 0x60, writeProtectPin: 4 }, u2: { address: 0x61, fitted: card } }
rails:
  core: { chip: u1, input: VMON1, nominal: 1 V, tolerance: 5 %, trim: { min: 0.9 V, max: 1.05 V } }
  gate: { chip: u1, input: VMON2, scale: [[2 V, 0 V], [1 V, -4 V]], nominal: -2.7 V, tolerance: 10 %, onFault: power-down }
  card_io: { chip: u2, input: VMON5, nominal: 3.3 V }
currents:
  bias: { chip: u1, input: IMON1, shunt: 20 mOhm, rail: core, nominal: 1 A, under: 100 mA, onFault: power-down }
  load: { chip: u1, input: VMON7, scale: [[0.5 V, 0 A], [1.5 V, 100 A]], warnOver: 80 A, onWarning: { action: output, output: fan, state: on } }
temperatures:
  inlet: { chip: u1, input: VMON8, scale: [[0.5 V, 0 C], [1.5 V, 100 C]], warnOver: 70 C, onWarning: { action: vid, rail: core, voltage: 0.92 V } }
inputs:
  card: { pin: 35, simulate: { active: false } }
  pin_good: { pin: 34, onLost: power-down }
  chip_good: { chip: u1, input: GPIO5, onLost: power-down }
outputs: { core_en: { chip: u1, output: HVOUT1, route: true }, fan: { chip: u1, output: HVOUT2, route: true } }
sequence: { steps: [{ output: core_en, rails: [core, gate], currents: bias, inputs: [pin_good, chip_good] }] }
`);

  it.each([
    ['gate', -1000],
    ['bias', 0],
    ['load', 200_000],
    ['inlet', 90_000],
  ])('the bound of %s holds', (name, value) => {
    const worst = worstReactionMs(compiled, name, value, { searchMs: 2500, tries: 4 });
    expect(worst).toBeLessThanOrEqual(boundMs(compiled, name));
  });

  it.each(['pin_good', 'chip_good'])('the bound of %s holds', (name) => {
    expect(worstInputMs(compiled, name)).toBeLessThanOrEqual(boundMs(compiled, name));
  });
});
