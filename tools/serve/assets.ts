/** Every file that the page loads. A request only ever picks from this table, never from the disk. */
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import type { Content } from './http.js';
import { HTML, ICON } from './markup.js';
import { STYLE } from './style.js';

const SCRIPT = 'text/javascript; charset=utf-8';
const CSS = 'text/css; charset=utf-8';

const PAGE = 'serve/page';
/** The page words values and events as the CLI does. */
const SHARED_WORDS = 'cli/render/words.js';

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
  if (!existsSync(join(tools, PAGE)))
    throw new Error('The page is not built: run "npm run build".');
  const scripts = readdirSync(join(tools, PAGE)).filter((name) => name.endsWith('.js'));
  for (const path of [...scripts.map((name) => `${PAGE}/${name}`), SHARED_WORDS]) {
    assets.set(`/${path}`, { type: SCRIPT, body: readFileSync(join(tools, path)) });
  }
  return assets;
}
