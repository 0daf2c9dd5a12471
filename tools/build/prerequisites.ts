/** What an upload needs on the host. All of it is checked before a running firmware is stopped. */
import { spawnSync } from 'node:child_process';
import { accessSync, constants, existsSync, readFileSync, statSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import type { Target } from './targets.js';
import { WINDOWS } from './upload.js';

/** Before this, clearing a stuck I2C bus can crash the ESP32 (espressif/esp-idf 18438). */
const OLDEST_IDF = '6.0.2';
/** The SDK's build stops at any other (its versionCheck.py). */
const IDF_SERIES = '6.0.';
const WANTED_IDF = `ESP-IDF ${OLDEST_IDF} or a later ${IDF_SERIES}x`;

const QUESTION_MS = 30_000;

function isOnPath(program: string): boolean {
  const endings = WINDOWS ? ['.exe', '.cmd', '.bat'] : [''];
  return (process.env.PATH ?? '')
    .split(delimiter)
    .some((folder) => endings.some((ending) => existsSync(join(folder, program + ending))));
}

/** Everything that a program prints, whether or not it succeeds. */
function outputOf(program: string, ...words: string[]): string {
  const options = { encoding: 'utf8', shell: WINDOWS, timeout: QUESTION_MS } as const;
  const { stdout, stderr } = spawnSync(program, words, options);
  return `${stdout ?? ''}\n${stderr ?? ''}`;
}

function idfVersion(folder: string): string | undefined {
  const file = join(folder, 'tools/cmake/version.cmake');
  const found = existsSync(file)
    ? /MAJOR (\d+)[^]*?MINOR (\d+)[^]*?PATCH (\d+)/.exec(readFileSync(file, 'utf8'))
    : /v(\d+)\.(\d+)(?:\.(\d+))?/.exec(outputOf('idf.py', '--version'));
  return found ? `${found[1]}.${found[2]}.${found[3] ?? 0}` : undefined;
}

function checkIdfVersion(folder: string): void {
  const version = idfVersion(folder);
  const advice = `Install ${WANTED_IDF}, and source its export.sh.`;
  if (!version) throw new Error(`The ESP-IDF in ${folder} does not tell its version. ${advice}`);
  if (version.localeCompare(OLDEST_IDF, 'en', { numeric: true }) < 0) {
    throw new Error(
      `ESP-IDF ${version} is too old: clearing a stuck I2C bus can crash the ESP32. ${advice}`,
    );
  }
  if (!version.startsWith(IDF_SERIES)) {
    throw new Error(`ESP-IDF ${version} is too new for Moddable SDK 8.2.3. ${advice}`);
  }
}

/** The program, and its word for writing, which version 5 has respelt. */
export function findEsptool(): [string, string] {
  const program = ['esptool', 'esptool.py'].find(isOnPath);
  if (!program) throw new Error('esptool is not on PATH. Install it: pip install esptool');
  const isOld = /^[1-4]\.\d/m.test(outputOf(program, 'version'));
  return [program, isOld ? 'write_flash' : 'write-flash'];
}

export function checkTools(target: Target): void {
  if (target === 'espruino') {
    if (isOnPath('espruino')) return;
    throw new Error('The espruino command is not on PATH. Install it: npm install -g espruino');
  }
  const isFolder = (name: string): boolean => existsSync(process.env[name] ?? '');
  const missing = [
    !isFolder('MODDABLE') && 'MODDABLE does not name a folder. Install Moddable SDK 8.2.3.',
    !isOnPath('mcconfig') && "mcconfig is not on PATH. Build the SDK's tools and add their folder.",
    !isFolder('IDF_PATH') && `IDF_PATH does not name a folder. Install ${WANTED_IDF}.`,
    !isOnPath('idf.py') && !WINDOWS && "idf.py is not on PATH. Source ESP-IDF's export.sh.",
  ].filter(Boolean);
  if (missing.length) throw new Error(missing.join('\n'));
  checkIdfVersion(process.env.IDF_PATH!);
}

/** Given a port that is not there, the Moddable SDK flashes any other ESP32 that it can find. */
export function checkPort(port: string): void {
  if (WINDOWS) return;
  if (!existsSync(port)) {
    throw new Error(`${port} does not exist. Check the cable, the USB driver and the port's name.`);
  }
  if (!statSync(port).isCharacterDevice()) throw new Error(`${port} is not a serial port.`);
  try {
    accessSync(port, constants.R_OK | constants.W_OK);
  } catch {
    throw new Error(`You may not open ${port}. Join the group that owns it (often dialout).`);
  }
}

/** Given a port that it does not list, the espruino command uploads nothing and exits with 0. */
export function checkEspruinoSees(port: string): void {
  const output = outputOf('espruino', '--no-ble', '--list');
  // A version that words its list in another way gets the benefit of the doubt.
  if (!/^PORTS:|No Ports Found/m.test(output)) return;
  const listed = [...output.matchAll(/^ {2}(\S+) {2}\(/gm)].map(([, name]) => name);
  if (listed.some((name) => name.toLowerCase() === port.toLowerCase())) return;
  const advice = listed.length
    ? `It lists ${listed.join(', ')}: use one of those.`
    : 'It lists none. Its optional serialport package may be missing: npm install -g espruino';
  throw new Error(`The espruino command cannot open ${port}. ${advice}`);
}
