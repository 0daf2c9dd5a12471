/** A JavaScript engine that runs in lockstep with the simulator: only one of them runs at a time. */
import { execFileSync, spawn } from 'node:child_process';
import { closeSync, openSync, readFileSync, readSync, rmSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { createContext, runInContext, type Context } from 'node:vm';
import { crc32 } from 'node:zlib';

export type Message = [name: string, ...values: unknown[]];

export interface Serve {
  nowUs(): number;
  answer(request: Message): unknown;
}

/** It starts with its prelude run, and waits for the order `proceed` to run its program. */
export interface Engine {
  order(message: Message): unknown;
  stop(): void;
}

const LENGTH_DIGITS = 6;
/** The host waits without an event loop, so only the system can end an engine that spins. */
const CPU_SECONDS = 900;
/** Or one that fills its log. In blocks of 512 bytes. */
const FILE_BLOCKS = 65_536;

/** Espruino's end of the pipes. XS has the same function in host.c. */
export const ESPRUINO_EXCHANGE = `globalThis.exchange = (() => {
  const from = E.openFile('/dev/fd/3', 'r'), to = E.openFile('/dev/fd/4', 'w');
  return (text) => { to.write(text + '\\n'); return from.read(parseInt(from.read(${LENGTH_DIGITS}), 10)); };
})();`;

/** Node's own pipes are sockets, which block nobody and which Espruino cannot open. */
function openPipe(path: string): { read: number; write: number } {
  execFileSync('mkfifo', [path]);
  const both = openSync(path, 'r+');
  const ends = { read: openSync(path, 'r'), write: openSync(path, 'w') };
  closeSync(both);
  rmSync(path);
  return ends;
}

export function startProcess(command: string[], folder: string, serve: Serve): Engine {
  const [down, up] = [openPipe(join(folder, 'pipe')), openPipe(join(folder, 'pipe'))];
  const logFile = join(folder, 'engine.log');
  const log = openSync(logFile, 'w');
  const limits = `ulimit -t ${CPU_SECONDS}; ulimit -f ${FILE_BLOCKS}`;
  const child = spawn('sh', ['-c', `${limits}; exec "$@"`, 'sh', ...command], {
    cwd: folder,
    stdio: ['ignore', log, log, down.read, up.write],
  });
  [log, down.read, up.write].forEach((descriptor) => closeSync(descriptor));
  const buffer = Buffer.alloc(1 << 16);
  let stopped = false;

  function stop(): void {
    if (stopped) return;
    stopped = true;
    child.kill('SIGKILL');
    [down.write, up.read].forEach((descriptor) => closeSync(descriptor));
  }

  function fail(): never {
    stop();
    throw new Error(`${command[0]} stopped:\n${readFileSync(logFile, 'latin1').slice(-2000)}`);
  }

  function reply(value: unknown): void {
    const text = JSON.stringify([serve.nowUs(), value]);
    writeSync(down.write, String(text.length).padStart(LENGTH_DIGITS, '0') + text);
  }

  function serveUntilIdle(): unknown {
    for (;;) {
      let text = '';
      while (!text.endsWith('\n')) {
        text += buffer.toString('utf8', 0, readSync(up.read, buffer) || fail());
      }
      const request: Message = JSON.parse(text);
      if (request[0] === 'idle') return request[1] ?? undefined;
      reply(serve.answer(request));
    }
  }

  serveUntilIdle();
  return {
    order(message) {
      reply(message);
      const result = serveUntilIdle();
      // Espruino reports an exception in its boot code, and carries on.
      if (message[0] === 'proceed' && readFileSync(logFile, 'latin1').includes('Uncaught')) fail();
      return result;
    },
    stop,
  };
}

/** Node as the engine, over the same link. */
export function startInNode(
  prelude: string,
  program: (context: Context) => void,
  serve: Serve,
): Engine {
  const context = createContext({
    exchange(text: string) {
      const value = serve.answer(JSON.parse(text));
      return JSON.stringify([serve.nowUs(), value]);
    },
    E: { CRC32: (bytes: Uint8Array) => crc32(bytes) },
  });
  runInContext(prelude, context);
  return {
    order(message) {
      context.link.nowUs = serve.nowUs();
      const result = message[0] === 'proceed' ? program(context) : context.link.handle(message);
      return result === undefined ? undefined : JSON.parse(JSON.stringify(result));
    },
    stop() {},
  };
}
