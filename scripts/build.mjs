// Compiles the package into dist/.
import { execFileSync } from 'node:child_process';
import { chmodSync, writeFileSync } from 'node:fs';

const node = (script) => execFileSync(process.execPath, [script], { stdio: ['ignore', 2, 2] });

try {
  node('scripts/build-device.mjs');
  node('node_modules/typescript/bin/tsc');
} catch {
  console.error('The build failed.');
  process.exit(1);
}
chmodSync('dist/tools/cli/main.js', 0o755);
writeFileSync('dist/.built', '');
