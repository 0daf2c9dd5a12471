#!/usr/bin/env node
/** The `railkeeper` command. */
import { EXIT } from './exit.js';
import { run } from './program.js';

// A reader such as `head` may leave early. Work that must be undone still runs to its end.
for (const stream of [process.stdout, process.stderr]) {
  stream.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code === 'EPIPE' || error.code === 'EIO') return;
    if (stream === process.stdout)
      console.error(`The output could not be written: ${error.message}`);
    process.once('exit', () => (process.exitCode ||= EXIT.failed));
  });
}

await run(process.argv.slice(2));
