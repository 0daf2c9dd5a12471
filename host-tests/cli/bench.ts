/** The CLI in this process or its own, and a simulated board behind a real pseudo-terminal. */
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { run } from '../../tools/cli/program.js';
import { findBoard } from '../../tools/cli/sim/boards.js';
import { bootSimulation } from '../../tools/device/simulated.js';
import './no-deadlines.js';

export const ROOT = resolve(import.meta.dirname, '../..');
const TERMINAL = join(import.meta.dirname, 'terminal.py');
const CLI = [
  ...[process.execPath, '--import', 'tsx'],
  ...['--import', join(import.meta.dirname, 'no-deadlines.ts')],
  join(ROOT, 'tools/cli/main.ts'),
];

/** The board runs ahead of the wall clock, to keep the tests short. */
const BOARD_MS_PER_TICK = 10;

/** In CI a missing python3 is a failure, not a skip. */
export const hasTerminal =
  Boolean(process.env.CI) || spawnSync('python3', ['-c', 'import termios']).status === 0;

export const eventually = (check) => vi.waitFor(check, { timeout: 60_000, interval: 10 });

export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'railkeeper-cli-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Runs a command line in this process. */
export const railkeeper = (...args) => captured(() => run(args));

/** What `work` prints, and the exit code that it leaves. */
export async function captured(work) {
  const result = { out: '', err: '', code: 0 };
  const spies = [
    vi.spyOn(console, 'log').mockImplementation((text = '') => (result.out += `${text}\n`)),
    vi.spyOn(console, 'error').mockImplementation((text) => (result.err += `${text}\n`)),
    vi.spyOn(process.stdout, 'write').mockImplementation((text) => !!(result.out += text)),
    vi.spyOn(process.stderr, 'write').mockImplementation((text) => !!(result.err += text)),
  ];
  try {
    await work();
    return { ...result, code: process.exitCode ?? 0 };
  } finally {
    for (const spy of spies) spy.mockRestore();
    process.exitCode = undefined;
  }
}

/** Starts a command line as a process, with pipes or on a terminal. Its input stays open. */
export function start(args, { terminal = false, env = {} } = {}) {
  const [file, ...rest] = [
    ...(terminal ? ['python3', TERMINAL, join(scratchFolder(), 'tty')] : []),
    ...CLI,
    ...args,
  ];
  const child = spawn(file, rest, {
    cwd: ROOT,
    env: { ...process.env, TERM: 'xterm', NO_COLOR: '', FORCE_COLOR: undefined, ...env },
  });
  const running = { child, out: '', err: '', exit: once(child, 'close').then(([code]) => code) };
  child.stdout.setEncoding('utf8').on('data', (text) => (running.out += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (running.err += text));
  onTestFinished(() => void (terminal ? child.stdin.end() : child.kill('SIGKILL')));
  return running;
}

/** A serial port whose far end is the test. */
export async function cable(onText) {
  const path = join(scratchFolder(), 'ttyUSB0');
  let helper;
  const port = {
    path,
    /** Everything that the host has sent. */
    heard: '',
    send: (text) => helper?.stdin.write(text, 'latin1'),
    async plug() {
      const next = spawn('python3', [TERMINAL, path]);
      next.stdin.on('error', () => {});
      next.stdout.setEncoding('latin1').on('data', (text) => {
        port.heard += text;
        onText(text, port);
      });
      await once(next.stderr, 'data');
      helper = next;
    },
    async pull() {
      const old = helper;
      helper = undefined;
      if (old) await once(old.stdin.end() && old, 'close');
    },
  };
  await port.plug();
  onTestFinished(port.pull);
  return port;
}

/** The real firmware on a port. `wire.filter` may change what the board sends. */
export async function boardOnPort(name = 'demo') {
  const sim = bootSimulation(await findBoard(name));
  sim.run(1000);
  const port = await cable((text) => sim.type(text));
  const wire = { filter: (text) => text };
  sim.onOutput((text) => port.send(wire.filter(text)));
  const timer = setInterval(() => sim.run(BOARD_MS_PER_TICK), 2);
  onTestFinished(() => clearInterval(timer));
  return { sim, port, wire };
}
