/** The other people's programs that put an image on an ESP32. */
import { spawn } from 'node:child_process';
import { existsSync, realpathSync } from 'node:fs';
import { resolve } from 'node:path';
import type { McuName } from '../board/board.js';
import { sdkTarget } from './moddable.js';
import type { Target } from './targets.js';

/** A command that runs in the image's folder. */
export interface Step {
  words: string[];
  environment?: Record<string, string>;
}

export const WINDOWS = process.platform === 'win32';

/** The SDK's makefiles hand the port to a shell without quotes. */
const PLAIN_WORD = /^[\w@+=:,./][\w@+=:,./-]*$/;

const ESPRUINO_SETTINGS = [
  // To Storage, where function bodies take no RAM.
  'SAVE_ON_SEND=1',
  // With 2, the command would use tokens that Espruino 2v25 cannot read.
  'PRETOKENISE=1',
  // It would fetch a description of the board, and any module that it missed, from its own site.
  'BOARD_JSON_URL=.',
  'MODULE_URL=.',
];

/** What the espruino command then looks for beside the image. It only warns if that is missing. */
export const ESPRUINO_BOARD_FILE = {
  name: 'ESP32.json',
  text: JSON.stringify({ info: { builtin_modules: ['Flash', 'Storage', 'Wifi'] } }),
};

export const quoted = (word: string): string =>
  /^[\w@+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;

export function spell({ words, environment = {} }: Step): string {
  const settings = Object.entries(environment).map(([name, value]) => `${name}=${quoted(value)}`);
  return [...settings, ...words.map(quoted)].join(' ');
}

/** The espruino command opens only the names that it lists, so it cannot be given a link. */
export function portForTool(target: Target, name: string): string {
  let port = WINDOWS || name === '' ? name : resolve(name);
  if (target === 'espruino' && !WINDOWS && existsSync(port)) port = realpathSync(port);
  if (PLAIN_WORD.test(port)) return port;
  throw new Error(
    `The upload tools cannot take the port ${JSON.stringify(name)}. ` +
      'Use a name such as /dev/ttyUSB0 or COM3.',
  );
}

export function uploadSteps(target: Target, portName: string, mcu: McuName = 'esp32'): Step[] {
  const port = portForTool(target, portName);
  if (target === 'espruino') {
    const settings = ESPRUINO_SETTINGS.flatMap((it) => ['--config', it]);
    return [{ words: ['espruino', '--no-ble', '-p', port, '-b', '115200', ...settings, 'app.js'] }];
  }
  // Without -d this is a release build, which leaves UART0 to the console. The default goal would
  // end in a serial monitor that never exits.
  const mcconfig = ['mcconfig', '-m', '-p', sdkTarget(mcu), '-o', '.', '-t'];
  return [
    { words: [...mcconfig, 'build'] },
    { words: [...mcconfig, 'deploy'], environment: { UPLOAD_PORT: port } },
  ];
}

/** Shows the program's output as it comes, and returns it too. */
export function runStep(step: Step, folder: string, stop?: AbortSignal): Promise<string> {
  const [program, ...words] = step.words;
  const child = spawn(program, words, {
    cwd: folder,
    env: { ...process.env, ...step.environment },
    stdio: ['ignore', 'pipe', 'pipe'],
    // Both tools are batch files there.
    shell: WINDOWS,
    signal: stop,
  });
  let output = '';
  for (const name of ['stdout', 'stderr'] as const) {
    child[name].setEncoding('utf8').on('data', (text: string) => {
      output += text;
      process[name].write(text);
    });
  }
  return new Promise((done, reject) => {
    child.on('error', (error) => {
      if (!stop?.aborted) reject(new Error(`${program} did not start: ${error.message}`));
    });
    child.on('close', (code, signal) => {
      const failure = `${program} failed (${signal ?? `exit code ${code}`}). See its output above.`;
      if (stop?.aborted) reject(new Error('The upload was interrupted.'));
      else if (code === 0) done(output);
      else reject(new Error(failure));
    });
  });
}
