/** A board by the path of its file, or by the name of an example that comes with the package. */
import { readdirSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import type { Board } from '../../board/board.js';

const ROOT = dirname(createRequire(import.meta.url).resolve('railkeeper/package.json'));
const EXAMPLES = join(ROOT, 'manifests', 'boards');

/** A file of that name comes first. A folder does not: it may be the output of `build`. */
export function boardPath(name: string): string {
  const example = `${name}.yaml`;
  if (!readdirSync(EXAMPLES).includes(example)) return name;
  return statSync(name, { throwIfNoEntry: false })?.isFile() ? name : join(EXAMPLES, example);
}

export async function findBoard(name: string): Promise<Board> {
  const { loadBoard } = await import('../../board/load.js');
  return loadBoard(boardPath(name));
}
