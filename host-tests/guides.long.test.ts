// Follows each guide from top to bottom, with one simulated board in place of the serial port.
//
// - A block that opens with `# NAME` or `// NAME` is written to that file.
// - In a `console` block, each `$` line is run and its output compared. `...` skips any lines.
// - `$ echo $?` shows the exit code of the line before, which must otherwise be 0.
// - `<!-- board: NAME -->` connects a fresh simulation of that board.
// - `<!-- meanwhile: COMMAND; COMMAND -->` injects faults or waits, in the words of a `sim` script.
// - `flash` is a dry run.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, expect, test, vi } from 'vitest';
import { findSimulated } from '../tools/cli/sim/boards.js';
import { bootSimulation, openSimulated } from '../tools/device/simulated.js';
import { INJECTIONS } from '../tools/sim/inject.js';
import { durationMs } from '../tools/words/durations.js';
import { railkeeper, ROOT, scratchFolder } from './cli/bench.js';

const GUIDES = join(ROOT, 'docs/guides');
const PIECES = /^```(\w*)\n([^]*?)^```|^<!-- (board|meanwhile): (.*) -->/gm;
const SETTLE = 'wait 200ms';

let sim;
vi.mock('../tools/device/serial.js', () => ({
  openSerial: () => openSimulated(sim, { pace: 'virtual' }),
}));

async function connect(name) {
  const { board, code } = await findSimulated(name);
  sim = bootSimulation(board, code);
  sim.run(1000);
}

function inject(command) {
  const [name, ...words] = command.split(' ');
  if (name === 'wait') sim.run(durationMs(words[0]));
  else INJECTIONS.find(({ usage }) => usage.split(' ')[0] === name).apply(sim, words);
}

async function runLine(line) {
  const [, command, redirect, file] = line.match(/^railkeeper (.*?)(?: ([<>]) (\S+))?$/);
  const args = command.split(' ');
  if (redirect === '<') {
    const cli = join(ROOT, 'dist/tools/cli/main.js');
    const options = { input: readFileSync(file), encoding: 'utf8' };
    const { stdout, stderr, status } = spawnSync(process.execPath, [cli, ...args], options);
    return { text: stdout + stderr, code: status };
  }
  if (args[0] === 'flash') args.push('--dry-run');
  const { out, err, code } = await railkeeper(...args);
  if (redirect === '>') writeFileSync(file, out);
  return { text: redirect ? err : out + err, code };
}

/** Noise and timing move the measured figures, and with them the columns. Whole counts stay. */
const shapeOf = (text) =>
  text
    .replace(/\d{4}-\d\d-\d\d[ T][\d:.]+/g, 'DATE')
    .replace(/\d+\.\d+|\d+(?= (?:ms|us|mV)\b)|(?<= -)\d+(?= +-?\d)/g, '#')
    .replace(/ +/g, ' ')
    .replace(/^ | $/gm, '');

/** Matches the whole of what a command prints, by what a guide shows of it. */
function patternOf(shown) {
  const lines = shapeOf(shown).split('\n').slice(0, -1);
  const escaped = (line) => line.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&');
  return new RegExp(
    `^${lines.map((it) => (it === '...' ? '(?:.*\n)*?' : `${escaped(it)}\n`)).join('')}$`,
  );
}

/** Gives the number of commands that it ran. */
async function followSession(block) {
  const commands = [...block.matchAll(/^\$ (.*)\n((?:(?!\$ ).*\n)*)/gm)];
  for (const [index, [, line, shown]] of commands.entries()) {
    if (line === 'echo $?') continue;
    const [, next, itsOutput] = commands[index + 1] ?? [];
    const { text, code } = await runLine(line);
    expect.soft(shapeOf(text), line).toMatch(patternOf(shown));
    expect.soft(code, line).toBe(next === 'echo $?' ? Number(itsOutput) : 0);
  }
  return commands.length;
}

beforeEach(() => {
  sim = undefined;
  process.chdir(scratchFolder());
  return () => process.chdir(ROOT);
});

test.each(readdirSync(GUIDES))('the commands of %s print what it shows', async (guide) => {
  let commands = 0;
  const page = readFileSync(join(GUIDES, guide), 'utf8');
  for (const [, language, block, note, words] of page.matchAll(PIECES)) {
    if (note === 'board') await connect(words);
    else if (note) [...words.split('; '), SETTLE].forEach(inject);
    else if (language === 'console') commands += await followSession(block);
    else writeFileSync(block.match(/^(?:#|\/\/) (\S+)\n/)[1], block);
  }
  expect(commands).toBeGreaterThan(4);
  expect(sim.breaches).toEqual([]);
});

test("the README's commands work in order", async () => {
  writeFileSync('nothing', '');
  const page = readFileSync(join(ROOT, 'README.md'), 'utf8');
  const results = [];
  for (const [, words] of page.matchAll(/^npx (railkeeper [^#\n]*)/gm)) {
    const line = words.trim();
    results.push(await runLine(line.includes(' sim ') ? `${line} < nothing` : line));
    if (line.includes(' flash ')) await connect('board.yaml');
  }
  expect(results.map(({ code }) => code)).toEqual([0, 0, 0, 0, 0, 0]);
  expect(results[2].text).toMatch(/core +ok/);
  expect(results[5].text).toContain('0 failed');
  expect(existsSync('image/app.js')).toBe(true);
}, 300_000);
