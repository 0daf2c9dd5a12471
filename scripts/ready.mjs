// Makes a clone ready to run: installs the dependencies if they are missing, builds if stale.
import { execSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';

const SOURCES = ['firmware', 'hal', 'tools', 'scripts'];

const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const run = (command) => execSync(command, { stdio: ['ignore', 2, 2] });

if (changedAt('node_modules/.package-lock.json') < changedAt('package-lock.json')) {
  run('npm ci --include=dev --ignore-scripts');
}

const builtAt = changedAt('dist/.built');
const stale = SOURCES.some((folder) =>
  readdirSync(folder, { recursive: true }).some((file) => changedAt(join(folder, file)) > builtAt),
);
if (stale) run('node scripts/build.mjs');
