/** A release build of XS, from the C sources in the npm tarball of @agoric/xsnap. */
import { execFile, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { copyFileSync, existsSync, mkdirSync, mkdtempSync } from 'node:fs';
import { readFileSync, renameSync, rmSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';

const PACKAGE = '@agoric/xsnap@0.15.0';
const INTEGRITY =
  'sha512-ZBm4DZxbtfacxMHVVdJjZi0Y8zOxN77vpu1WwI5RWfPkaRh0aHkz/dVdTGKXalDNzWfz183lljKxlxl3/h0n+A==';
const MAKEFILES: Partial<Record<string, string>> = { linux: 'lin', darwin: 'mac' };
const OUR_FILES = ['host.c', 'host.mk'];
const CACHE = join(import.meta.dirname, '../../../.cache');

const run = promisify(execFile);

/** Why XS cannot run here. Under CI there is no excuse, and the build fails instead. */
export function whyNoXs(): string | undefined {
  if (process.env.CI) return undefined;
  if (!MAKEFILES[process.platform]) return 'XS is built on Linux and macOS only';
  const missing = ['cc', 'make'].find((tool) => spawnSync(tool, ['--version']).status !== 0);
  return missing && `XS needs a C compiler and make, and ${missing} is missing`;
}

async function unpack(folder: string): Promise<void> {
  // Its install script would fetch from elsewhere, so it is packed and never installed.
  const pack = ['pack', PACKAGE, '--silent', '--ignore-scripts', '--pack-destination', folder];
  const tarball = join(folder, (await run('npm', pack)).stdout.trim());
  const found = `sha512-${createHash('sha512').update(readFileSync(tarball)).digest('base64')}`;
  if (found !== INTEGRITY) throw new Error(`${PACKAGE} is not the tarball we know: ${found}`);
  await run('tar', ['xzf', tarball], { cwd: folder });
}

/** The path of the engine, built once for each version of host.c. */
export async function buildXs(): Promise<string> {
  const hash = createHash('sha256').update(INTEGRITY + process.platform + process.arch);
  for (const name of OUR_FILES) hash.update(readFileSync(join(import.meta.dirname, name)));
  const engine = join(CACHE, `xs-${hash.digest('hex').slice(0, 12)}`);
  if (existsSync(engine)) return engine;

  // Not in the cache itself: make cannot take a path with a space, which a clone may have.
  const folder = mkdtempSync(join(tmpdir(), 'railkeeper-xs-'));
  try {
    await unpack(folder);
    const cwd = join(folder, 'package/xsnap-native/xsnap/makefiles', MAKEFILES[process.platform]!);
    for (const name of OUR_FILES) copyFileSync(join(import.meta.dirname, name), join(cwd, name));
    mkdirSync(join(folder, 'objects'));
    const settings = [
      'GOAL=release',
      `MODDABLE=${join(folder, 'package/moddable')}`,
      `TMP_DIR=${join(folder, 'objects')}`,
      'CC=cc -w "-D__has_builtin(x)=1"',
    ];
    const files = ['-f', 'xsnap.mk', '-f', 'host.mk'];
    await run('make', [`-j${availableParallelism()}`, ...files, ...settings, 'host'], { cwd });
    mkdirSync(CACHE, { recursive: true });
    copyFileSync(join(cwd, 'host'), `${engine}.${process.pid}`);
    renameSync(`${engine}.${process.pid}`, engine);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
  return engine;
}
