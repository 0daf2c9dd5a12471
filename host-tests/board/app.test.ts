import { expect, test } from 'vitest';
import { compileBoard } from '../../tools/board/compile.js';
import { BOARD, FED_BOARD } from '../app/support.js';
import { problemsOf } from './support.js';

const FED_RAIL = FED_BOARD.replace(
  'rails:\n',
  'rails:\n  ddr: { input: app, nominal: 1.2 V, under: 5 % }\n',
);
const timesOf = (text: string) => compileBoard(text).reactions[0];

test('the reaction times count the budget', () => {
  const [none, short, long] = ['', 'app: app.ts', 'app: { file: app.ts, budget: 25 ms }'].map(
    (key) => timesOf(BOARD.replace(/^app:.*/m, key)),
  );
  expect(short.worstMs).toBeGreaterThan(none.worstMs + 5);
  expect(long.worstMs - short.worstMs).toBeCloseTo(20);
  expect(long.targetMs - short.targetMs).toBeGreaterThanOrEqual(20);
});

test('a fed channel is not in the sweep, and its time covers three of its periods', () => {
  const board = compileBoard(FED_BOARD.replace('20 ms', '500 ms'));
  expect(board.tables.scan).toBe(compileBoard(BOARD).tables.scan);
  expect(board.reactions.find(({ name }) => name === 'load')!.worstMs).toBeGreaterThan(1500);
});

test.each([
  [FED_BOARD.replace(/^app:.*/m, ''), 'no app to feed this'],
  [BOARD.replace('app.ts', 'app.py'), 'not a TypeScript file'],
  [BOARD.replace('budget: 5 ms', 'budget: 2 s'), 'out of range'],
  [FED_BOARD.replace('over: 80 A', 'over: 80 A, shunt: 1 mOhm'), 'no meaning for a value'],
  [FED_BOARD.replace('{ input: app }', '{ input: app, debounce: 1 ms }'), 'no meaning for a value'],
  [FED_BOARD.replace('over: 80 A', 'over: 5 %'), 'needs a nominal'],
  [FED_BOARD.replace('{ pin: 23 }', '{ pin: 23, fitted: ready }'), 'must not depend on the app'],
  [FED_RAIL.replace('sequence:', 'sequence:\n  supply: ddr'), 'must not depend on the app'],
  [
    `${FED_RAIL}spreads: { gap: { between: [ddr, core], over: 1 V } }`,
    'must not depend on the app',
  ],
  [`${BOARD}temperatures: { t: { input: TMON1, period: 1 s } }`, 'only a temperature that the app'],
])('a wrong use is refused with its line: %#', (text, cause) => {
  expect(JSON.stringify(problemsOf(text))).toContain(cause);
});
