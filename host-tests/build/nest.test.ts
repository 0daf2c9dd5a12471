import { createContext, runInContext } from 'node:vm';
import { expect, test } from 'vitest';
import { findHazards } from '../../tools/build/checks/index.js';
import { nestFunctions } from '../../tools/build/nest.js';

/** Runs the script both ways, and gives the functions that stay, each with its parameter count. */
function nested(script: string, busy: string[] = []) {
  const changed = nestFunctions(script, new Set(busy));
  expect(findHazards(changed)).toEqual([]);
  const [before, after] = [script, changed].map((code) => {
    const context = createContext({ kept: [] });
    runInContext(code, context);
    return { context, result: runInContext('kept.map((it) => it(3, 4)).join()', context) };
  });
  expect(after.result).toBe(before.result);
  const functions = Object.entries(after.context).filter(([, it]) => typeof it === 'function');
  return Object.fromEntries(functions.map(([name, it]) => [name, it.length]));
}

const CHAIN = `
  function leaf(a) { return a + 1; }
  function middle(a, b) { return a ? middle(a - 1, leaf(b)) : b; }
  function top(a, b) { return middle(a, b) * leaf(a); }
  kept.push(top);`;

test('helpers move into the one function that they serve, which gives up its parameters', () => {
  expect(nested(CHAIN)).toEqual({ top: 0 });
});

test('a busy function stays as it was written', () => {
  expect(nested(CHAIN, ['top'])).toEqual({ top: 2, middle: 0, leaf: 0 });
});

test('a helper does not move to where a local name would hide what it uses', () => {
  const script = `
    var limit = 5;
    function leaf(a) { return a + limit; }
    function middle(a) { return leaf(a); }
    function top(limit) { return middle(limit); }
    kept.push(top);`;
  expect(nested(script)).toEqual({ top: 0, middle: 0 });
});

test('what only start-up calls is let go, and what its closures call is kept', () => {
  const script = `
    function helper(a) { return a * 2; }
    function shared(a) { return a * 3; }
    function make(n) { return function (a) { return helper(a) + shared(n); }; }
    function start() { kept.push(make(shared(1))); }
    start();`;
  expect(nested(script)).toEqual({ helper: 0, shared: 0 });
});

test('a function that start-up both calls and hands on keeps what it calls', () => {
  const script = `
    function leaf(a) { return a + 1; }
    function both(a) { return leaf(a); }
    both(leaf(1));
    kept.push(both);`;
  expect(nested(script)).toEqual({ leaf: 0, both: 0 });
});
