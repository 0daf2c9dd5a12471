/** A board by the path of its file, or by the name of an example that comes with the package. */
import { statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Board } from '../../board/board.js';
import type { UsersCode } from '../../device/simulated.js';

const ROOT = dirname(createRequire(import.meta.url).resolve('railkeeper/package.json'));
const EXAMPLES = join(ROOT, 'manifests', 'boards');
const EXAMPLES_WITH_APPS = join(ROOT, 'examples');

const isFile = (path: string): boolean => !!statSync(path, { throwIfNoEntry: false })?.isFile();

/** A file of that name comes first. A folder does not: it may be the output of `build`. */
export function boardPath(name: string): string {
  if (!/^[\w-]+$/.test(name) || isFile(name)) return name;
  const examples = [join(EXAMPLES, `${name}.yaml`), join(EXAMPLES_WITH_APPS, name, 'board.yaml')];
  return examples.find(isFile) ?? name;
}

export async function findBoard(name: string): Promise<Board> {
  const { loadBoard } = await import('../../board/load.js');
  return loadBoard(boardPath(name));
}

async function loadParts(path: string): Promise<UsersCode['addParts']> {
  const module = await import(pathToFileURL(path).href).catch((cause: Error) => {
    throw new Error(`Cannot load ${path}, which app.simulate names: ${cause.message}`, { cause });
  });
  if (typeof module.default === 'function') return module.default;
  throw new Error(`${path} needs a default export: a function that takes the simulation.`);
}

/** For a simulation that the user has asked for, which is the only place where a board's app runs. */
export async function findSimulated(name: string): Promise<{ board: Board; code?: UsersCode }> {
  const board = await findBoard(name);
  if (!board.app) return { board };
  const { loadApp } = await import('../../build/app/index.js');
  const { simulate } = board.app;
  const code = {
    app: await loadApp(board),
    addParts: simulate ? await loadParts(simulate) : undefined,
  };
  return { board, code };
}
