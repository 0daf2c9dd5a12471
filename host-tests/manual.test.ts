// Runs the examples of the README and of the pages that have no test of their own beside their code.
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import ts from 'typescript';
import { describe, expect, it } from 'vitest';
import * as priorities from '../firmware/scheduler/priorities.js';
import { createScheduler } from '../firmware/scheduler/scheduler.js';
import { createSimulation } from '../hal/sim/index.js';
import { compileBoard } from '../tools/board/compile.js';
import { ROOT, scratchFolder } from './cli/bench.js';
import { demo, start } from './firmware/rig.js';

const read = (page) => readFileSync(join(ROOT, page), 'utf8');
const blocks = (page, language) =>
  [...read(page).matchAll(new RegExp('^```' + language + '\\n([^]*?)^```', 'gm'))].map((m) => m[1]);
const node = (args, options) =>
  execFileSync(process.execPath, args, { encoding: 'utf8', ...options });
const runModule = (source) => node(['--input-type=module'], { cwd: ROOT, input: source });

describe('the README', () => {
  it('has a board file on which its vid command works', () => {
    const [text] = blocks('README.md', 'yaml');
    const sim = start(compileBoard(text));
    expect(sim.command(text.match(/`(.*)`/)[1]).done).toMatchObject({ ok: true, millivolts: 950 });
  });

  it('has commands that work in order, as far as they go without a board', () => {
    const cwd = scratchFolder();
    const outputs = [...read('README.md').matchAll(/^npx railkeeper ([^#\n]*)/gm)].map(
      ([, line]) => {
        const args = line.trim().split(' ');
        if (args[0] === 'flash') args.push('--dry-run');
        if (args[0] === 'doctor') args.splice(1, 2, '--sim', 'board.yaml');
        return node([join(ROOT, 'dist/tools/cli/main.js'), ...args], { cwd, input: '' });
      },
    );
    expect(outputs).toHaveLength(6);
    expect(outputs[2]).toMatch(/core +ok/);
    expect(existsSync(join(cwd, 'image/app.js'))).toBe(true);
  });
});

describe('the manual', () => {
  const pages = readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`);

  it.each(['README.md', ...pages])('links from %s only to what exists', (page) => {
    const targets = [...read(page).matchAll(/]\(([^)#:]+)(#[^)]*)?\)/g)].map((match) => match[1]);
    expect(targets.filter((target) => !existsSync(join(ROOT, dirname(page), target)))).toEqual([]);
  });

  it('has each page in the README', () => {
    expect(pages.filter((page) => !read('README.md').includes(`](${page})`))).toEqual([]);
  });

  it('has a simulator example that moves a rail and raises an alarm', () => {
    const output = runModule(blocks('docs/simulator.md', 'js')[0]);
    expect(output).toMatch(/ok: true[^]*kind: 'alarm'[^]*type: 'record'/);
  });

  it('has a conformance example that passes', () => {
    expect(runModule(blocks('docs/hardware.md', 'js')[0])).toMatch(/pass [1-9]\d*\s+. fail 0/);
  });

  it('has a part that blinks', () => {
    const source = ts.transpile(blocks('docs/architecture.md', 'ts')[0], {
      module: ts.ModuleKind.CommonJS,
    });
    const exports = {};
    new Function('exports', 'require', source)(exports, () => priorities);
    const sim = createSimulation(demo);
    sim.boot((hal) => {
      const scheduler = createScheduler(hal);
      exports.createHeartbeat(hal, scheduler);
      scheduler.start(() => {});
    });
    sim.run(1800);
    const levels = sim.pinHistory.filter((change) => change.pin === 2).map((change) => change.high);
    expect(levels.slice(-4)).toEqual([true, false, true, false]);
  });

  it('lists every instruction that the firmware has', () => {
    const table = read('firmware/asc/registers.ts').split('\n\n')[1];
    const codes = [...table.matchAll(/const (\w+) = (0x\w\w)/g)];
    expect(codes).toHaveLength(23);
    for (const [, name, code] of codes) {
      expect(read('docs/chip.md')).toMatch(new RegExp(`\\| ${code}[^|]*\\| ${name}`, 'i'));
    }
  });
});
