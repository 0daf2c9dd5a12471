#!/usr/bin/env node
/** The `railkeeper` command. */
import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { DeviceError } from '../device/link.js';
import { EXIT } from './exit.js';
import { harmlessLines } from './table.js';

const { version } = createRequire(import.meta.url)('railkeeper/package.json') as {
  version: string;
};

const program = new Command('railkeeper')
  .description('Board manager for Lattice L-ASC10 chips: simulate, build, flash and operate.')
  .version(version)
  .exitOverride()
  .configureOutput({ outputError: (text, write) => write(harmlessLines(text)) })
  .showHelpAfterError('Add --help for the options and examples.');

// A reader such as `head` may leave early. Work that must be undone still runs to its end.
for (const stream of [process.stdout, process.stderr]) {
  stream.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE' && error.code !== 'EIO') process.exitCode = EXIT.failed;
  });
}

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? EXIT.ok : EXIT.usage;
  } else {
    console.error(harmlessLines(error instanceof Error ? error.message : String(error)));
    process.exitCode = error instanceof DeviceError ? EXIT.noAnswer : EXIT.failed;
  }
}
