/** The image for Espruino: one script, made small and checked. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { minify } from 'terser';
import type { Tables } from '../../firmware/tables.js';
import { refuseHazards } from './checks/index.js';
import { banner, launchCode, writeProtectPins } from './entry.js';
import { link } from './link.js';
import { DEVICE_CODE } from './paths.js';

/** Espruino's own names that are short enough for the minifier to arrive at. */
const RESERVED_NAMES = ['of', 'E', 'FS', ...Array.from({ length: 40 }, (_, pin) => `D${pin}`)];
const RESERVED_PROPERTIES = ['on', 'of'];

function refuseInvertedPin(tables: Tables): void {
  const pins = [
    ...writeProtectPins(tables),
    ...tables.buses.flatMap((bus) => [bus.sda, bus.scl]),
    ...(tables.outputs ?? []).flatMap((output) => (output.chip === undefined ? output.line : [])),
  ];
  if (pins.includes(0)) {
    throw new Error('Espruino inverts GPIO0, which it takes for a button. Use another pin.');
  }
}

/**
 * Shortens names and nothing else: terser's `compress` writes code that Espruino gets wrong. No
 * function goes round the script, because every function inside it would hold on to that scope.
 */
export async function minifyForEspruino(linked: string): Promise<string> {
  // Before, a fault has a name that a person can find. After, it is the text that will run.
  refuseHazards(linked);
  const listFile = join(DEVICE_CODE, 'internal-properties.json');
  const internal: string[] = JSON.parse(readFileSync(listFile, 'utf8'));
  const { code } = await minify(linked, {
    compress: false,
    mangle: {
      toplevel: true,
      reserved: RESERVED_NAMES,
      properties: {
        builtins: true,
        regex: new RegExp(`^(${internal.join('|')})$`),
        reserved: RESERVED_PROPERTIES,
      },
    },
    format: { ascii_only: true, comments: false, wrap_func_args: false },
  });
  refuseHazards(code!);
  return code!;
}

export async function bundleEspruino(tables: Tables): Promise<string> {
  refuseInvertedPin(tables);
  const { imports, call } = launchCode(tables, 'createHal()');
  const linked = await link(`
    import { createHal } from './hal/espruino/index.js';
    ${imports}
    ${call};`);
  // Ahead of the rest, which Espruino takes a while to read.
  const protect = writeProtectPins(tables).map((pin) => `digitalWrite(${pin}, 0);\n`);
  return `${banner(tables)}${await minifyForEspruino(protect.join('') + linked)}\n`;
}
