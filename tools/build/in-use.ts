/**
 * An image that takes any board file learns its features only at start. A call of `uses` would then search
 * a list, so the build puts a variable in its place, which `noteFeatures` sets once.
 */
import { featureNames } from '../../firmware/store/known.js';

const FEATURE_NAMES = featureNames();

/** The name under which the entry module imports `noteFeatures`. */
export const IN_USE = './in-use.js';

export const flagOf = (feature: string): string => `uses_${feature}`;

/** Each is true until then, which is right for the look at the chips ahead of a new file's start. */
export const IN_USE_SOURCE = `
${FEATURE_NAMES.map((name) => `export var ${flagOf(name)} = true;`).join('\n')}
export function noteFeatures(features) {
${FEATURE_NAMES.map((name) => `${flagOf(name)} = features.indexOf('${name}') >= 0;`).join('\n')}
}`;

export const IN_USE_IMPORT = `import { ${FEATURE_NAMES.map(flagOf).join(', ')} } from '${IN_USE}';\n`;

/** This module also scales the channels of a file that is not in force, when `apply` judges them. */
export const servesOtherFiles = (path: string): boolean => /monitor[\\/]scale\.js$/.test(path);
