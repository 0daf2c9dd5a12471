/** An Espruino module at the level of its prompt: lines are run, over a Storage of named files. */
import { createContext, runInContext } from 'node:vm';
import { crc32 } from 'node:zlib';
import type { Link, LinkListener } from '../../tools/device/link.js';

export interface ModuleOptions {
  version?: string;
  board?: string;
  ble?: boolean;
  freeVariables?: number;
  storageBytes?: number;
  /** What the boot file holds. With one, the firmware has the port until `//repl`. */
  firmware?: string;
}

export function fakeEspruino(options: ModuleOptions = {}) {
  const { version = '2v25', board = 'ESP32', ble = false, storageBytes = 256_000 } = options;
  const files = new Map<string, string>();
  if (options.firmware) files.set('.bootcde', options.firmware);
  const bytesOf = (text: string) => Buffer.from(text, 'latin1');

  const storage = {
    read: (name: string, at = 0, length = Infinity) => files.get(name)?.slice(at, at + length),
    erase: (name: string) => void files.delete(name),
    getStats: () => ({ totalBytes: storageBytes, fileBytes: [...files.values()].join('').length }),
    write(name: string, data: Buffer | string, at: number, size: number) {
      if (at === 0) {
        files.delete(name);
        const used = [...files.values()].join('').length;
        if (used + size > storageBytes) throw new Error('Unable to find or create file');
      }
      const old = files.get(name) ?? '\xff'.repeat(size);
      files.set(name, old.slice(0, at) + data.toString('latin1') + old.slice(at + data.length));
    },
  };

  let typed = '';
  let loading = false;
  const module = {
    files,
    /** The boot file that is running. Undefined at the prompt. */
    running: options.firmware,
    send: (() => {}) as (text: string) => void,
    /** As the espruino command ends. */
    load() {
      module.running = files.get('.bootcde');
    },
    type(text: string) {
      for (const character of text) {
        if (character === '\x03') typed = '';
        else if (character === '\n') endLine();
        else if (character !== '\x10') typed += character;
      }
    },
    /** A link to it, whose timers run as soon as nothing else is left to do. */
    openLink: (): Link => ({
      name: 'port',
      open(listener: LinkListener) {
        module.send = listener.received;
        listener.opened();
      },
      write: (text) => module.type(text),
      after(_ms, run) {
        const timer = setImmediate(run);
        return () => clearImmediate(timer);
      },
      close: async () => void (module.send = () => {}),
    }),
  };

  const context = createContext({
    print: (...words: string[]) => module.send(`${words.join(' ')}\r\n`),
    reset() {},
    atob,
    btoa,
    load: () => void (loading = true),
    require: () => storage,
    process: {
      env: { VERSION: version, BOARD: board },
      memory: () => ({ free: options.freeVariables ?? (ble ? 2700 : 5500) }),
    },
    E: { CRC32: (text: string) => crc32(bytesOf(text)), toUint8Array: bytesOf },
    ...(board.startsWith('ESP32') && { ESP32: { getState: () => ({ BLE: ble }) } }),
  });

  function endLine(): void {
    // The prompt waits for more while a bracket is open.
    if (!module.running && typed.split('(').length > typed.split(')').length) return;
    const line = typed;
    typed = '';
    if (module.running && line !== '//repl') return;
    if (!module.running) runInContext(line, context);
    module.running = undefined;
    if (loading) module.load();
    else module.send('\r\n>');
    loading = false;
  }
  return module;
}
