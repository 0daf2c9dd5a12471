import { ESLint } from 'eslint';
import { describe, expect, test } from 'vitest';
import { ESPRUINO_CHECKS, findHazards } from '../../tools/build/checks/index.js';

/** By check: code that Espruino throws on or gets wrong. */
const REFUSED: Record<string, string[]> = {
  'no-use-before-declaration': [
    'f(); function f() {}',
    'function outer() { return inner; function inner() {} }',
    'function a() { b(); } a(); function b() {}',
    'function a() { b(); } function b() { return c; } a(); var c = 1;',
    '[1].forEach(function () { late(); }); function late() {}',
    '(function () { late(); })(); function late() {}',
    'function f() { x = 1; var x; }',
  ],
  'no-skipped-declaration': [
    'function f(a) { if (a) { var x = 1; } x = 2; }',
    'function f(a) { if (a) var x = 1; else x = 2; }',
    'function f(a) { switch (a) { case 0: var x = 1; break; case 1: x = 2; } }',
  ],
  'no-call-in-compound-assignment': [
    'var n = 0; function f() { return n++; } n += f();',
    'function g(o, f) { o.n |= 1 + f(); }',
  ],
  'no-unsupported-syntax': [
    'var a = [1, , 2];',
    'switch (1) { default: break; case 1: break; }',
    'outer: for (;;) break outer;',
    'var of = 1;',
    'var a = []; a.length = 0;',
    'class Fault extends Error {}',
    'var a = [...[1]];',
    'var { a, ...rest } = {};',
    'var __assign = 1;',
    'function* f() {}',
    'async function f() {}',
  ],
  'no-division-after-keyword': [
    'function f(o) { return o.in / 2; }',
    'function f(o) { o.new /= 2; }',
    'function f(a) { return 3 * a++ / 2; }',
    'function f() { return this / 2; }',
  ],
  'no-call-in-finally': ['function g(f) { try { f(); } finally { f(); } }'],
  'no-unsupported-regexp': ['/ab?/', '/a{2}/', '/(ab)+/', 'new RegExp("a")'],
  'no-missing-built-in': [
    'new Map()',
    'new Set()',
    'Symbol()',
    'new RangeError()',
    'Promise.resolve()',
    'Object.freeze({})',
    'Array.from([])',
    'Number.isInteger(1)',
    'Math.imul(1, 2)',
    'Math["trunc"](1)',
    '[1].lastIndexOf(1)',
    '"a".trimEnd()',
  ],
  'no-wrong-result': [
    '(1.005).toFixed(2)',
    'Number("010")',
    'Math.round(-2.5)',
    '[].sort()',
    '"a b".split(" ", 1)',
    'var a = new Uint8Array(2); a.slice(1);',
  ],
  'no-bound-built-in': [
    'digitalWrite.bind(undefined, 4)',
    'Math.pow["bind"](undefined, 2)',
    'var write = digitalWrite; write.bind(null, 4);',
    'var f = function () {}; f = digitalWrite; f.bind(null, 4);',
    'function f(hal) { return hal.crc32.bind(hal, []); }',
    'digitalWrite.bind.call(digitalWrite, null, 4)',
  ],
  'no-empty-view': [
    'new Uint8Array(new ArrayBuffer(4), 1, 0)',
    'function f(a, n) { return a.subarray(n, n); }',
  ],
  'no-inherited-name': ['function f(o) { return o.on; }', '"clone" in {}'],
};

const ACCEPTED = [
  'function a() { return b; } function b() { return a; } a();',
  'function job() { function a() { state = b; } function b() { a(); } var state = a; return state; }',
  'function f(n) { if (n) f(n - 1); var x = n; return x; }',
  'function f() { for (var i = 0; i < 1; i++); for (var i = 0; i < 2; i++); return i; }',
  'function f(g) { var text = ""; text += g(); return text; }',
  'function f(o, s) { o.n += Math.abs(s.charCodeAt(0)); }',
  'function f(g, o) { try { g(); } finally { o.busy = false; } }',
  '/^[?{]+\\?(a|b)$/',
  'function Map() {} new Map();',
  '[1].slice(1); "ab".lastIndexOf("a"); new Uint8Array(4).subarray(0, 2);',
  'Serial1.on("data", function () {});',
  'function f(a) { return a; } f.bind(null, 1); Serial1.write.bind(Serial1);',
];

describe('the check of a bundle', () => {
  const cases = Object.entries(REFUSED).flatMap(([check, all]) => all.map((code) => [code, check]));

  test.each(cases)('refuses %s', (code, check) => {
    expect(findHazards(code).map((hazard) => hazard.check)).toContain(check);
  });

  test.each(ACCEPTED)('accepts %s', (code) => {
    expect(findHazards(code)).toEqual([]);
  });

  test('has no part that these cases leave untried', () => {
    expect(ESPRUINO_CHECKS.map((check) => check.name).sort()).toEqual(Object.keys(REFUSED).sort());
  });
});

describe('ESLint', () => {
  const source = `export function tail(bytes: Uint8Array, list: number[]): unknown {
    return [bytes.slice(1), list.slice(1), new Map()];
  }`;
  const rulesBroken = async (filePath: string, text = source) => {
    // Under CI, typescript-eslint would read the file from disk and not take our text.
    const parserOptions = { disallowAutomaticSingleRunInference: true };
    const eslint = new ESLint({ overrideConfig: { languageOptions: { parserOptions } } });
    const [{ messages }] = await eslint.lintText(text, { filePath });
    return messages.map((message) => message.ruleId);
  };

  test.each(['firmware/protocol/tables.ts', 'hal/espruino/bus.ts'])(
    'applies the same checks to %s, and knows a typed array by its type',
    async (path) => {
      const expected = ['espruino/no-wrong-result', 'espruino/no-missing-built-in'];
      expect(await rulesBroken(path)).toEqual(expected);
    },
  );

  test('does not take a declared built-in for a function of our own', async () => {
    const text = `declare function digitalWrite(pin: number, level: number): void;
      export const write = digitalWrite.bind(undefined, 4);`;
    expect(await rulesBroken('hal/espruino/bus.ts', text)).toEqual(['espruino/no-bound-built-in']);
  });

  test('leaves host code alone', async () => {
    expect(await rulesBroken('tools/index.ts')).toEqual([]);
  });
});
