/** Users' programs against the built package, which they reach by its name and its `exports`. */
import { execFile } from 'node:child_process';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';

const ROOT = resolve(import.meta.dirname, '../..');
const program = (name: string): string => join(import.meta.dirname, 'programs', name);
const node = (...args: string[]): Promise<string> =>
  promisify(execFile)(process.execPath, args, { cwd: ROOT }).then(
    ({ stdout }) => stdout,
    (error) => `failed: ${error.stdout}${error.stderr}`,
  );

test('strict TypeScript catches misspelt lines, and takes a test that was written without their types', async () => {
  const tsc = join(ROOT, 'node_modules/typescript/bin/tsc');
  const options = '--noEmit --strict --skipLibCheck --module nodenext --types node'.split(' ');
  expect(await node(tsc, ...options, program('typed.mts'), program('released.mts'))).toBe('');
});

test('a test that was written without the types of the lines still runs', async () => {
  expect(await node('--import', 'tsx', program('released.mts'))).toBe('ran\n');
});

test('the example test of the scheduler passes', async () => {
  const report = await node('--test', '--test-reporter=tap', 'examples/scheduler.test.mjs');
  expect(report).toMatch(/^# pass 2$/m);
});
