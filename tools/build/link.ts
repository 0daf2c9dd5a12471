/** Joins an entry module and what it uses of the device code into one text. */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { rollup } from 'rollup';
import type { OptionName } from '../../firmware/protocol/features.js';
import { inlineConstants } from './constants.js';
import { IN_USE, IN_USE_IMPORT, IN_USE_SOURCE, flagOf, servesOtherFiles } from './in-use.js';
import { DEVICE_CODE } from './paths.js';

/** Calls of the functions in firmware/protocol/features.ts. */
const CARRIES = /\b(?:carries\([\w.]+, |mayCarry\()'(\w+)'\)/g;
const USES = /\b(?:uses\([\w.]+, |mayUse\()'(\w+)'\)/g;

/** The features that a board uses; or, for an image that takes any board, those that none may. */
export type Features = string[] | { never: string[] };

function answer(features: Features, name: string, path: string): string {
  if (Array.isArray(features)) return `${features.includes(name)}`;
  if (features.never.includes(name)) return 'false';
  return servesOtherFiles(path) ? 'true' : flagOf(name);
}

/**
 * The entry's imports are relative to the device code. A bare name is left to the platform. With
 * `features`, the code that only the others need is left out, and so is that of the options in `leftOut`.
 */
export async function link(
  entry: string,
  features?: Features,
  leftOut: OptionName[] = [],
): Promise<string> {
  if (!existsSync(DEVICE_CODE)) throw new Error('The package is not built. Run npm run build.');
  const input = join(DEVICE_CODE, 'entry.js');
  const build = await rollup({
    input,
    external: (id, _importer, resolved) => !resolved && id !== input && !id.startsWith('.'),
    plugins: [
      {
        name: 'entry',
        resolveId: (id) => (id === input || id === IN_USE ? id : null),
        load: (id) => (id === input ? entry : id === IN_USE ? IN_USE_SOURCE : null),
        transform(code, id) {
          if (id === input || id === IN_USE) return null;
          const chosen = code.replace(CARRIES, (_, name) => `${!leftOut.includes(name)}`);
          if (!features) return chosen;
          const answered = chosen.replace(USES, (_, name) => answer(features, name, id));
          return Array.isArray(features) ? answered : IN_USE_IMPORT + answered;
        },
      },
    ],
    // TypeScript's helpers mention `this`. Leave them for the check, which says what is wrong.
    context: 'this',
    onwarn(warning) {
      throw new Error(warning.message);
    },
  });
  const { output } = await build.generate({ format: 'es' });
  await build.close();
  return inlineConstants(output[0].code);
}
