/** The emulator's core, in c3/, compiled for this Node once for each version of its source. */
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, realpathSync } from 'node:fs';
import { renameSync } from 'node:fs';
import { join } from 'node:path';

const SOURCE = join(import.meta.dirname, 'c3');
const CACHE = join(import.meta.dirname, '../../.cache');

/** What the chip asks of its board, as in c3/chip.h. */
export enum Request {
  I2cStart,
  I2cWrite,
  I2cRead,
  I2cStop,
  I2cClocks,
  I2cHeld,
  PinsDriven,
  PinsRead,
  UartSent,
  WasReset,
  Reached,
  Sampled,
}

/** Places in `panel`, as in c3/chip.h. */
export enum Panel {
  MissTicks,
  EraseUs,
  SampleTicks,
  NowUs,
  Instructions,
  Misses,
  Erases,
  LostCharacters,
}

export type Answerer = (request: Request, first: number, second: number) => number | void;

/** There is one chip in a process. */
export interface Core {
  rom: ArrayBuffer;
  flash: ArrayBuffer;
  panel: ArrayBuffer;
  /** By the low 16 bits of an address: a jump there is told as `Reached`. */
  watched: ArrayBuffer;
  registers: ArrayBuffer;
  reset(cause: number, board: Answerer): void;
  run(us: number, board: Answerer): void;
  type(character: number): void;
  jump(address: number): void;
  peek(address: number): number;
}

let loaded: Core | undefined;

function compile(): string {
  const files = readdirSync(SOURCE).map((name) => join(SOURCE, name));
  const hash = createHash('sha256').update(process.version + process.arch);
  for (const file of files) hash.update(readFileSync(file));
  const addon = join(CACHE, `c3-${hash.digest('hex').slice(0, 12)}.node`);
  if (existsSync(addon)) return addon;

  mkdirSync(CACHE, { recursive: true });
  const draft = `${addon}.${process.pid}`;
  execFileSync('cc', [
    ...[
      '-O2',
      '-flto',
      '-fno-crossjumping',
      '-fno-gcse',
      '-fvisibility=hidden',
      '-shared',
      '-fPIC',
    ],
    ...(process.platform === 'darwin' ? ['-undefined', 'dynamic_lookup'] : []),
    `-I${join(realpathSync(process.execPath), '../../include/node')}`,
    ...files.filter((file) => file.endsWith('.c')),
    ...['-lm', '-o', draft],
  ]);
  renameSync(draft, addon);
  return addon;
}

export function loadCore(): Core {
  if (loaded) return loaded;
  const module = { exports: {} };
  process.dlopen(module, compile());
  return (loaded = module.exports as Core);
}
