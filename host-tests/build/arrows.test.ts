import { runInNewContext } from 'node:vm';
import { expect, test } from 'vitest';
import { useArrows } from '../../tools/build/arrows.js';

test.each([
  ['an expression', 'return (false || function (a, b) { return a + b; })(1, 2);', 3, 0],
  ['one that is called in place', 'return function () { return 3; }();', 3, 0],
  [
    'a call above its declaration',
    'return f(); function f() { return g(); function g() { return 3; } }',
    3,
    0,
  ],
  [
    'declarations back to back',
    'function f(){return 1}function g(){return 2}return f()+g();',
    3,
    0,
  ],
  ['a name', 'function f() {} var o = { g: function () {} }; return f.name + o.g.name;', 'fg', 0],
  ['`this`', 'return { n: 3, f: function () { return this.n; } }.f();', 3, 1],
  ['`arguments`', 'return (function () { return arguments[0]; })(3);', 3, 1],
  [
    'constructors',
    'function A() {} var B = function () {}; return !!(new A() && new B());',
    true,
    2,
  ],
  ['a getter', 'return { get n() { return 3; } }.n;', 3, 0],
  ['one that calls itself', 'return (function f(n) { return n && 1 + f(n - 1); })(3);', 3, 1],
])('inner functions mean the same as arrows: %s', (_, body, result, classics) => {
  const code = useArrows(`function main() {${body}} main();`);
  expect(runInNewContext(code)).toBe(result);
  expect(code.match(/function/g)).toHaveLength(1 + classics);
});
