/** `railkeeper build` and `railkeeper flash`, with scripts in place of the upload tools. */
import {
  existsSync,
  mkdirSync,
  readFileSync,
  realpathSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { delimiter, join } from 'node:path';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { findBoard } from '../../tools/cli/sim/boards.js';
import { bootSimulation } from '../../tools/device/simulated.js';
import { boardOnPort, cable, eventually, hasTerminal } from '../cli/bench.js';
import { railkeeper, scratchFolder } from '../cli/bench.js';
import { fakeEspruino } from './fake-espruino.js';

afterEach(() => void vi.unstubAllEnvs());

/** Tools that note their arguments, their port and their folder's files, then run `then`. */
function installTools(then = '', idfVersion = '6.0.2') {
  const folder = scratchFolder();
  const log = join(folder, 'log');
  for (const name of ['espruino', 'mcconfig', 'idf.py']) {
    const script = `#!/bin/sh\necho "${name} $* [$UPLOAD_PORT]" *.js >> '${log}'\n${then}\n`;
    writeFileSync(join(folder, name), script, { mode: 0o755 });
  }
  const cmake = ['MAJOR', 'MINOR', 'PATCH'].map(
    (part, at) => `set(IDF_VERSION_${part} ${idfVersion.split('.')[at]})`,
  );
  mkdirSync(join(folder, 'tools/cmake'), { recursive: true });
  if (idfVersion) writeFileSync(join(folder, 'tools/cmake/version.cmake'), cmake.join('\n'));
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

  test('for espruino says how many variables the image needs, and warns if they are too many', async () => {
    const build = (board) => railkeeper('build', board, '-t', 'espruino', '-o', scratchFolder());
    const [small, large] = [await build('standalone'), await build('eight-chips')];
    expect(small.out).toMatch(/Needs up to [45],\d{3} variables.* 5,560/);
    expect([small.err, large.code]).toEqual(['', 0]);
    expect(large.err).toMatch(/may run out of memory.*--target moddable/);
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

  test.each([
    ['6.0.1', '', 'ESP-IDF 6.0.1 is too old'],
    ['5.10.3', '', 'ESP-IDF 5.10.3 is too old'],
    ['', 'echo ESP-IDF v6.0-dirty', 'ESP-IDF 6.0.0 is too old'],
    ['', '', 'does not tell its version'],
    ['6.0.10', '', 'Check the cable'],
    ['6.1.0', '', 'ESP-IDF 6.1.0 is too new'],
    ['7.0.2', '', 'ESP-IDF 7.0.2 is too new'],
  ])('with ESP-IDF "%s" and an idf.py that runs "%s", says: %s', async (version, then, cause) => {
    installTools(then, version);
    expect((await flash('moddable', join(scratchFolder(), 'none'))).err).toContain(cause);
  });

  test.each([
    ['esp32-s3', 'esp32/esp32s3'],
    ['esp32-c3', 'esp32/esp32c3'],
  ])("builds for an %s with the SDK's target %s", async (mcu, target) => {
    const board = join(scratchFolder(), 'board.yaml');
    writeFileSync(
      board,
      `{ name: b, mcu: ${mcu}, buses: { main: { sda: 5, scl: 6 } }, chips: { u1: { address: 0x60 } },
         rails: { core: { input: VMON1, nominal: 1 V, under: 5 %, over: 5 % } } }`,
    );
    const { out } = await railkeeper('flash', board, '-t', 'moddable', '-p', 'COM3', '--dry-run');
    expect(out.match(/(?<=mcconfig -m -p )\S+/g)).toEqual([target, target]);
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
      'mcconfig -m -p esp32 -o . -t build [] esp32.js main.js preload.js',
      `mcconfig -m -p esp32 -o . -t deploy [${port.path}] esp32.js main.js preload.js`,
    ]);
    expect(result.out).toMatch(/runs Railkeeper .* for demo .*\n {2}u1: ready/);
    expect(result.code).toBe(0);
  });

  test('ends with doctor, and fails if no chip answers', async () => {
    const { port, sim } = await boardOnPort('demo');
    installTools();
    sim.bus().chips.pop();
    const oneLeft = await flash('moddable', port.path);
    expect([oneLeft.code, oneLeft.out]).toEqual([0, expect.stringMatching(/fail +u2 +identity/i)]);
    sim.bus().chips.pop();
    const noneLeft = await flash('moddable', port.path);
    expect([noneLeft.code, noneLeft.err]).toEqual([4, expect.stringContaining('no chip answers')]);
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

describe.skipIf(!hasTerminal)('flash, with Espruino on a pseudo-terminal,', () => {
  /** The port's name is a link. `afterUpload` answers once the tool has run, until `//repl`. */
  async function moduleOnPort(then: string, afterUpload?: (text: string) => void) {
    const module = fakeEspruino({ firmware: 'old' });
    const calls = installTools(then);
    let uploaded = false;
    const port = await cable((text) => {
      if (afterUpload && !uploaded && calls().some((call) => call.includes('-b 115200'))) {
        uploaded = true;
        module.files.set('.bootcde', 'new');
        module.load();
      }
      module.type(text);
      if (module.running === 'new') afterUpload!(text);
    });
    module.send = port.send;
    /** The board gets the last line a moment after the command has ended. */
    const runs = (firmware: string) => eventually(() => expect(module.running).toBe(firmware));
    return { port, calls, runs };
  }

  test('gives the tool the real name of the port, and ends with doctor', async () => {
    const sim = bootSimulation(await findBoard('demo'));
    const { port, calls, runs } = await moduleOnPort('', (text) => {
      sim.type(text);
      sim.run(3000);
    });
    sim.onOutput(port.send);
    const result = await flash('espruino', port.path);
    expect(calls().at(-1)).toContain(` -p ${realpathSync(port.path)} `);
    expect(calls().at(-1)).toContain('PRETOKENISE=1');
    expect([result.code, result.out]).toEqual([0, expect.stringContaining(' 0 failed')]);
    await runs('new');
  });

  test.each([
    ['PORTS:\\n  /dev/ttyACM7  (Arduino)', 'It lists /dev/ttyACM7'],
    ['Error: No Ports Found', 'serialport package may be missing'],
  ])('leaves the firmware alone if the tool lists "%s"', async (list, advice) => {
    const { port } = await moduleOnPort(`printf '${list}\\n'`);
    expect((await flash('espruino', port.path)).err).toContain(advice);
    expect(port.heard).toBe('');
  });

  test('brings the old firmware back when the tool cannot connect and exits with 0', async () => {
    const { port, runs } = await moduleOnPort('echo "Unable to connect!" >&2');
    const result = await flash('espruino', port.path);
    expect(result.err).toMatch(/upload failed: Unable to connect!\n.*started again/);
    expect(result.code).toBe(1);
    await runs('old');
  });

  test('brings it back when the new image runs out of memory, and says that', async () => {
    const fatal = '\n{"type":"fatal","error":"out-of-memory","message":"It does not fit."}\n';
    const { port, runs } = await moduleOnPort('', () => port.send(fatal));
    expect((await flash('espruino', port.path)).err).toContain('stopped: It does not fit.');
    await runs('old');
  });
});
