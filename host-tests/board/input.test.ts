import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { compileBoard } from '../../tools/board/compile.js';
import { loadBoard } from '../../tools/board/load.js';
import { channelOf, EXAMPLES, onChip, problemsOf, read, withCore, withRail } from './support.js';

const folder = mkdtempSync(join(tmpdir(), 'railkeeper-'));
afterAll(() => rmSync(folder, { recursive: true }));

function load(bytes) {
  const path = join(folder, 'board.yaml');
  writeFileSync(path, bytes);
  return loadBoard(path);
}

const CLEAN = `name: Café – 1
period: 10 ms
buses:
  main: { sda: 21, scl: 22, speed: 400 kHz }
chips:
  u1: { bus: main, address: 0x60 }
rails:
  3V3_AUX: { chip: u1, input: VMON5, nominal: 3.3 V, under: 5 % }
currents:
  input: { input: HIMON, shunt: 2 mOhm, over: 6 A }
temperatures:
  inlet: { input: TMONINT, under: -10 C, over: 70 °C }
`;
const expected = compileBoard(CLEAN);

describe('a file gives the same board when it is saved', () => {
  const utf16 = (text) => Buffer.from(text, 'utf16le');
  const windows1252 = (text) => Buffer.from(text.replace('–', '\x96'), 'latin1');
  const [first, ...rest] = CLEAN.split(/(?<=\n)/);

  test.each([
    ['with a byte-order mark', `\uFEFF${CLEAN}`],
    ['as UTF-16LE', utf16(`\uFEFF${CLEAN}`)],
    ['as UTF-16BE', utf16(`\uFEFF${CLEAN}`).swap16()],
    ['as UTF-16LE with no mark', utf16(CLEAN)],
    ['as UTF-16BE with no mark', utf16(CLEAN).swap16()],
    ['as Windows-1252', windows1252(CLEAN)],
    [
      'by two editors with different encodings',
      Buffer.concat([windows1252(first), Buffer.from(rest.join(''))]),
    ],
    ['with CRLF', CLEAN.replaceAll('\n', '\r\n')],
    ['with CR', CLEAN.replaceAll('\n', '\r')],
    ['with no-break spaces', CLEAN.replace(/ {2}/g, '\u00a0\u00a0')],
    ['with decomposed accents', CLEAN.normalize('NFD')],
    ['as JSON with tabs', JSON.stringify(parse(CLEAN), null, '\t')],
    ['as JSON on one line', JSON.stringify(parse(CLEAN))],
  ])('%s', (_, bytes) => {
    expect(load(bytes)).toEqual(expected);
  });
});

test.each([
  [
    '3.3 V',
    [
      '3.3V',
      '3300 mv',
      '3300MV',
      '+3.30 v',
      '3V3',
      '"3.3 V"',
      '3.3 volts',
      '3.3\u202fV',
      '3.3e3 mV',
    ],
  ],
  ['2 mOhm', ['2 mΩ', '2 m\u2126', '2mohm', '2 MOHM', '0.002 Ω', '2000 µΩ', '2 mOhms']],
  ['70 °C', ['70C', '70 c', '70 ºC', '70 ℃', '70 deg C', '70° C']],
  ['-10 C', ['\u221210 °C', '\u201310 C']],
  ['10 ms', ['10MS', '0.01 s', '10000 µs', '10000 μs']],
  ['400 kHz', ['400khz', '0.4 MHz', '400000 Hz']],
  ['5 %', ['5%', '-5 %']],
  ['0x60', ['96', '0X60', '"0x60"', '60h', '0b1100000']],
  ['sda: 21', ['sda: GPIO21', 'SDA: io21', 'sda: "21"']],
  ['VMON5', ['vmon5', 'Vmon 5']],
  ['TMONINT', ['TMON_INT', 'tmonInt']],
  ['chip: u1', ['chip: U1']],
])('"%s" may be typed in other ways', (clean, spellings) => {
  for (const spelling of spellings)
    expect(compileBoard(CLEAN.replace(clean, spelling)), spelling).toEqual(expected);
});

test('names that look like numbers or like JavaScript stay text, in the order of the file', () => {
  const names = ['12V', '1.8', '1e3', '1.80', '0x10', 'constructor', 'null', 'true', '5', '+5V'];
  const rails = names.map(
    (name, n) => `  ${name}: { input: ${n ? `VMON${n}` : 'HVMON'}, nominal: 1 V, under: 5 % }`,
  );
  const sequence = `outputs: { toString: { pin: 23 } }\nsequence: { steps: [{ output: toString, rails: [${names}] }] }`;
  const board = compileBoard(onChip(`rails:\n${rails.join('\n')}\n${sequence}`));
  expect(board.rails.map(({ name }) => name)).toEqual(names);
  expect(board.outputs[0].rails).toEqual(names);
});

describe("the board's name", () => {
  const nameIn = (bytes) => load(Buffer.from(withCore('') + bytes, 'latin1')).name;

  test('may have many accents in Windows-1252, or both encodings on its line', () => {
    expect(nameIn('name: Gr\xfc\xdfe \xe4\xf6\xfc\xdf')).toBe('Grüße äöüß');
    expect(nameIn('name: Zo\xeb M\xc3\xbcller')).toBe('Zoë Müller');
  });

  test('is refused in another code page, which does no harm in a comment', () => {
    expect(() => nameIn('name: \xcf\xeb\xe0\xf2\xe0')).toThrow(/line 4: .*Save the file as UTF-8/);
    expect(nameIn('name: b # \xcf\xeb\xe0\xf2\xe0')).toBe('b');
  });

  test('may hold an emoji, but no control character', () => {
    expect(compileBoard(`${withCore('')}name: lab 👩\u200d🔬`).name).toBe('lab 👩\u200d🔬');
    expect(problemsOf(`${withCore('')}name: "a\\nb"`)).toEqual([
      expect.stringMatching(/line break/),
    ]);
  });

  test('is the default where JSON has null', () => {
    expect(compileBoard(`${withCore('')}name: null`).name).toBe('board');
  });
});

test('a section may be empty', () => {
  expect(compileBoard(`${withCore('')}currents:\ntemperatures: null\n`)).toEqual(
    compileBoard(withCore('')),
  );
});

test('a merge brings in the keys that a map does not have itself', () => {
  const text = onChip(
    'rails:\n  a: &a { input: VMON1, nominal: 1 V, over: 5 % }\n  b: { input: VMON2, <<: *a, nominal: 1.2 V }',
  );
  expect(compileBoard(text).rails[1]).toMatchObject({ input: 'VMON2', overMillivolts: 1260 });
});

test('decimal quantities are exact', () => {
  const check = (millivolts) => {
    expect(channelOf(withRail(`input: VMON1, nominal: ${millivolts / 1000} V`)).nominal).toBe(
      millivolts,
    );
  };
  fc.assert(fc.property(fc.integer({ min: 1, max: 5899 }), check), { seed: 6 });
});

describe('a file past a limit is refused', () => {
  const laughs = Array.from(
    { length: 12 },
    (_, n) => `a${n + 1}: &a${n + 1} [${`*a${n},`.repeat(9)}]`,
  );

  test.each([
    ['of size', `# ${'x'.repeat(256 * 1024)}`, /limit of 256 kB/],
    ['of tokens', `a: [${'1,'.repeat(60_000)}]`, /limit of 100000 YAML tokens/],
    ['of length, in one value', `a: 1\nb: ${'1'.repeat(2000)}`, /^2: .*limit of 1024 characters/],
    ['of aliases', `a: &a 1\nb: [${'*a,'.repeat(1001)}]`, /^2: .*limit of 1000 aliases/],
    [
      'of values, through aliases within aliases',
      `a0: &a0 x\n${laughs.join('\n')}`,
      /limit of 20000 values/,
    ],
    ['of depth, in brackets', `a: 1\nb: ${'['.repeat(100_000)}`, /^2: .*limit of 32 levels/],
    ['of depth, in lists', '- '.repeat(100_000), /limit of 32 levels/],
    ['of depth, by a value that contains itself', 'a: &a { b: *a }', /no complete anchor/],
  ])('%s', (_, text, message) => {
    expect(problemsOf(text)).toEqual([expect.stringMatching(message)]);
  });

  test('where it is all stray brackets', () => {
    expect(problemsOf(withCore('') + ']'.repeat(200_000))).toEqual([
      expect.stringMatching(/^4: not valid YAML/),
    ]);
  });

  test('before it is decoded', () => {
    expect(() => load(Buffer.alloc(256 * 1024 + 1))).toThrow(/board\.yaml has 1 problem.*256 kB/s);
  });
});

test('a missing file, a folder and a binary file each get their own message', () => {
  expect(() => loadBoard(join(folder, 'absent.yaml'))).toThrow(
    /absent\.yaml: there is no such file/,
  );
  expect(() => loadBoard(folder)).toThrow('it is a folder');
  expect(() => load(Buffer.from('PK\x03\x04\0\0\0\0\x08\0abcdef'))).toThrow('not text');
});

test('any damage to a board file gives a board with whole numbers in it, or problems', () => {
  const pieces = EXAMPLES.slice(0, 2).map((path) =>
    read(path).split(/(?<=[\s,:{}[\]])|(?=[,:{}[\]\n])/),
  );
  const junk = [
    '',
    '0',
    '-1',
    '1e9',
    '0.0001',
    'null',
    '[]',
    '{}',
    '[a: b]',
    '*x',
    '<<',
    '%',
    'V',
    'VCCA',
    '!!set',
  ];
  const edit = fc.tuple(fc.nat(), fc.oneof(fc.constantFrom(...junk), fc.nat()));
  const check = (source, edits) => {
    const words = [...source];
    for (const [at, word] of edits) {
      words[at % words.length] =
        typeof word === 'number' ? source[word % source.length] : `${word} `;
    }
    const text = words.join('');
    const problems = problemsOf(text);
    for (const problem of problems) expect(problem).not.toMatch(/undefined|NaN|Infinity/);
    if (problems.length === 0)
      expect(JSON.stringify(compileBoard(text).tables)).not.toMatch(/:null|NaN/);
  };
  const edits = fc.array(edit, { minLength: 1, maxLength: 2 });
  fc.assert(fc.property(fc.constantFrom(...pieces), edits, check), {
    seed: 7,
    numRuns: 200,
  });
});
