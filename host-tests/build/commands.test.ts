/** `railkeeper build` and `railkeeper flash`, with scripts in place of the upload tools. */
import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { reachPrompt } from '../../tools/build/prompt.js';
import type { Link, LinkListener } from '../../tools/device/link.js';
import { boardOnPort, hasTerminal, railkeeper, scratchFolder } from '../cli/bench.js';

afterEach(() => void vi.unstubAllEnvs());

/** Tools that note their arguments, their port and their folder's files, then run `then`. */
function installTools(then = '') {
  const folder = scratchFolder();
  const log = join(folder, 'log');
  for (const name of ['espruino', 'mcconfig', 'idf.py']) {
    const script = `#!/bin/sh\necho "${name} $* [$UPLOAD_PORT]" *.js >> '${log}'\n${then}\n`;
    writeFileSync(join(folder, name), script, { mode: 0o755 });
  }
  vi.stubEnv('PATH', folder + delimiter + process.env.PATH);
  vi.stubEnv('MODDABLE', folder);
  vi.stubEnv('IDF_PATH', folder);
  vi.stubEnv('UPLOAD_PORT', '');
  return () => (existsSync(log) ? readFileSync(log, 'utf8').trim().split('\n') : []);
}

const flash = (target: string, port: string, ...more: string[]) =>
  railkeeper('flash', 'demo', '--target', target, '--port', port, ...more);

describe('build', () => {
  test.each([
    ['espruino', 'app.js'],
    ['moddable', 'main.js'],
  ])('for %s writes %s and prints its size', async (target, name) => {
    const out = join(scratchFolder(), 'new folder');
    const result = await railkeeper('build', 'demo', '--target', target, '--out', out);
    expect(result.code).toBe(0);
    expect(result.out).toContain(`${statSync(join(out, name)).size.toLocaleString('en-US')} bytes`);
  });

  test('writes nothing for a bad board or an unknown runtime', async () => {
    const folder = scratchFolder();
    const [board, out] = [join(folder, 'board.yaml'), join(folder, 'out')];
    writeFileSync(board, 'chips: 3');
    expect((await railkeeper('build', board, '-t', 'espruino', '-o', out)).code).toBe(1);
    expect((await railkeeper('build', 'demo', '-t', 'arduino', '-o', out)).err).toContain(
      'moddable',
    );
    expect(existsSync(out)).toBe(false);
  });
});

describe('flash', () => {
  test('--dry-run prints the commands, and needs no tool and no port', async () => {
    const calls = installTools();
    const espruino = await flash('espruino', '/dev/ttyUSB9', '--dry-run');
    expect(espruino.out).toMatch(/^espruino .*-p \/dev\/ttyUSB9 .*SAVE_ON_SEND=1.* app\.js$/m);
    const moddable = await flash('moddable', '/dev/ttyUSB9', '--dry-run');
    expect(moddable.out).toMatch(/^UPLOAD_PORT=\/dev\/ttyUSB9 mcconfig .*-t deploy$/m);
    expect([espruino.code, moddable.code, calls()]).toEqual([0, 0, []]);
  });

  test('says what to install when a tool is missing', async () => {
    for (const name of ['PATH', 'MODDABLE', 'IDF_PATH']) vi.stubEnv(name, '');
    expect((await flash('espruino', '/dev/null')).err).toContain('npm install -g espruino');
    expect((await flash('moddable', '/dev/null')).err).toMatch(/Moddable SDK[^]*ESP-IDF/);
  });

  test('runs no tool for a port that is missing, is a file, or would not survive a shell', async () => {
    const calls = installTools();
    const file = join(scratchFolder(), 'notes');
    expect((await flash('moddable', file)).err).toContain('Check the cable');
    writeFileSync(file, '');
    expect((await flash('moddable', file)).err).toContain('is not a serial port');
    expect((await flash('moddable', '/dev/tty USB0')).err).toContain('cannot take the port');
    expect(calls()).toEqual([]);
  });
});

describe.skipIf(!hasTerminal)('flash, with a board on a pseudo-terminal,', () => {
  test('builds a release with mcconfig, deploys it and says who answers', async () => {
    const { port } = await boardOnPort('demo');
    const calls = installTools();
    const result = await flash('moddable', port.path);
    expect(calls()).toEqual([
      'mcconfig -m -p esp32 -o . -t build [] esp32.js main.js',
      `mcconfig -m -p esp32 -o . -t deploy [${port.path}] esp32.js main.js`,
    ]);
    expect(result.out).toMatch(/runs Railkeeper .* for demo .*\n {2}u1: ready/);
    expect(result.code).toBe(0);
  });

  test('asks Espruino for its prompt before the upload', async () => {
    const { port, wire } = await boardOnPort('demo');
    wire.filter = (text) => (port.heard.endsWith('//repl\n') ? '\r\n>' : text);
    const calls = installTools();
    const result = await flash('espruino', port.path);
    expect(port.heard).toMatch(/^\/\/repl\n/);
    expect(calls()).toEqual([expect.stringMatching(/^espruino .* app\.js$/)]);
    expect(result.code).toBe(0);
  });

  test('fails when the tool succeeds and another image answers', async () => {
    const { port } = await boardOnPort('standalone');
    installTools();
    const result = await flash('moddable', port.path);
    expect(result.err).toMatch(/did not take.*standalone.*demo/);
    expect(result.code).toBe(1);
  });

  test('deploys nothing after a build that failed', async () => {
    const { port } = await boardOnPort('demo');
    const calls = installTools('exit 2');
    expect((await flash('moddable', port.path)).err).toContain('mcconfig failed (exit code 2)');
    expect(calls()).toHaveLength(1);
  });

  test('deploys nothing if the port went away during the build', async () => {
    const { port } = await boardOnPort('demo');
    const calls = installTools(`ln -sf '${port.path}.gone' '${port.path}'`);
    expect((await flash('moddable', port.path)).err).toContain('does not exist');
    expect(calls()).toHaveLength(1);
  });
});

test('a port with no Espruino on it is given up, and closed', async () => {
  let listener: LinkListener;
  const link: Link = {
    name: 'port',
    open: (given) => (listener = given).opened(),
    write: () => listener.received('{"message":"a > b"}\n'),
    after: (_ms, run) => (setImmediate(run), () => {}),
    close: vi.fn(async () => {}),
  };
  await expect(reachPrompt(link)).rejects.toThrow('shows no Espruino prompt');
  expect(link.close).toHaveBeenCalled();
});
