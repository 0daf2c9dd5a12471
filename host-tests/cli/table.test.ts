import { stripVTControlCharacters } from 'node:util';
import fc from 'fast-check';
import { afterEach, expect, test, vi } from 'vitest';
import { parseDuration, parsePercent } from '../../tools/cli/arguments.js';
import { measurement, uptime } from '../../tools/words/values.js';
import { csv, jsonLine, table, wantsColour } from '../../tools/cli/table.js';

afterEach(() => vi.unstubAllEnvs());

test('columns line up, numbers to the right, and an empty optional column is left out', () => {
  const columns = ['Name', { title: 'Note', optional: true }, { title: 'Value', align: 'right' }];
  const rows = [
    ['cafe\u0301', '', '1.0 V'],
    ['3V3_AUX', undefined, '12.0 V'],
    ['電源', '', '5.0 V'],
  ];
  expect(table(columns, rows, false).split('\n')).toEqual([
    'Name      Value',
    'cafe\u0301      1.0 V',
    '3V3_AUX  12.0 V',
    '電源      5.0 V',
  ]);
});

test('colour does not move a column', () => {
  const rows = [[{ text: 'ok', colour: 'green' }, 'x']];
  const coloured = table(['State', 'Name'], rows, true);
  expect(coloured).toContain('\x1b[32mok\x1b[39m');
  expect(stripVTControlCharacters(coloured)).toBe(table(['State', 'Name'], rows, false));
});

test('colour is for a terminal only, and NO_COLOR turns it off', () => {
  vi.stubEnv('TERM', 'xterm');
  vi.stubEnv('NO_COLOR', '');
  expect([wantsColour({ isTTY: true }), wantsColour({})]).toEqual([true, false]);
  vi.stubEnv('NO_COLOR', '1');
  expect(wantsColour({ isTTY: true })).toBe(false);
});

test('no text puts a control character in a table, a CSV row or a JSON line', () => {
  const unit = fc.constantFrom(...'\x1b\x9b\x07\r\n\x7f\u202e\u2028a[",');
  fc.assert(
    fc.property(fc.string({ unit }), (text) => {
      const printed =
        table(['A'], [[text]], false).replace('\n', '') + csv([[text]]) + jsonLine(text);
      expect(printed).toMatch(/^[ -~]*$/);
      expect(JSON.parse(jsonLine(text))).toBe(text);
    }),
    { seed: 1 },
  );
});

test('CSV keeps a formula as text and a negative number as a number', () => {
  expect(csv([['=1+1', ' +2', '-3', '@x', -5, 'a,"b"', 'a;=1', null]])).toBe(
    `'=1+1,' +2,'-3,'@x,-5,"a,""b""","a;=1",`,
  );
});

test('a clipped reading is shown as a lower bound, and a missing one as nothing', () => {
  expect(measurement({ milliamps: null, atLeast: 4092 })).toBe('>= 4.092 A');
  expect(measurement({ millicelsius: -250 })).toBe('-0.25 °C');
  expect(measurement({ millivolts: null })).toBe('');
});

test('uptime grows from seconds to days', () => {
  expect([5120, 125_120, 3_725_120, 90_125_120].map(uptime)).toEqual([
    '5.120 s',
    '2:05.120',
    '01:02:05.120',
    '1 d 01:02:05.120',
  ]);
});

test('a time or a percentage needs its unit and has a limit', () => {
  expect(['2s', '2 S', '.5s', '250ms', '1min'].map((text) => parseDuration(text))).toEqual([
    2000, 2000, 500, 250, 60_000,
  ]);
  for (const text of ['2', '-1s', '1,5s', 's', '1e3s'])
    expect(() => parseDuration(text)).toThrow(/unit/);
  expect(() => parseDuration('2h')).toThrow(/longest/);
  expect(parsePercent('2.5 %')).toBe(2.5);
  for (const text of ['3', '0%', '-3%', '51%'])
    expect(() => parsePercent(text)).toThrow(/percentage/);
});

test('a long last column goes on below itself, and no word is lost', () => {
  const columns = ['Name', { title: 'Finding', wrap: true }];
  const rows = [
    ['u1', 'check its supply, its address and the pull-ups'],
    ['u2', ''],
  ];
  expect(table(columns, rows, false, 28).split('\n')).toEqual([
    'Name  Finding',
    'u1    check its supply, its',
    '      address and the',
    '      pull-ups',
    'u2',
  ]);
});
