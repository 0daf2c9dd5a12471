import type { FeatureName, Tables } from './tables.js';

/**
 * True if the board needs that part of the firmware. The build puts the answer in place of each
 * call, so an Espruino image carries no code that only a `false` branch reaches.
 */
export function uses(tables: Pick<Tables, 'features'>, feature: FeatureName): boolean {
  return tables.features.indexOf(feature) >= 0;
}

/**
 * For code that has no tables at hand, and does nothing on a board without the feature. It is always
 * true here. The build puts the answer of `uses` in place of each call, to leave that code out.
 */
export const mayUse: (feature: FeatureName) => boolean = () => true;

/** The parts of the firmware that no board key asks for. Espruino has room for few of them. */
export type OptionName = 'apply' | 'calibration';

/**
 * True unless the image was built without that part. The build puts the answer in place of each call,
 * as it does for `uses`. So `leftOut` is set only to make the source behave as such an image does.
 */
export function carries(tables: Tables & { leftOut?: OptionName[] }, option: OptionName): boolean {
  return !tables.leftOut || tables.leftOut.indexOf(option) < 0;
}

/** What `mayUse` is to `uses`. */
export const mayCarry: (option: OptionName) => boolean = () => true;
