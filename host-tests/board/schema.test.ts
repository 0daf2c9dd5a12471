import { format, resolveConfig } from 'prettier';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { z } from 'zod';
import { boardSchema } from '../../tools/board/schema.js';
import {
  EXAMPLES,
  onChip,
  pathOf,
  problemsOf,
  read,
  withCore,
  withCurrent,
  withRail,
} from './support.js';

const SCHEMA = 'manifests/board.schema.json';
const validator = z.fromJSONSchema(JSON.parse(read(SCHEMA)));
const accepts = (text) =>
  validator.safeParse(parse(text, { merge: true, maxAliasCount: -1 })).success;

test('the shipped schema is current ("npx vitest run host-tests/board/schema -u" rewrites it)', async () => {
  const options = { ...(await resolveConfig(pathOf(SCHEMA))), parser: 'json' };
  await expect(await format(JSON.stringify(boardSchema()), options)).toMatchFileSnapshot(
    pathOf(SCHEMA),
  );
});

test.each([
  ...EXAMPLES.map((path) => [path, read(path)]),
  ['units as people type them', withCurrent('over: 6000ma').replace('5 mOhm', '5 mΩ')],
  ['an address in a string', withCore('').replace('0x60', '"0x60"')],
])('the schema and the compiler both take %s', (_, text) => {
  expect([accepts(text), problemsOf(text)]).toEqual([true, []]);
});

test.each([
  ['an unknown key', withCore('ovre: 5 %')],
  ['a missing key', withRail('input: VMON1')],
  ['a number with no unit', withCore('over: 5')],
  ['the wrong unit', withCore('over: 5 A')],
  ['an unknown input', withRail('input: VMON10, nominal: 1 V')],
  ['an 8-bit address', withCore('').replace('0x60', '0xC0')],
  ['an unknown setting', onChip('', 'settings: { VMON7: { gainA: 10 } }')],
])('the schema and the compiler both refuse %s', (_, text) => {
  expect([accepts(text), problemsOf(text).length]).toEqual([false, 1]);
});
