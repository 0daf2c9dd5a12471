/** What an image for Moddable has beside the rest when it carries an app. */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { MODDABLE_MANIFESTS } from '../paths.js';

const FOLDER = `${MODDABLE_MANIFESTS}-app`;
const MODULE = 'railkeeper/esp32app';
const APP = 'theBoardsApp';

/** Pieces of the entry module, each of which is nothing without an app. */
export interface AppEntry {
  imports: string;
  /** Take the expressions for the HAL and the tables. */
  hal(expression: string): string;
  tables(expression: string): string;
  /** Goes after the linked firmware, whose rewriting is not for the user's code. */
  declaration: string;
}

export function appEntry(code: string | undefined): AppEntry {
  if (!code) return { imports: '', hal: String, tables: String, declaration: '' };
  return {
    imports: `import { addAppMembers } from './hal/moddable/app.js';
      import { withApp } from './firmware/app/start.js';`,
    hal: (expression) => `addAppMembers(${expression})`,
    tables: (expression) => `withApp(${expression}, ${APP})`,
    declaration: `const ${APP} = ${code};\n`,
  };
}

/** Adds the C for PWM and for the app's mark to a project's files. */
export function withAppFiles(files: Record<string, string>): Record<string, string> {
  const manifest = JSON.parse(files['manifest.json']);
  manifest.modules[MODULE] = './esp32app';
  manifest.preload.push(MODULE);
  manifest.platforms.esp32.dependency.push({ idf: 'esp_driver_ledc' });
  const own = readdirSync(FOLDER).map((name) => [name, readFileSync(join(FOLDER, name), 'utf8')]);
  return {
    ...files,
    ...Object.fromEntries(own),
    'manifest.json': `${JSON.stringify(manifest, null, 2)}\n`,
  };
}
