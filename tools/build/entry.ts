/** What the entry module of an image has to say about one board. */
import type { FeatureName, Tables } from '../../firmware/protocol/tables.js';
import { VERSION } from './paths.js';

/** The module under firmware/ that exports each feature, as `vidFeature` and so on. */
const FEATURE_MODULES: Record<FeatureName, string> = {
  settings: 'vid/settings',
  vid: 'vid/feature',
  outputs: 'supervisor/outputs',
  power: 'supervisor/power',
  actions: 'supervisor/actions',
};

export const BANNER_START = '// Made by railkeeper build';

export function banner(tables: Tables): string {
  return `${BANNER_START} ${VERSION}, board ${tables.fingerprint}\n`;
}

export function writeProtectPins(tables: Tables): number[] {
  return [...new Set(tables.chips.flatMap((chip) => chip.writeProtectPin ?? []))];
}

/** `imports`, and a `call` that starts the firmware on the expressions `hal` and `baked`. */
export function launchCode(
  tables: Tables,
  hal: string,
  baked = JSON.stringify(tables),
): { imports: string; call: string } {
  const imports = tables.features.map(
    (name) => `import { ${name}Feature } from './firmware/${FEATURE_MODULES[name]}.js';`,
  );
  const features = tables.features.map((name) => `${name}Feature`);
  return {
    imports: ["import { launch } from './firmware/launch.js';", ...imports].join('\n'),
    call: `launch(${hal}, ${baked}, [${features.join(', ')}])`,
  };
}
