/** `railkeeper init`: writes a commented board file to start from. */
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import type { Command } from 'commander';
import { harmless } from './table.js';
import { examples } from './target.js';

const APP_FILE = 'app.ts';
const APP_KEY = `app: { file: ${APP_FILE}, budget: 5 ms }`;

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

function write(path: string, text: string): void {
  try {
    writeFileSync(path, text, { flag: 'wx' });
  } catch (cause) {
    const { code = '', message } = cause as NodeJS.ErrnoException;
    throw new Error(`Cannot write ${path}: ${WRITE_ERRORS[code] ?? message}.`, { cause });
  }
}

/** A board file that is there already is left as it is. It gets the app that it names, or else advice. */
async function addApp(path: string, starter: string): Promise<void> {
  const { loadBoard } = await import('../board/load.js');
  const named = loadBoard(path).app?.file;
  const appPath = join(dirname(path), named ?? APP_FILE);
  write(appPath, starter);
  const next = named ? 'Check it' : `Add "${APP_KEY}" to ${path}, then check both`;
  console.log(harmless(`Wrote ${appPath}. ${next} with "railkeeper check".`));
}

async function init(path: string, options: { app?: boolean }): Promise<void> {
  const schema = createRequire(import.meta.url).resolve('railkeeper/board.schema.json');
  const read = (name: string): string => readFileSync(join(dirname(schema), name), 'utf8');
  if (options.app && existsSync(path)) return addApp(path, read('starter-app.ts'));
  if (/\.json$/i.test(path)) {
    throw new Error(
      'The starter file is YAML, for its comments. Give it a name that ends in .yaml.',
    );
  }
  const starter = schemaComment(schema, path) + read('starter.yaml');
  if (!options.app) {
    write(path, starter);
    return console.log(harmless(`Wrote ${path}. Edit it, then check it with "railkeeper check".`));
  }
  const appPath = join(dirname(path), APP_FILE);
  write(appPath, read('starter-app.ts'));
  write(path, starter.replace(/^period:.*\n/m, `$&${APP_KEY} # the board's own TypeScript\n`));
  console.log(
    harmless(`Wrote ${path} and ${appPath}. Edit them, then check them with "railkeeper check".`),
  );
}

export function addInit(program: Command): void {
  program
    .command('init')
    .description('write a commented board file to start from; never overwrites one')
    .argument('[file]', 'where to write it', 'board.yaml')
    .option('--app', 'also write app.ts, for logic of your own in TypeScript')
    .addHelpText('after', examples('init', 'init --app', 'init boards/rev-b.yaml'))
    .action(init);
}
