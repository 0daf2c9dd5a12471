/** `railkeeper init`: writes a commented board file to start from. */
import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import type { Command } from 'commander';
import { harmless } from './table.js';
import { examples } from './target.js';

const WRITE_ERRORS: Record<string, string> = {
  EEXIST: 'it exists already, and is left as it is. Give another name',
  ENOENT: 'its folder does not exist',
  EACCES: 'permission is denied',
};

/** Points editors at the schema, where a relative path reaches it. */
function schemaComment(schema: string, path: string): string {
  const way = relative(dirname(resolve(path)), schema);
  if (isAbsolute(way) || harmless(way) !== way) return '';
  return `# yaml-language-server: $schema=${way.split(sep).join('/')}\n`;
}

function init(path: string): void {
  if (/\.json$/i.test(path)) {
    throw new Error(
      'The starter file is YAML, for its comments. Give it a name that ends in .yaml.',
    );
  }
  const schema = createRequire(import.meta.url).resolve('railkeeper/board.schema.json');
  const starter = readFileSync(join(dirname(schema), 'starter.yaml'), 'utf8');
  try {
    writeFileSync(path, schemaComment(schema, path) + starter, { flag: 'wx' });
  } catch (cause) {
    const { code = '', message } = cause as NodeJS.ErrnoException;
    throw new Error(`Cannot write ${path}: ${WRITE_ERRORS[code] ?? message}.`, { cause });
  }
  console.log(harmless(`Wrote ${path}. Edit it, then check it with "railkeeper check".`));
}

export function addInit(program: Command): void {
  program
    .command('init')
    .description('write a commented board file to start from; never overwrites one')
    .argument('[file]', 'where to write it', 'board.yaml')
    .addHelpText('after', examples('init', 'init boards/rev-b.yaml'))
    .action(init);
}
