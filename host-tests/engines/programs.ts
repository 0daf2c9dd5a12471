/** Puts a program on an engine, under the stand-ins for its platform. */
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { runInContext } from 'node:vm';
import { rollup } from 'rollup';
import { minify } from 'terser';
import type { Hal } from '../../hal/hal.js';
import manifest from '../../manifests/moddable/manifest.json' with { type: 'json' };
import { MCUS, type McuName } from '../../tools/board/mcus.js';
import { link } from '../../tools/build/link.js';
import type { Target } from '../../tools/build/targets.js';
import { ESPRUINO_EXCHANGE, startInNode, startProcess } from './engine.js';
import type { Engine, Serve } from './engine.js';
import { buildXs, whyNoXs } from './xs/build.js';

/** Starts a fresh engine, for each life of the ESP32. It may keep files in `folder`. */
export type Launcher = (folder: string, serve: Serve) => Engine;

export interface LaunchOptions {
  /** More scripts for the prelude, after the link. */
  scripts?: string[];
  /** Leaves the stand-ins out, for a program that uses the link's `wire` as its HAL. */
  bare?: boolean;
  /** Espruino: boot from Storage, as on an ESP32. Slow, since Linux keeps that in a file. */
  fromStorage?: boolean;
  /** A command to run the engine under, such as a profiler. */
  under?: string[];
}

export const ENGINE_NAMES: Record<Target, string> = { moddable: 'XS', espruino: 'Espruino' };

export function whyNoEngine(target: Target): string | undefined {
  if (target === 'moddable') return whyNoXs();
  return process.env.ESPRUINO_ENGINE ? undefined : 'ESPRUINO_ENGINE is not set';
}

export function espruinoEngine(): string {
  const path = resolve(process.env.ESPRUINO_ENGINE ?? '');
  if (!existsSync(path)) throw new Error(`ESPRUINO_ENGINE names ${path}, which does not exist`);
  return path;
}

function prelude(target: Target, { scripts = [], bare }: LaunchOptions): string {
  const read = (name: string) => readFileSync(join(import.meta.dirname, 'device', name), 'utf8');
  const standIns = target === 'espruino' ? ['espruino-i2c.js', 'espruino.js'] : ['moddable.js'];
  return [read('link.js'), ...(bare ? [] : standIns.map(read)), ...scripts].join('\n');
}

/** A module as a script that takes its imports from the stand-ins, and leaves `main` behind. */
async function asScript(module: string): Promise<string> {
  const build = await rollup({
    input: 'main',
    external: (id) => id !== 'main',
    treeshake: false,
    plugins: [{ name: 'main', resolveId: (id) => id, load: () => module }],
  });
  const globals = (id: string) => `sdk.${id.split('/').pop()}`;
  return (await build.generate({ format: 'iife', name: 'main', globals })).output[0].code;
}

async function onXs(module: string, options: LaunchOptions): Promise<Launcher> {
  const engine = await buildXs();
  // As after preload, the module's functions exist before the program starts.
  const script = `${prelude('moddable', options)}\n${await asScript(module)}
    limitStack(${manifest.creation.stack}); link.serve(); main(); link.serve();`;
  return (folder, serve) => {
    writeFileSync(join(folder, 'main.js'), script);
    return startProcess([...(options.under ?? []), engine, join(folder, 'main.js')], folder, serve);
  };
}

async function onEspruino(app: string, options: LaunchOptions): Promise<Launcher> {
  const engine = espruinoEngine();
  const { code } = await minify(ESPRUINO_EXCHANGE + prelude('espruino', options), {
    compress: false,
    mangle: { reserved: ['of', 'E'] },
  });
  const before = `${code};link.serve();\n`;
  const after = 'link.serve();';
  return (folder, serve) => {
    const start = (...words: string[]) =>
      startProcess([...(options.under ?? []), engine, ...words], folder, serve);
    if (!options.fromStorage) {
      writeFileSync(join(folder, 'all.js'), before + app + after);
      return start('all.js');
    }
    writeFileSync(join(folder, '.boot0'), before);
    writeFileSync(join(folder, '.bootcde'), app);
    // In pieces, since an engine with the ESP32's blocks cannot hold an image in RAM.
    const store = `[['.boot0', ${before.length}], ['.bootcde', ${app.length}]].forEach((it) => {
      const file = E.openFile(it[0], 'r');
      for (let at = 0; at < it[1]; at += 4096) require('Storage').write(it[0], file.read(4096), at, it[1]);
    })`;
    writeFileSync(join(folder, 'store.js'), store);
    // Without this, the engine would run the last life's .boot0 before the script.
    writeFileSync(join(folder, 'espruino.flash'), '');
    execFileSync(engine, ['store.js'], { cwd: folder, stdio: 'ignore' });
    return start('-e', after);
  };
}

/** `program` is the main file of an image: a script for Espruino, a module for Moddable. */
export function onEngine(target: Target, program: string, options: LaunchOptions = {}) {
  return target === 'moddable' ? onXs(program, options) : onEspruino(program, options);
}

/** A program for `target` that runs `statements`, which can call that platform's `createHal`. */
export function withAdapter(target: Target, statements: string): Promise<string> {
  const main = target === 'moddable' ? `export default function () { ${statements} }` : statements;
  return link(`import { createHal } from './hal/${target}/index.js'; ${main}`);
}

/** The platform's adapter and stand-ins on Node. `start` gets the HAL. */
export async function onNode(
  target: Target,
  lowPins: number[],
  start: (hal: Hal) => void,
  mcu: McuName = 'esp32',
): Promise<Launcher> {
  const program = await withAdapter(
    target,
    `globalThis.hal = createHal([${lowPins.join()}], ${JSON.stringify(MCUS[mcu].console)});`,
  );
  const script = target === 'moddable' ? `${await asScript(program)}\nmain();` : program;
  return (_folder, serve) =>
    startInNode(
      prelude(target, {}),
      (context) => {
        runInContext(script, context);
        start(context.hal);
      },
      serve,
    );
}
