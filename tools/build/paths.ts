import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

const packageFile = createRequire(import.meta.url).resolve('railkeeper/package.json');

export const VERSION: string = JSON.parse(readFileSync(packageFile, 'utf8')).version;

/** The firmware and the platform HALs as ES5 modules, from scripts/build-device.mjs. */
export const DEVICE_CODE = join(dirname(packageFile), 'dist', 'device');

export const APP_TYPES = join(dirname(packageFile), 'dist', 'firmware', 'app', 'api.d.ts');

export const MODDABLE_MANIFESTS = join(dirname(packageFile), 'manifests', 'moddable');
