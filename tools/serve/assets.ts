/** Every file that the page loads. A request only ever picks from this table, never from the disk. */
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import type { Content } from './http.js';
import { HTML, ICON } from './markup.js';
import { STYLE } from './style.js';

const SCRIPT = 'text/javascript; charset=utf-8';
const CSS = 'text/css; charset=utf-8';

/** The page's own scripts, and the wording that it shares with the CLI. */
const SCRIPT_FOLDERS = ['serve/page', 'words'];

export function loadAssets(): Map<string, Content> {
  const { resolve } = createRequire(import.meta.url);
  const assets = new Map<string, Content>([
    ['/', { type: 'text/html; charset=utf-8', body: HTML }],
    ['/icon.svg', { type: 'image/svg+xml', body: ICON }],
    ['/style.css', { type: CSS, body: STYLE }],
    ['/uplot.css', { type: CSS, body: readFileSync(resolve('uplot/dist/uPlot.min.css')) }],
    ['/uplot.js', { type: SCRIPT, body: readFileSync(resolve('uplot/dist/uPlot.iife.min.js')) }],
  ]);
  // The browser needs the compiled scripts, also when the server runs from source.
  const tools = join(dirname(resolve('railkeeper/package.json')), 'dist/tools');
  for (const folder of SCRIPT_FOLDERS) {
    const path = join(tools, folder);
    if (!existsSync(path)) throw new Error('The page is not built: run "npm run build".');
    for (const name of readdirSync(path).filter((each) => each.endsWith('.js'))) {
      assets.set(`/${folder}/${name}`, { type: SCRIPT, body: readFileSync(join(path, name)) });
    }
  }
  return assets;
}
