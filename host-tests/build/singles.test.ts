import { runInNewContext } from 'node:vm';
import { describe, expect, test } from 'vitest';
import { shareBooleans } from '../../tools/build/booleans.js';
import { nameSingles } from '../../tools/build/singles.js';

/** A script leaves its work in `out.main`. */
const run = (script: string) =>
  runInNewContext(`${script};JSON.stringify([out.main(3), out.main(4)])`, { out: {} });

/** Runs a script both ways. Properties whose names start with `own` are internal. */
function named(script: string, replaced = ''): string {
  const code = nameSingles(script, {
    isInternal: (name) => name.startsWith('own'),
    isReplaced: (it) => it['id']?.name === replaced,
  });
  expect(run(code)).toBe(run(script));
  return code;
}

/** A clock, and a user of it that is given `parts` and does `work`. */
const withClock = (parts: string, work: string, more = '') => `
  function createClock() {
    var count = 0;
    function tick(a) { clock.now += a; return count += 1; }
    var clock = { now: 1, tick: tick, reset: function () { count = 0; } };
    return clock;
  }
  function createUser(parts) { return function (a) { ${work} }; }
  function start() { var clock = createClock(); ${more} return createUser(${parts}); }
  out.main = start();`;

describe('what is made once', () => {
  test('is reached by its name, and the properties that led to it are left out', () => {
    const code = named(
      withClock('{ timer: clock }', 'return [parts.timer.tick(a), parts.timer.now];'),
    );
    expect(code).not.toMatch(/timer|tick|reset/);
  });

  test('is followed through Object.assign', () => {
    const parts = 'Object.assign({ size: 2 }, { timer: clock })';
    const code = named(withClock(parts, 'return parts.timer.tick(a) * parts.size;'));
    expect(code).not.toMatch(/timer|tick/);
  });

  test('is followed through an array by an internal property, and by no other', () => {
    const work = 'return parts[0].ownTimer.tick(a);';
    expect(named(withClock('[{ ownTimer: clock }]', work))).not.toContain('ownTimer');
    const open = withClock('[{ timer: clock }]', work.replace('ownTimer', 'timer'));
    expect(named(open)).toContain('timer.tick');
  });

  test('keeps its identity, and its name is not hidden by a variable', () => {
    named(`function work(a) { return a + 1; }
      var parts = { job: work }, listed = [work];
      out.main = function (work) { return [parts.job(work), listed.indexOf(parts.job)]; }`);
  });

  test('is still made when all that held it is left out', () => {
    named(`var outer = { inner: { count: 0 } }, other = { same: outer.inner };
      out.main = function (a) { other.same.count += a; return outer.inner.count; }`);
  });
});

describe('a read stays as it is', () => {
  const OTHER = 'var other = { tick: function (a) { return -a; } };';
  const TICK = 'parts.timer.tick(a)';

  test.each([
    [
      'it may be missing',
      '{}',
      `var had = parts.timer ? ${TICK} : 0; parts.timer = spare; return had;`,
    ],
    [
      'it is compared',
      '{}',
      `var had = parts.timer === undefined; parts.timer = spare; return [had, ${TICK}];`,
    ],
    [
      'it is deleted',
      '{ timer: clock }',
      `var had = parts.timer && ${TICK}; delete parts.timer; return had;`,
    ],
    [
      'it is given another value',
      '{ timer: clock }',
      `var got = ${TICK}; parts.timer = other; return got;`,
    ],
    [
      'a computed name changes it',
      '{ timer: clock }',
      `var got = ${TICK}; parts['tim' + 'er'] = other; return got;`,
    ],
    [
      'Object.assign changes it',
      '{ timer: clock }',
      `var got = ${TICK}; Object.assign(parts, { timer: other }); return got;`,
    ],
    [
      'a callback changes it',
      '{ ownTimer: clock }',
      'var got = parts.ownTimer.tick(a); [parts].forEach(function (it) { it.ownTimer = other; }); return got;',
    ],
    [
      '`arguments` changes it',
      '{ timer: clock }',
      `var got = ${TICK}; (function () { arguments[0].timer = other; })(parts); return got;`,
    ],
    [
      'a catch changes it',
      '{ timer: clock }',
      `var got = ${TICK}; try { throw parts; } catch (it) { it.timer = other; } return got;`,
    ],
    [
      'it is copied when it may be missing',
      '{}',
      'var copy = Object.assign({}, parts.timer); parts.timer = spare; return copy.now;',
    ],
    [
      'to reach it has an effect',
      '{ timer: clock, count: 0 }',
      'function get() { parts.count++; return parts; } get().timer.tick(a); return parts.count;',
    ],
  ])('when %s', (_, parts, work) => {
    named(`var spare; ${OTHER} ${withClock(parts, work, 'spare = clock;')}`);
  });

  test.each([
    'var all = { one: create(1), other: create(2) };',
    'var all = { one: 0, other: 0 }; for (var i = 0; i < 2; i++) { all.other = all.one; all.one = create(i); }',
  ])('when its value is made more than once: %s', (make) => {
    named(`function create(n) { return { get: function () { return n; } }; } ${make}
      out.main = function () { return [all.one.get(), all.other.get()]; }`);
  });

  test('when a method uses `this`', () => {
    named(
      'var it = { n: 2, get: function () { return this.n; } }; out.main = function () { return it.get(); }',
    );
  });

  test('when something else may stand in for the function that makes it', () => {
    const script = `function createHal() { return { now: function () { return 7; } }; }
      var hal = createHal(); out.main = function () { return hal.now(); }`;
    expect(named(script)).not.toContain('hal.now');
    expect(named(script, 'createHal')).toContain('hal.now');
  });
});

test('a property that the script never reads stays if the platform can, or if its value has an effect', () => {
  const code = named(`var count = 0;
    out.main = function (a) {
      var unseen = { idle: a, counted: count++ };
      return [{ shown: a, inner: { deep: a } }, count, { gone: a, got: a }.got];
    }`);
  expect(code).not.toMatch(/gone|idle/);
});

test('stored booleans are shared, and keep their values', () => {
  const script =
    'var on = true; out.main = function (a) { var it = { up: false }; it.down = true; return [on, it, a > 3 === true]; }';
  const code = shareBooleans(script);
  expect(run(code)).toBe(run(script));
  expect(code.match(/[ =](true|false)/g)).toHaveLength(3);
});
