/** `railkeeper watch`: readings over and over, and events as they come. It outlives the cable. */
import type { Command } from 'commander';
import { parseCount, parseDuration } from './arguments.js';
import { addTargetOptions, examples, formatOf, withDevice, type TargetOptions } from './target.js';

interface WatchOptions extends TargetOptions {
  every?: number;
  count?: number;
}

export function addWatch(program: Command): void {
  addTargetOptions(program.command('watch [names...]'))
    .description('follow readings and events until Ctrl-C')
    .option('--every <time>', 'pause between readings (default: 1s)', (text) => parseDuration(text))
    .option('--count <n>', 'stop after this many', parseCount)
    .addHelpText(
      'after',
      examples(
        'watch core --every 100ms --count 3 --sim demo',
        'watch --port /dev/ttyUSB0',
        'watch --csv --port /dev/ttyUSB0 > soak.csv',
      ),
    )
    .action(async (names: string[], options: WatchOptions) => {
      const { watch } = await import('./watcher.js');
      const plan = { names, everyMs: options.every ?? 1000, count: options.count ?? Infinity };
      await withDevice(options, (device) => watch(device, plan, formatOf(options)), 'real');
    });
}
