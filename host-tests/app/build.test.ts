import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { bundleApp } from '../../tools/build/app/bundle.js';
import { checkAppTypes } from '../../tools/build/app/types.js';
import { compileBoard, loadApp, loadBoard } from '../../tools/index.js';
import { railkeeper } from '../cli/bench.js';
import { sourceOf } from './hostile.js';
import { BOARD, FED_BOARD, project, start } from './support.js';

/** The messages of the `app` events of an app with these files. */
async function messagesOf(files: Record<string, string>, ms = 300) {
  const { sim, events } = start(await loadApp(loadBoard(project(files))));
  sim.run(ms);
  return events().map(({ message }) => message);
}

async function refusalOf(source: string, forEspruino?: boolean): Promise<string> {
  const { app } = loadBoard(project({ 'app.ts': source }));
  return bundleApp(app!.path!, forEspruino).then(
    () => '',
    ({ message }) => message,
  );
}

describe('the looks at the clock', () => {
  test('leave what the code does as it was', async () => {
    const code = `
      class Box { size = twice(2); get half() { return this.size / 2 } static of = () => new Box() }
      function twice(n: number, by = [n].map((it) => it).length + 1) { return(n * by) }
      const pick = ({ a = twice(1), ['b']: b }: { a?: number; b: number }) => ({ a, b });
      function order() { const seen = []; try { try { return seen } finally { seen.push(1) } } finally { seen.push(2) } }
      function nothing() { if (board) return; else return 1 }
      const out = [];
      outer: for (const i of [1, 2]) for (const j in [0, 0]) { out.push(i + j); continue outer }
      let n = 0; do n++; while (n < 3); while (n < 5) if (n++) continue; else break
      const curry = (a: number) => (b: number) => () => a + b, empty = () => {};
      for (let k = 0; k < 40; k++) { try { (function bad() { throw 1 })() } catch {} }
      ${'order();'.repeat(30)}
      board.report(JSON.stringify([Box.of().half, pick({ b: 3 }), order(), nothing(), out, n, curry(1)(2)(), empty()]));`;
    expect(await messagesOf({ 'app.ts': sourceOf(code) })).toEqual([
      '[2,{"a":2,"b":3},[1,2],null,["10","20"],5,3,null]',
    ]);
  });

  test.each([
    ['a default parameter', 'function f(a: unknown = f()) {} f();'],
    ["a class's field", 'class A { a: unknown = new A() } new A();'],
    ['a getter', 'const o = { get a(): number { return o.a } }; board.report(`${o.a}`);'],
    ['a finally after a return', 'function f() { try { return } finally { f() } } f();'],
    ['a thrown value', 'throw { toString() { for (;;); } };'],
    ['an iterator', 'new Set({ [Symbol.iterator]: () => ({ next: () => ({ value: 1 }) }) });'],
  ])('end a call that goes on for ever in %s', async (_, code) => {
    expect((await messagesOf({ 'app.ts': sourceOf(code) }))[0]).toMatch(/calls deep|took more/);
  });

  test('reach the imports, and a throw names the function with its file and line', async () => {
    const [message] = await messagesOf({
      'app.ts': `import { parse } from './lib/parse.js';\n${sourceOf('parse();')}`,
      'lib/parse.ts': `import { half } from 'tiny';\n\nexport const parse = () => {\n  half();\n  JSON.parse('');\n};`,
      'node_modules/tiny/package.json': '{ "exports": { ".": { "import": "./tiny.js" } } }',
      'node_modules/tiny/tiny.js': 'export function half() { return 1 }',
    });
    expect(message).toMatch(/^parse \(parse\.ts:3\) threw SyntaxError/);
  });

  test("a module's own statements are timed too, and its variables are new at each start", async () => {
    const source = `let starts = 0;\n${sourceOf('throw ++starts;')}`;
    const messages = await messagesOf({ 'app.ts': source }, 150);
    expect(new Set(messages)).toEqual(new Set(['app (app.ts:3) threw 1']));
    expect((await messagesOf({ 'app.ts': `for (;;);\n${sourceOf('')}` }))[0]).toContain(
      'took more',
    );
  });
});

test.each([
  ['async function f() {}', /line 1: .*no async.*board\.after/],
  ['\nsetInterval(() => {}, 1);', /line 2: there is no setInterval.*board\.every/],
  ['eval("for(;;);");', /no eval/],
  ['process.exit();', /no process/],
  ['\nDate.now();', /line 2: the board has no calendar/],
  ['new Date();', /no calendar/],
  ['globalThis.x = 1;', /no globalThis/],
  ['const rk$look = () => {};', /build's own/],
  ["\n\nimport { readFileSync } from 'node:fs'; readFileSync('');", /line 3: "node:fs" runs only/],
  ["import { x } from './gone.js'; x();", /"\.\/gone\.js" is not found/],
  ['const = 1;', /line 1: /],
  ['export const app = () => {};', /no default export/],
])('no engine takes %j', async (source, message) => {
  expect(await refusalOf(source)).toMatch(message);
});

test.each([
  ['new Map();', 'Use an array'],
  ['Math.round(1);', 'Math.floor(x + 0.5)'],
  ['(1).toFixed(2);', 'whole thousandths'],
  ['[...[1]];', 'concat'],
  ['class A extends Error {}', 'as a field'],
  ['Uint8Array.of(1);', 'new Uint8Array([1, 2])'],
  ['Uint8Array.from([1]);', 'to the constructor'],
  ['Math.hypot(1, 2);', 'Write it out'],
  ['f(); function f() {}', 'Move the declaration up'],
  ['try {} finally { board.report(""); }', 'Catch, clean up'],
])('Espruino alone refuses %s, with its line and advice', async (code, advice) => {
  expect(await refusalOf(sourceOf(code))).toBe('');
  const refusal = await refusalOf(sourceOf(code), true);
  expect(refusal).toMatch(/1 problem:\n.*app\.ts, line 3: /);
  expect(refusal).toContain(advice);
});

test("the type check knows the board's names, and gives each mistake its line", () => {
  const lines = [
    "board.on('input', ({ name, state }) => name === 'turbo' && state === 'active');",
    "board.feed('load', board.read('core').millivolts ?? undefined); board.feed('ready', true);",
    "board.run(board.input('turbo') ? 'vid CORE 0.95V' : `output ${'led'} on`); board.i2c('main', 64);",
    "board.read('cor');",
    "board.on('alram', () => {});",
    "board.on('input', ({ name }) => name === 'trubo');",
    "board.on('alarm', ({ name }) => name === 'turbo');",
    "board.feed('core', 1);",
    "board.feed('load', true);",
    "board.feed('ready', 1);",
    "board.i2c('aux', 64);",
    "board.run(board.input('turbo') ? 'vid core 0.95V' : 'vid cor 0.9V');",
    'board.run(`output lde ${1}`);',
  ];
  const board = loadBoard(
    project({ 'board.yaml': FED_BOARD, 'app.ts': sourceOf(lines.join('\n')) }),
  );
  const { problems, message } = captured(() => checkAppTypes(board));
  expect(problems.map(({ line }) => line)).toEqual([6, 7, 8, 9, 10, 11, 12, 13, 14, 15]);
  expect(message).toMatch(/line 14: no rail with trim is named "cor"\. Did you mean "core"/);
});

test('check refuses a misspelt word in a command, and takes one that the app adds', () => {
  const good = ['power step 1', 'Power OFF\\n', 'clear', 'tag u1 erase', 'mine 1', 'app stop'];
  const bad = ['powr off', 'power of', 'clear cpu', 'calibrate coer 1V', 'output led onn'];
  const lines = [...good, ...bad].map((text) => `board.run('${text}');`);
  const source = sourceOf([...lines, "board.command('Mine', () => {});"].join('\n'));
  const board = loadBoard(project({ 'app.ts': source }));
  const { problems, message } = captured(() => checkAppTypes(board));
  expect(problems.map(({ line }) => line)).toEqual([9, 10, 11, 12, 13]);
  expect(message).toContain('no command is named "powr". Did you mean "power"');
});

test('check refuses an import of JSON, with its line', async () => {
  const source = `\nimport limits from './limits.json';\n${sourceOf('board.report(`${limits.a}`);')}`;
  const path = project({ 'app.ts': source, 'limits.json': '{ "a": 1 }' });
  expect((await railkeeper('check', path)).err).toMatch(/line 2: "\.\/limits\.json" is JSON/);
});

function captured(code: () => void) {
  try {
    code();
  } catch (error) {
    return error;
  }
  return undefined;
}

test('a board that is compiled from text, as one that is read back from a unit is, loads no code', async () => {
  const path = project({ 'app.ts': sourceOf('') });
  const text = BOARD.replace('app.ts', join(dirname(path), 'app.ts'));
  await expect(loadApp(compileBoard(text))).rejects.toThrow('never runs code');
});

test('init --app writes two files that pass check, and check does not run the app', async () => {
  const folder = dirname(project({}));
  const path = join(folder, 'new.yaml');
  expect((await railkeeper('init', '--app', path)).code).toBe(0);
  expect(await railkeeper('check', '--strict', path)).toMatchObject({ code: 0, err: '' });
  expect((await railkeeper('app', 'alarms', '--sim', path)).out).toContain('0 since');
  const written = readFileSync(join(folder, 'app.ts'), 'utf8');
  expect((await railkeeper('init', '--app', join(folder, 'other.yaml'))).err).toContain('exists');
  expect(readFileSync(join(folder, 'app.ts'), 'utf8')).toBe(written);
  expect(existsSync(join(folder, 'other.yaml'))).toBe(false);

  const mark = sourceOf('(Object.prototype as { ran?: boolean }).ran = true;');
  expect((await railkeeper('check', project({ 'app.ts': mark }))).code).toBe(0);
  expect({}).not.toHaveProperty('ran');
});
