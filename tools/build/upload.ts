/** The other people's programs that put an image on an ESP32, and what they need. */
import { spawnSync } from 'node:child_process';
import { accessSync, constants, existsSync, statSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';
import type { Target } from './targets.js';

/** A command that runs in the image's folder. */
export interface Step {
  words: string[];
  environment?: Record<string, string>;
}

const WINDOWS = process.platform === 'win32';

/** The SDK's makefiles hand the port to a shell without quotes. */
const PLAIN_WORD = /^[\w@+=:,./][\w@+=:,./-]*$/;

export const quoted = (word: string): string =>
  /^[\w@+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;

export function spell({ words, environment = {} }: Step): string {
  const settings = Object.entries(environment).map(([name, value]) => `${name}=${quoted(value)}`);
  return [...settings, ...words.map(quoted)].join(' ');
}

export function uploadSteps(target: Target, portName: string): Step[] {
  const port = WINDOWS || portName === '' ? portName : resolve(portName);
  if (!PLAIN_WORD.test(port)) {
    throw new Error(
      `The upload tools cannot take the port ${JSON.stringify(portName)}. ` +
        'Use a name such as /dev/ttyUSB0 or COM3.',
    );
  }
  if (target === 'espruino') {
    const settings = ['SAVE_ON_SEND=1', 'PRETOKENISE=2'].flatMap((it) => ['--config', it]);
    return [{ words: ['espruino', '--no-ble', '-p', port, '-b', '115200', ...settings, 'app.js'] }];
  }
  // Without -d this is a release build, which leaves UART0 to the console. The default goal would
  // end in a serial monitor that never exits.
  const mcconfig = ['mcconfig', '-m', '-p', 'esp32', '-o', '.', '-t'];
  return [
    { words: [...mcconfig, 'build'] },
    { words: [...mcconfig, 'deploy'], environment: { UPLOAD_PORT: port } },
  ];
}

function isOnPath(program: string): boolean {
  const endings = WINDOWS ? ['.exe', '.cmd', '.bat'] : [''];
  return (process.env.PATH ?? '')
    .split(delimiter)
    .some((folder) => endings.some((ending) => existsSync(join(folder, program + ending))));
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
    !isFolder('IDF_PATH') && 'IDF_PATH does not name a folder. Install ESP-IDF 6.0.',
    !isOnPath('idf.py') && !WINDOWS && "idf.py is not on PATH. Source ESP-IDF's export.sh.",
  ].filter(Boolean);
  if (missing.length) throw new Error(missing.join('\n'));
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

export function runStep(step: Step, folder: string): void {
  const [program, ...words] = step.words;
  const { error, status, signal } = spawnSync(program, words, {
    cwd: folder,
    env: { ...process.env, ...step.environment },
    stdio: ['ignore', 'inherit', 'inherit'],
    // Both tools are batch files there.
    shell: WINDOWS,
  });
  if (error) throw new Error(`${program} did not start: ${error.message}`);
  if (status !== 0) {
    throw new Error(
      `${program} failed (${signal ?? `exit code ${status}`}). See its output above.`,
    );
  }
}
