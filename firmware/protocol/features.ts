import type { FeatureName, Tables } from './tables.js';

/**
 * True if the board needs that part of the firmware. The build puts the answer in place of each
 * call, so an image carries no code that only a `false` branch reaches.
 */
export function uses(tables: Pick<Tables, 'features'>, feature: FeatureName): boolean {
  return tables.features.indexOf(feature) >= 0;
}
