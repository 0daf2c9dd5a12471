// Compiles the package into dist/.
import { execFileSync } from 'node:child_process';
import { chmodSync, writeFileSync } from 'node:fs';

const tsc = (...args) =>
  execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', ...args], { stdio: ['ignore', 2, 2] });

tsc();
chmodSync('dist/tools/cli/main.js', 0o755);
writeFileSync('dist/.built', '');
