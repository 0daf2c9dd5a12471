import { createContext, runInContext } from 'node:vm';
import type { Identifier } from 'estree';
import { describe, expect, test } from 'vitest';
import { markChannels } from '../../tools/build/channels.js';
import { isFunction, parseTree } from '../../tools/build/checks/tree.js';
import { compact } from '../../tools/build/compact.js';
import { followValues } from '../../tools/build/flow.js';
import { THIS_SCOPE } from '../../tools/build/shelves.js';

/**
 * Espruino's two hidden properties, on Node. A scope is a function that evaluates text in it, and a
 * function from a shelf is compiled only once it has been given its scope.
 */
const HIDDEN = `
  Object.defineProperty(Function.prototype, '\\xffcod', {
    get() { return String(this).slice(String(this).indexOf('{') + 1, -1); },
  });
  globalThis.unshelve = (text) => {
    if (!text.startsWith('(function')) return (0, eval)(text);
    const made = (...values) => (made['\\xffsco'] ?? eval)(text)(...values);
    return made;
  };`;

function run(script: string) {
  const context = createContext({ kept: [] });
  runInContext(HIDDEN, context);
  // Node cannot delete a declared function.
  const portable = script
    .replaceAll('eval(', 'unshelve(')
    .replace('delete s[k]', 's(k+"=0")')
    .replaceAll(THIS_SCOPE, '(function($text){return eval($text)})')
    .replace(/delete this\.([\w$]+);/g, '$1=undefined;');
  runInContext(portable, context);
  return runInContext('JSON.stringify(kept.map((it) => it(3, 4)))', context);
}

/** Runs the script both ways, and gives the functions that stay in RAM, with their parameter counts. */
function compacted(script: string, { busy = [] as string[], internal = /^$/ } = {}) {
  const tree = parseTree(script);
  const nameOf = (node) => {
    const { key, left } = tree.parentOf(node) as { key?: Identifier; left?: Identifier };
    return (node.id ?? node.callee?.property ?? key ?? left)?.name ?? 'anonymous';
  };
  const flow = followValues(tree, { isInternal: (name) => internal.test(name) });
  const { code, resident } = compact(script, tree, flow, (node) =>
    busy.includes(isFunction(node) ? nameOf(node) : `.${nameOf(node)}`),
  );
  expect(run(code)).toBe(run(script));
  return { code, stay: Object.fromEntries([...resident].map(([it, n]) => [nameOf(it), n])) };
}

describe('top-level functions', () => {
  const CHAIN = `
    function leaf(a) { return a + 1; }
    function middle(a, b) { return a ? middle(a - 1, leaf(b)) : [b].map(leaf)[0]; }
    function top(a, leaf) { return middle(a, leaf) * leaf; }
    kept.push(top);`;

  test('go on shelves, and one that start-up hands on gives up its parameters', () => {
    expect(compacted(CHAIN).stay).toEqual({ top: 0 });
  });

  test('stay as they were written when they are busy', () => {
    expect(compacted(CHAIN, { busy: ['middle', 'top'] }).stay).toEqual({ top: 2, middle: 2 });
  });

  test('stay when they are compared, since two makings would differ', () => {
    const script = `
      function idle() { return 1; }
      function pick() { return idle; }
      function top() { return pick() === idle; }
      kept.push(top);`;
    expect(compacted(script).stay).toEqual({ idle: 0, top: 0 });
  });

  test('are found on any shelf, whatever text they hold', () => {
    const all = Array.from({ length: 100 }, (_, at) => `f${at}`);
    const script = `${all.map((name) => `function ${name}(){return"$_;$_0;${name}"}`).join('')}
      function top(){return[${all.map((name) => `${name}()`)}]}kept.push(top);`;
    expect(compacted(script).stay).toEqual({ top: 0 });
  });
});

describe("a factory's closures", () => {
  const COUNTER = `
    function createCounter(parts) {
      var count = parts.first, spare = parts.first;
      function present() { return count; }
      function add(a) { count += a; return count; }
      return{ add: add, twice: function (a) { add(a); return add(a); }, next: function () { return present(); } };
    }
    function start() {
      var counter = createCounter({ first: 10 });
      kept.push(function (a, b) { counter.twice(a); counter.next(); return(counter).add(b); });
    }
    start();`;

  test('go on shelves as methods too, and still share its variables', () => {
    expect(compacted(COUNTER, { internal: /add|twice|next/ }).stay).toEqual({ anonymous: 0 });
  });

  test('stay when the platform can see the method, or a call of it is busy', () => {
    const script = COUNTER.replace('kept.push(', 'JSON.stringify(counter); kept.push(');
    const { stay } = compacted(script, { internal: /add|twice/, busy: ['.twice'] });
    expect(stay).toEqual({ twice: 0, next: 0, anonymous: 0 });
  });

  test('stay when the method is put to another use than a call', () => {
    const script = COUNTER.replace(
      'counter.twice(a);',
      'if (typeof counter.twice !== "function") return;',
    );
    expect(compacted(script, { internal: /add|twice|next/ }).stay).toHaveProperty('twice');
  });

  test('go on shelves when they are handed to another factory, which tests and calls them', () => {
    const script = `
      function createAlarm(onAlarm) { return { raise: function (a) { return onAlarm && (0, onAlarm)(a); } }; }
      function start() {
        var base = 10, alarm = createAlarm(function (a) { return base + a; });
        kept.push(function (a) { return alarm.raise(a); });
      }
      start();`;
    expect(compacted(script, { internal: /raise/ }).stay).toEqual({ anonymous: 0 });
    expect(compacted(script).code).toMatch(/createAlarm\(\d+\)/);
  });

  test('go on shelves with the global names that they were given', () => {
    const script = `var add;var hot;
      function create(count) { add=function (a) { return count += a; };hot=function (a) { return add(a); }; }
      create(10);
      kept.push(function (a, b) { return [hot(a), add(b), [a].map(add)]; });`;
    const { code, stay } = compacted(script, { busy: ['hot'] });
    expect(stay).toEqual({ hot: 1, anonymous: 0 });
    expect(code).not.toContain('add');
  });

  test.each([
    'var one = create(1), other = create(2); kept.push(function () { return [one.get(), other.get()]; });',
    'var all = []; for (var i = 0; i < 2; i++) all.push(create(i)); kept.push(function () { return all[0].get(); });',
  ])('stay when it runs more than once: %s', (use) => {
    const script = `function create(n) { return { get: function () { return n; } }; } ${use}`;
    expect(compacted(script, { internal: /get/ }).stay).toHaveProperty('get');
  });

  test('do not hold on to what only the factory itself used', () => {
    const script = `
      function create(parts) { var size = parts.length; return function () { return size; }; }
      kept.push(create([1, 2]));`;
    expect(compacted(script).code).toMatch(/,"parts"\)\]\[0\].*delete this.create;/s);
  });
});

test('a function inside one that runs many times sees the variables of its own call', () => {
  const script = `
    function job(total) {
      function add(a) { function twice() { return 2 * a; } return total += twice(); }
      return function (a) { return add(a) + [a].map(add)[0]; };
    }
    kept.push(function (a, b) { var one = job(1), other = job(100); return [one(a), other(b), one(b)]; });`;
  expect(compacted(script).code).not.toMatch(/add|twice/);
});

describe('channel tables', () => {
  const LADDER = '0123456789abcdef'.repeat(8);
  const channels = Array.from({ length: 70 }, (_, at) => ({
    name: `rail $_; ${at}`,
    trim: { ladderA: LADDER, codes: LADDER + at },
  }));

  test('come from shelves as they were, and an index outside them gives nothing', () => {
    const script = markChannels(
      `var tables = { channels: { length: 70 }, scan: "${LADDER}" };
      kept.push(function () {
        var all = [tables.scan];
        for (var i = -1; i <= tables.channels.length; i++) all.push(tables.channels[i], tables.channels[i]);
        return all;
      });`,
      { channels },
    );
    const { code } = compacted(script);
    expect(JSON.parse(run(code))[0].slice(-4)).toEqual([channels[69], channels[69], null, null]);
    expect(code).not.toContain(`"${LADDER}`);
  });

  test('cannot be used as an array', () => {
    expect(() => markChannels('parts.tables.channels.forEach(f);', { channels })).toThrow(
      'and not: parts.tables.channels.forEach',
    );
  });
});
