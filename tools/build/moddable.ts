/** The image for Moddable XS: a folder that mcconfig takes as it is. */
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { Tables } from '../../firmware/protocol/tables.js';
import type { Image } from '../../firmware/store/store.js';
import type { Board } from '../board/board.js';
import { MCUS, type McuName } from '../board/mcus.js';
import { MOST_WEIGHT, SLOT_BYTES, isLarge, runsFromFlash } from '../board/size.js';
import { appEntry } from './app/moddable.js';
import { useArrows } from './arrows.js';
import { banner, imageLabel } from './entry.js';
import { IN_USE } from './in-use.js';
import { link } from './link.js';
import { BUSY_CLOSURES, ramSpecs } from './moddable-ram.js';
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

/** The stamp is a digest of the image, and of what tells one upload of it from the next. */
const NO_STAMP = 'to come';

/** What an image is built from. Without `tables` it is blank. */
export type Contents = Pick<Board, 'mcu'> & Partial<Pick<Board, 'tables' | 'packedFile'>>;

/**
 * The module is preloaded, so its functions and tables stay in flash, and the SDK calls its default export
 * at start. Names are left whole: XS keeps them in flash too. The image takes any board file for its
 * chip, so it has every feature, and learns its write-protect pins only from the file in force.
 */
export async function bundleModdable(
  { mcu, tables, packedFile }: Contents,
  appCode?: string,
  upload = '',
): Promise<string> {
  const app = appEntry(appCode);
  const hal = `createHal([], ${JSON.stringify(MCUS[mcu].console)}, ${MOST_WEIGHT[mcu] * SLOT_BYTES})`;
  const image: Image = { mcu, tables, packedFile, stamp: NO_STAMP, mostWeight: MOST_WEIGHT[mcu] };
  // The second argument of `freeze` is XS's own, and makes it deep.
  const linked = await link(
    `
    import { runFromRam } from 'railkeeper/esp32';
    import { noteFeatures } from '${IN_USE}';
    import { boot } from './firmware/boot.js';
    import { launch } from './firmware/launch.js';
    import { createHal } from './hal/moddable/index.js';
    ${app.imports}
    const flashed = Object.freeze(${JSON.stringify({ ...image, label: imageLabel(tables) })}, true);
    export default function main() {
      var hal = ${app.hal(hal)};
      boot(hal, flashed, function (tables, stored) {
        noteFeatures(tables.features);
        launch(hal, ${app.tables('tables')}, stored);
        runFromRam(${BUSY_CLOSURES.map((name) => `'${name}'`).join(', ')});
      });
    }`,
    { never: appCode ? [] : ['app'] },
  );
  const stamp = createHash('sha256')
    .update(linked + app.declaration + upload)
    .digest('hex')
    .slice(0, 8);
  const stamped = linked.replace(`"stamp":"${NO_STAMP}"`, `"stamp":"${stamp}"`);
  return banner(tables) + useArrows(stamped) + app.declaration;
}

/** The manifest has the C3's chunks. The other chips have room for a large board's, since one may be applied. */
const LARGE_CHUNK_BYTES = 72 * 1024;

export function moddableProjectFiles(
  tables: Tables | undefined,
  mcu: McuName,
): Record<string, string> {
  const files: Record<string, string> = Object.fromEntries(
    readdirSync(MODDABLE_MANIFESTS, { recursive: true, encoding: 'utf8' })
      .filter((name) => statSync(join(MODDABLE_MANIFESTS, name)).isFile())
      .map((name) => [name, readFileSync(join(MODDABLE_MANIFESTS, name), 'utf8')]),
  );
  if (mcu !== 'esp32-c3' || (tables && isLarge(tables))) {
    const manifest = JSON.parse(files['manifest.json']);
    manifest.creation.chunk.initial = LARGE_CHUNK_BYTES;
    files['manifest.json'] = `${JSON.stringify(manifest, null, 2)}\n`;
  }
  // A changed setting also has the SDK compile XS again, which changed specs do not.
  const settings = join('sdkconfig', 'sdkconfig.defaults');
  const fromFlash = !!tables && runsFromFlash(tables, mcu);
  if (fromFlash)
    files[settings] = files[settings].replace('FREERTOS_IN_IRAM=y', 'FREERTOS_IN_IRAM=n');
  return { ...files, 'ram.specs': ramSpecs(mcu, fromFlash) };
}
