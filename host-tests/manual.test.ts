// Runs the examples of the README and of the pages that have no test of their own beside their code.
// guides.long.test.ts follows the guides, and the README's commands.
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import ts from 'typescript';
import { describe, expect, it } from 'vitest';
import { usage } from '../firmware/console/parse.js';
import { createPort } from '../firmware/console/port.js';
import { createSession } from '../firmware/console/session.js';
import * as priorities from '../firmware/scheduler/priorities.js';
import { createScheduler } from '../firmware/scheduler/scheduler.js';
import { createSimulation } from '../hal/sim/index.js';
import { compileBoard } from '../tools/board/compile.js';
import { ROOT } from './cli/bench.js';
import { demo, start } from './firmware/rig.js';

const read = (page) => readFileSync(join(ROOT, page), 'utf8');
const blocks = (page, language) =>
  [...read(page).matchAll(new RegExp('^```' + language + '\\n([^]*?)^```', 'gm'))].map((m) => m[1]);
const prose = (page) => read(page).replace(/^```[^]*?^```/gm, '');
const node = (args, options) =>
  execFileSync(process.execPath, args, { encoding: 'utf8', ...options });
const runModule = (source) => node(['--input-type=module'], { cwd: ROOT, input: source });

describe('the README', () => {
  it('has a board file on which its vid command works', () => {
    const [text] = blocks('README.md', 'yaml');
    const sim = start(compileBoard(text));
    expect(sim.command(text.match(/`(.*)`/)[1]).done).toMatchObject({ ok: true, millivolts: 950 });
  });
});

describe('the manual', () => {
  const pages = readdirSync(join(ROOT, 'docs'), { recursive: true })
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`);

  /** A page's headings, as GitHub turns them into anchors. */
  const anchorsOf = (page) =>
    [...prose(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
      heading
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );

  it.each(['README.md', ...pages])(
    'links from %s only to files and headings that exist',
    (page) => {
      const broken = [...prose(page).matchAll(/]\(([^)#:]*)(?:#([^)]*))?\)/g)].filter(
        ([, path, anchor]) => {
          const target = path ? join(dirname(page), path) : page;
          return !existsSync(join(ROOT, target)) || (anchor && !anchorsOf(target).includes(anchor));
        },
      );
      expect(broken.map(([link]) => link)).toEqual([]);
    },
  );

  it.each(['README.md', ...pages])('names in %s only source files that exist', (page) => {
    const paths = [...prose(page).matchAll(/`((?:[\w-]+\/)+[\w.-]+\.(?:ts|c|yaml|gz))`/g)];
    const exists = (path) => ['', 'firmware'].some((base) => existsSync(join(ROOT, base, path)));
    expect(paths.map(([, path]) => path).filter((path) => !exists(path))).toEqual([]);
  });

  it("has each page in the README's table, the guides first", () => {
    const listed = [...read('README.md').matchAll(/^\| \[.*?]\((docs\/.*?)\)/gm)].map((m) => m[1]);
    const guides = pages.filter((page) => page.startsWith('docs/guides/'));
    expect(listed.toSorted()).toEqual(pages.toSorted());
    expect(listed.slice(0, guides.length).toSorted()).toEqual(guides.toSorted());
  });

  it('has a simulator example that moves a rail and raises an alarm', () => {
    const output = runModule(blocks('docs/simulator.md', 'js')[0]);
    expect(output).toMatch(/ok: true[^]*kind: 'alarm'[^]*type: 'record'/);
  });

  it('has a conformance example that passes', () => {
    expect(runModule(blocks('docs/hardware.md', 'js')[0])).toMatch(/pass [1-9]\d*\s+. fail 0/);
  });

  it('has a part that blinks, and a command that counts its beats', () => {
    const exports = {};
    for (const block of blocks('docs/architecture.md', 'ts')) {
      const source = ts.transpile(block, { module: ts.ModuleKind.CommonJS });
      new Function('exports', 'require', source)(exports, () => ({ ...priorities, usage }));
    }
    const sim = createSimulation(demo);
    sim.boot((hal) => {
      const scheduler = createScheduler(hal);
      const heartbeat = exports.createHeartbeat(hal, scheduler);
      const port = createPort(hal);
      const session = createSession({ scheduler, port, title: '""', isStarting: () => false });
      session.offer(exports.beatsCommand, { heartbeat });
      hal.onReceive(session.receive);
      scheduler.start(() => {});
    });
    sim.run(1800);
    const levels = sim.pinHistory.filter((change) => change.pin === 2).map((change) => change.high);
    expect(levels.slice(-4)).toEqual([true, false, true, false]);
    expect(sim.command('beats').done).toMatchObject({ ok: true, message: '4 beats' });
    expect(sim.command('beats now').done.error).toBe('usage');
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
