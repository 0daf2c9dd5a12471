/** With `--json`, a script finds every failure on standard output. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { createProgram } from '../../tools/cli/program.js';
import { SimulatedLink } from '../../tools/device/simulated.js';
import { script } from '../sim/script.js';
import { railkeeper, scratchFolder } from './bench.js';

const linesOf = (out: string): object[] =>
  out
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));

const failure = (command: string, error: unknown, message: RegExp): object => ({
  type: 'done',
  command,
  ok: false,
  error,
  message: expect.stringMatching(message),
});

test.each(createProgram().commands.map((command) => command.name()))(
  'a wrong command line of %s',
  async (name) => {
    const { out, code } = await railkeeper(name, '--wrong', '--json');
    expect([code, linesOf(out)]).toEqual([2, [failure(name, 'usage', /\w/)]]);
  },
);

test.each([
  ['status --sim demo --csv', 2, 'usage', /cannot be used with/],
  ['check MISSING', 1, 'failed', /no such file/],
  ['sim MISSING', 1, 'failed', /no such file/],
  ['status --sim MISSING', 1, 'failed', /no such file/],
  ['report MISSING', 1, 'failed', /no such file/],
  ['decode 2a80', 1, 'failed', /byte/],
  ['watch nothing --sim demo', 1, 'failed', /no channel/],
  ['margin-test nothing --sim demo', 1, 'failed', /nothing/],
  ['power off --port MISSING', 3, 'unreachable', /missing/],
  ['report --port MISSING', 3, 'unreachable', /missing/],
])('%s', async (line, exit, error, message) => {
  const missing = join(scratchFolder(), 'missing.yaml');
  const words = line.split(' ').map((word) => (word === 'MISSING' ? missing : word));
  const { out, code } = await railkeeper(...words, '--json');
  expect([code, linesOf(out)]).toEqual([exit, [failure(words[0], error, message)]]);
});

test('a bad board file lists its problems', async () => {
  const path = join(scratchFolder(), 'board.yaml');
  writeFileSync(path, 'name: a\nperiod: soon\n');
  const { out, code } = await railkeeper('check', path, '--json');
  expect([code, JSON.parse(out).error]).toEqual([1, 'bad-board']);
  expect(JSON.parse(out).problems).toContainEqual(expect.objectContaining({ line: 2 }));
});

test('a board that falls silent before the verdict leaves its answer, and is not called well', async () => {
  const { write } = SimulatedLink.prototype;
  let silent = false;
  const spy = vi.spyOn(SimulatedLink.prototype, 'write').mockImplementation(function (text) {
    silent ||= /\bstats\b/.test(text);
    if (!silent) write.call(this, text);
  });
  onTestFinished(() => spy.mockRestore());
  const { out, code } = await railkeeper('status', '--sim', 'demo', '--json');
  const lines = linesOf(out);
  expect(lines[0]).toMatchObject({ type: 'reading' });
  expect([code, lines.at(-1)]).toEqual([3, failure('status', expect.any(String), /stats/)]);
  expect(out).not.toContain('"well"');
});

test("a script's wrong line has its number", async () => {
  const { out, code } = await script(['--json'], ['status core', 'force cor 1V']);
  expect([code, linesOf(out).at(-1)]).toEqual([
    1,
    { ...failure('force', 'failed', /no channel called "cor"/), line: 2 },
  ]);
});
