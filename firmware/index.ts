/** The whole firmware, for a host. An image calls `launch` with only the features it needs. */
import type { Hal } from '../hal/hal.js';
import type { Feature } from './core.js';
import { launch } from './launch.js';
import { actionsFeature } from './supervisor/actions.js';
import { outputsFeature } from './supervisor/outputs.js';
import { powerFeature } from './supervisor/power.js';
import type { FeatureName, Tables } from './protocol/tables.js';
import { vidFeature } from './vid/feature.js';
import { settingsFeature } from './vid/settings.js';

/** Features do not depend on the order in which they are added. */
const FEATURES: Record<FeatureName, Feature> = {
  settings: settingsFeature,
  vid: vidFeature,
  outputs: outputsFeature,
  power: powerFeature,
  actions: actionsFeature,
};

/** Starts the firmware on a compiled board, and returns once the first wake-up is requested. */
export function startFirmware(hal: Hal, board: { tables: Tables }): void {
  const features = board.tables.features.map((name) => FEATURES[name]);
  launch(hal, board.tables, features);
}
