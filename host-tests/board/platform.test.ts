// What the chip cannot do is a warning and no error, since a released board file must still compile.
import { expect, test } from 'vitest';
import { compileBoard } from '../../tools/board/compile.js';
import { spell } from './support.js';

const warningsOf = (body, chip = '') =>
  spell(
    compileBoard(`buses: { main: { sda: 21, scl: 22 } }
chips: { u1: { address: 0x60, ${chip} } }
${body}`).warnings,
  );
const rails = (keys = '') =>
  `rails: { a: { input: VMON1, nominal: 1 V, ${keys} }, b: { input: VMON2, nominal: 1 V } }`;
const current = (keys) => `currents: { i: { input: IMON1, shunt: 1 mOhm, ${keys} } }`;
const spread = (over) => `${rails()}\nspreads: { s: { between: [a, b], over: ${over} } }`;

test.each([
  ['a rail', rails('over: 1.007 V'), rails('over: 1.008 V'), '8 mV'],
  ['a spread, which has the error of both rails', spread('15 mV'), spread('16 mV'), '16 mV'],
  // 8 mV over a gain of 100 and 1 mΩ.
  [
    'a current',
    current('nominal: 5 A, over: 5.07 A'),
    current('nominal: 5 A, over: 5.08 A'),
    '80 mA',
  ],
  ['a current with no nominal', current('over: 70 mA'), current('over: 80 mA'), '80 mA'],
])("a limit must clear the ADC's error on %s", (_, near, clear, error) => {
  expect(warningsOf(near)).toEqual([expect.stringContaining(`may be off by ${error}`)]);
  expect(warningsOf(clear)).toEqual([]);
});

test.each([
  ['in a step', `${rails('under: 5 %')}\nsequence: { steps: [{ output: o, rails: a }] }`, 1],
  [
    'cut for a current',
    current('over: 3 A, onFault: { action: output, output: o, state: off }'),
    1,
  ],
  ['left to the user, as a fan may be', rails(), 0],
])('an output that pulses, %s', (_, body, count) => {
  const warnings = (switched) =>
    warningsOf(
      `${body}\noutputs: { o: { output: HVOUT3 } }`,
      `settings: { HVOUT3: { switched: ${switched} } }`,
    );
  expect(warnings(true)).toEqual(Array(count).fill(expect.stringContaining('HVOUT3 pulses')));
  expect(warnings(false)).toEqual([]);
});
