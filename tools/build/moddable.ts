/** The image for Moddable XS: a folder that mcconfig takes as it is. */
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { Tables } from '../../firmware/protocol/tables.js';
import { MCUS, type McuName } from '../board/mcus.js';
import { isLarge, runsFromFlash } from '../board/size.js';
import { appEntry } from './app/moddable.js';
import { useArrows } from './arrows.js';
import { banner, launchCode, writeProtectPins } from './entry.js';
import { link } from './link.js';
import { ramSpecs } from './moddable-ram.js';
import { MODDABLE_MANIFESTS } from './paths.js';

const SDK_TARGETS: Record<McuName, string> = {
  esp32: 'esp32',
  'esp32-s3': 'esp32/esp32s3',
  'esp32-c3': 'esp32/esp32c3',
};

/**
 * What `mcconfig -p` takes. The S3's and C3's targets offer an LED and a button, but open neither
 * pin unless `config.led.rainbow` is set. The C3's sets it, so our manifest clears it.
 */
export function sdkTarget(mcu: McuName): string {
  return SDK_TARGETS[mcu];
}

/**
 * The module is preloaded, so its functions and tables stay in flash, and the SDK calls its default export
 * at start. Names are left whole: XS keeps them in flash too.
 */
export async function bundleModdable(
  tables: Tables,
  mcu: McuName = 'esp32',
  appCode?: string,
): Promise<string> {
  const app = appEntry(appCode);
  const hal = `createHal([${writeProtectPins(tables).join()}], ${JSON.stringify(MCUS[mcu].console)})`;
  const { imports, call } = launchCode(tables, app.hal(hal), app.tables('boardTables'));
  // The second argument of `freeze` is XS's own, and makes it deep.
  const linked = await link(
    `
    import { createHal } from './hal/moddable/index.js';
    ${imports}${app.imports}
    const boardTables = Object.freeze(${JSON.stringify(tables)}, true);
    export default function main() { ${call}; }`,
    tables.features,
  );
  return banner(tables) + useArrows(linked) + app.declaration;
}

/** With the stack, as much as one of the C3's two blocks of RAM holds. */
const LARGE_CHUNK_BYTES = 96 * 1024;

export function moddableProjectFiles(tables: Tables, mcu: McuName): Record<string, string> {
  const files: Record<string, string> = Object.fromEntries(
    readdirSync(MODDABLE_MANIFESTS, { recursive: true, encoding: 'utf8' })
      .filter((name) => statSync(join(MODDABLE_MANIFESTS, name)).isFile())
      .map((name) => [name, readFileSync(join(MODDABLE_MANIFESTS, name), 'utf8')]),
  );
  if (isLarge(tables)) {
    const manifest = JSON.parse(files['manifest.json']);
    manifest.creation.chunk.initial = LARGE_CHUNK_BYTES;
    files['manifest.json'] = `${JSON.stringify(manifest, null, 2)}\n`;
  }
  // A changed setting also has the SDK compile XS again, which changed specs do not.
  const settings = join('sdkconfig', 'sdkconfig.defaults');
  if (runsFromFlash(tables, mcu))
    files[settings] = files[settings].replace('FREERTOS_IN_IRAM=y', 'FREERTOS_IN_IRAM=n');
  return { ...files, 'ram.specs': ramSpecs(tables, mcu) };
}
