// Follows each guide from top to bottom, with one simulated board in place of the serial port.
//
// - A block that opens with `# NAME` or `// NAME` is written to that file.
// - In a `console` block, each `$` line is run and its output compared. `...` skips any lines.
// - `$ echo $?` shows the exit code of the line before, which must otherwise be 0.
// - `<!-- board: NAME -->` connects a fresh simulation of that board.
// - `<!-- meanwhile: COMMAND; COMMAND -->` injects faults or waits, in the words of a `sim` script.
// - `<!-- blank: NAME -->` does the same as `board`, with a unit that has no board file.
// - `<!-- prompt -->` has the guide followed a second time, from there on at the prompt of `railkeeper sim`.
// - A `diff` block edits the file that its first line names.
// - An `sh` block needs a toolchain, and is not run. `<!-- linked: FOLDER -->` puts a stand-in for its result there.
// - `flash` is a dry run, after which the simulated unit restarts into that image.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { findSimulated } from '../tools/cli/sim/boards.js';
import { Session } from '../tools/cli/sim/session.js';
import { logSupplies } from '../tools/cli/sim/supplies.js';
import { bootSimulation, openSimulated, reflash } from '../tools/device/simulated.js';
import { INJECTIONS } from '../tools/sim/inject.js';
import { Recording } from '../tools/sim/recording.js';
import { durationMs } from '../tools/words/durations.js';
import { filesOf, project } from './build/linked.js';
import { captured, railkeeper, ROOT, scratchFolder } from './cli/bench.js';

const GUIDES = join(ROOT, 'docs/guides');
const PIECES =
  /^```(\w*)\n([^]*?)^```|^<!-- (board|blank|prompt|linked|meanwhile)(?:: (.*))? -->/gm;
const SETTLE = 'wait 200ms';

const read = (guide) => readFileSync(join(GUIDES, guide), 'utf8');

let sim;
let simName;
let session;
let pace;
vi.mock('../tools/device/serial.js', () => ({
  openSerial: () => openSimulated(sim, { pace }),
}));

async function connect(name, isBlank = false) {
  const { board, code } = await findSimulated(name);
  sim = bootSimulation(board, code, isBlank);
  simName = name;
  sim.run(1000);
}

/** From here on, what the guide sends to the port is typed at the prompt of `railkeeper sim`. */
async function openPrompt() {
  session = new Session(new Recording(sim), logSupplies(sim), false);
  session.announce = () => {};
  onTestFinished(() => session.close());
  await session.device.connected();
}

function inject(command) {
  const [name, ...words] = command.split(' ');
  if (name === 'wait') sim.run(durationMs(words[0]));
  else INJECTIONS.find(({ usage }) => usage.split(' ')[0] === name).apply(sim, words);
}

function edit(diff) {
  const [heading, ...lines] = diff.trimEnd().split('\n');
  const file = heading.slice(' # '.length);
  const [before, after] = ['+', '-'].map((sign) =>
    lines.flatMap((line) => (line[0] === sign ? [] : `${line.slice(1)}\n`)).join(''),
  );
  const text = readFileSync(file, 'utf8');
  expect(text).toContain(before);
  writeFileSync(file, text.replace(before, after));
}

/** A dry run, and then a restart into the image that it would have uploaded. */
async function flash(args) {
  const result = await railkeeper(...args, '--dry-run');
  if (!sim) return result;
  const { board, code } = args[1] === '--image' ? {} : await findSimulated(args[1]);
  reflash(sim, board, code?.app);
  sim.run(1000);
  return result;
}

function runAtPrompt(args) {
  const words = args.toSpliced(args.indexOf('--port'), 2);
  if (words.includes('--run')) return railkeeper(...words, '--sim', simName);
  const line =
    words[0] === 'flash'
      ? `reflash ${words[1] === '--image' ? 'blank' : words[1]}`
      : words.join(' ');
  return captured(async () => (process.exitCode = (await session.run(line)) ? 0 : 1));
}

async function runLine(line) {
  const [, command, redirect, file] = line.match(/^railkeeper (.*?)(?: ([<>]) (\S+))?$/);
  const args = command.match(/"[^"]*"|\S+/g).map((word) => word.replaceAll('"', ''));
  if (redirect === '<') {
    const cli = join(ROOT, 'dist/tools/cli/main.js');
    const options = { input: readFileSync(file), encoding: 'utf8' };
    const { stdout, stderr, status } = spawnSync(process.execPath, [cli, ...args], options);
    return { text: stdout + stderr, code: status };
  }
  pace = args.includes('--run') ? 'real' : 'virtual';
  const isTyped = session && args.includes('--port');
  const { out, err, code } = await (isTyped
    ? runAtPrompt(args)
    : args[0] === 'flash'
      ? flash(args)
      : railkeeper(...args));
  if (redirect === '>') writeFileSync(file, out);
  // The prompt names the command in front of each of its errors.
  return { text: redirect ? err : out + (isTyped ? err.replace(/^apply: /, '') : err), code };
}

/** Noise and timing move the measured figures, and with them the columns. Whole counts stay. */
const shapeOf = (text) =>
  text
    .replace(/\b[\da-f]{8}\b/g, 'FINGERPRINT')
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
  sim = session = undefined;
  process.chdir(scratchFolder());
  return () => process.chdir(ROOT);
});

async function follow(guide, atPrompt) {
  let commands = 0;
  for (const [, language, block, note, words] of read(guide).matchAll(PIECES)) {
    if (note === 'board' || note === 'blank') await connect(words, note === 'blank');
    else if (note === 'prompt') await (atPrompt && openPrompt());
    else if (note === 'linked') project(filesOf(0), words);
    else if (note) [...words.split('; '), SETTLE].forEach(inject);
    else if (language === 'console') commands += await followSession(block);
    else if (language === 'diff') edit(block);
    else if (language !== 'sh') writeFileSync(block.match(/^(?:#|\/\/) (\S+)\n/)[1], block);
  }
  expect(commands).toBeGreaterThan(4);
  expect(sim.breaches).toEqual([]);
}

test.each(readdirSync(GUIDES))('the commands of %s print what it shows', (guide) =>
  follow(guide, false),
);

test.each(readdirSync(GUIDES).filter((guide) => read(guide).includes('<!-- prompt -->')))(
  "the commands of %s print the same at the simulator's prompt",
  (guide) => follow(guide, true),
);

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
