/** The image for Espruino: one script, made small and checked. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { minify } from 'terser';
import type { Tables } from '../../firmware/protocol/tables.js';
import type { Board } from '../board/board.js';
import { shareBooleans } from './booleans.js';
import { markChannels, withoutChannels } from './channels.js';
import { refuseHazards } from './checks/index.js';
import { KEYWORDS } from './checks/syntax.js';
import { parseTree } from './checks/tree.js';
import { compact, COMPACT_NAMES } from './compact.js';
import { joinDeclarations, shortenUndefined } from './declarations.js';
import { banner, launchCode, writeProtectPins } from './entry.js';
import { followValues } from './flow.js';
import { link } from './link.js';
import { appVariables, neededVariables } from './need.js';
import { DEVICE_CODE } from './paths.js';
import { APP, CREATE_HAL, isCreateHal, profile } from './profile.js';
import { nameSingles } from './singles.js';
import { leftOutOf, type ImageOptions } from './targets.js';

/** Espruino's own names that are short enough for the minifier to arrive at. */
const RESERVED_NAMES = ['of', 'E', 'FS', ...Array.from({ length: 40 }, (_, pin) => `D${pin}`)];
const RESERVED_PROPERTIES = ['on', ...KEYWORDS];

function refuseInvertedPin(tables: Tables): void {
  const lines = [...(tables.outputs ?? []), ...(tables.inputs ?? [])];
  const pins = [
    ...writeProtectPins(tables),
    ...tables.buses.flatMap((bus) => [bus.sda, bus.scl, bus.grant]),
    ...lines.flatMap(({ chip, line }) => (chip === undefined ? line : [])),
  ];
  if (pins.includes(0)) {
    throw new Error('Espruino inverts GPIO0, which it takes for a button. Use another pin.');
  }
}

function internalProperties(withApp?: boolean): string[] {
  const file = withApp ? 'internal-properties-app.json' : 'internal-properties.json';
  return JSON.parse(readFileSync(join(DEVICE_CODE, file), 'utf8'));
}

const FORMAT = { ascii_only: true, comments: false, wrap_func_args: false } as const;

/** The user's code stands ahead of the firmware, whose rewriting leaves it and its properties alone. */
async function appScript(code: string): Promise<string> {
  const options = { compress: false, mangle: { reserved: RESERVED_NAMES }, format: FORMAT };
  const script = (await minify(`var ${APP} = ${code};`, options)).code!;
  refuseHazards(script);
  return script;
}

/**
 * Shortens names and nothing else: terser's `compress` writes code that Espruino gets wrong. No
 * function goes round the script, because every function inside it would hold on to that scope.
 * The new names of properties are added to `renamed`.
 */
export async function minifyForEspruino(
  script: string,
  renamed = new Set<string>(),
  withApp?: boolean,
): Promise<string> {
  const nameCache: { props?: { props: Record<string, string> } } = {};
  const { code } = await minify(joinDeclarations(shortenUndefined(script)), {
    nameCache,
    compress: false,
    mangle: {
      toplevel: true,
      reserved: [...RESERVED_NAMES, ...COMPACT_NAMES, CREATE_HAL],
      properties: {
        builtins: true,
        regex: new RegExp(`^(${internalProperties(withApp).join('|')})$`),
        reserved: RESERVED_PROPERTIES,
      },
    },
    format: FORMAT,
  });
  refuseHazards(code!);
  for (const name of Object.values(nameCache.props?.props ?? {})) renamed.add(name);
  return code!;
}

export interface Script {
  code: string;
  /** The free variables that it needs on an ESP32. */
  variables: number;
}

/** The firmware as one script. `halSource` declares or imports a function `createHal`. */
export async function scriptForEspruino(
  board: Board,
  halSource: string,
  options?: ImageOptions,
): Promise<Script> {
  const { tables } = board;
  const baked = withoutChannels(tables).replace('"app":{', `$&"code":${APP},`);
  const { imports, call } = launchCode(tables, `${CREATE_HAL}()`, baked);
  const linked = await link(
    `${halSource}\n${imports}\n${call};`,
    tables.features,
    leftOutOf('espruino', options),
  );
  // Before names are shortened, a fault is still where its author can find it.
  refuseHazards(linked);
  const internal = new Set(internalProperties(!!tables.app));
  const lean = nameSingles(markChannels(linked, tables), {
    isInternal: (name) => internal.has(name),
    isReplaced: isCreateHal,
  });
  const renamed = new Set<string>();
  const script = await minifyForEspruino(shareBooleans(lean), renamed, !!tables.app);
  const tree = parseTree(script);
  const flow = followValues(tree, { isInternal: (name) => renamed.has(name) });
  const compacted = compact(script, tree, flow, profile(script, tree, flow, board));
  return { code: compacted.code, variables: neededVariables(tree, compacted, board, options) };
}

export async function bundleEspruino(
  board: Board,
  options?: ImageOptions,
  appCode?: string,
): Promise<Script> {
  const { tables } = board;
  refuseInvertedPin(tables);
  const halSource = appCode
    ? `import { createAppHal } from './hal/espruino/app.js'; function ${CREATE_HAL}() { return createAppHal(); }`
    : `import { ${CREATE_HAL} } from './hal/espruino/index.js';`;
  const { code, variables } = await scriptForEspruino(board, halSource, options);
  // Ahead of the rest, which Espruino takes a while to read.
  const protect = writeProtectPins(tables).map((pin) => `digitalWrite(${pin},0);`);
  const app = appCode ? await appScript(appCode) : '';
  return {
    code: `${banner(tables)}${protect.join('')}${app}${code}\n`,
    variables: variables + appVariables(app),
  };
}
