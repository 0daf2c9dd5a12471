/** The image for Espruino: one script, made small and checked. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { minify } from 'terser';
import type { Tables } from '../../firmware/protocol/tables.js';
import type { Board } from '../board/board.js';
import { refuseHazards } from './checks/index.js';
import { KEYWORDS } from './checks/syntax.js';
import { joinDeclarations } from './declarations.js';
import { banner, launchCode, writeProtectPins } from './entry.js';
import { link } from './link.js';
import { nestFunctions } from './nest.js';
import { DEVICE_CODE } from './paths.js';
import { busyFunctions } from './profile.js';

/** Espruino's own names that are short enough for the minifier to arrive at. */
const RESERVED_NAMES = ['of', 'E', 'FS', ...Array.from({ length: 40 }, (_, pin) => `D${pin}`)];
const RESERVED_PROPERTIES = ['on', ...KEYWORDS];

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
export async function minifyForEspruino(script: string): Promise<string> {
  const listFile = join(DEVICE_CODE, 'internal-properties.json');
  const internal: string[] = JSON.parse(readFileSync(listFile, 'utf8'));
  const { code } = await minify(joinDeclarations(script), {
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

/** The firmware as one script. `halSource` declares or imports a function `createHal`. */
export async function linkForEspruino(board: Board, halSource: string): Promise<string> {
  const { imports, call } = launchCode(board.tables, 'createHal()');
  const linked = await link(`${halSource}\n${imports}\n${call};`, board.tables.features);
  // Before anything moves, a fault is still where its author can find it.
  refuseHazards(linked);
  return nestFunctions(linked, busyFunctions(linked, board));
}

export async function bundleEspruino(board: Board): Promise<string> {
  const { tables } = board;
  refuseInvertedPin(tables);
  const script = await linkForEspruino(
    board,
    "import { createHal } from './hal/espruino/index.js';",
  );
  // Ahead of the rest, which Espruino takes a while to read.
  const protect = writeProtectPins(tables).map((pin) => `digitalWrite(${pin}, 0);\n`);
  return `${banner(tables)}${await minifyForEspruino(protect.join('') + script)}\n`;
}
