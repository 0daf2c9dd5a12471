import { runInNewContext } from 'node:vm';
import { expect, test } from 'vitest';
import { inlineConstants } from '../../tools/build/constants.js';

test('a constant is replaced by its value, and its declaration goes', () => {
  const code = 'var A_US = 0x10; var B = A_US * 2 | 1; var S = "x" + B; f(B, S, o.A_US, { B: B });';
  expect(inlineConstants(code).trim()).toBe('f(33, "x33", o.A_US, { B: 33 });');
});

test.each([
  'var LOW = -1; var x = 5; x -LOW',
  'var LOW = -1; -LOW + ~LOW',
  'var N = 10; N.toString(2)',
  'var N = 1; (function (N) { return N; })(2) + N',
  'var N = 1; N++; N',
  'var N = 1, m = 2; N + m',
  'var N = 1 / 0; var Z = -0; [N, 1 / Z].join()',
  'var N = 2; var x = "a"; x + N + 1',
  'var N = 2; (function () { return-N*-N; })()',
  'var LIST = [1]; LIST === LIST',
  'var A = 0.1; var B = A * 3; B',
  'for (var I = 0; false; ); I',
  'var N = 3; ({ N }).N',
])('%s gives what it gave before', (code) => {
  expect(runInNewContext(inlineConstants(code))).toEqual(runInNewContext(code));
});
