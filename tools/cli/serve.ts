/** `railkeeper serve`: boards on a web page, and their Prometheus metrics. */
import type { Command } from 'commander';
import { DEFAULT_LISTEN } from '../serve/address.js';
import type { ServeOptions } from './serve/run.js';
import { interruptible } from './interrupt.js';
import { examples } from './target.js';

const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export function addServe(program: Command): void {
  program
    .command('serve')
    .description('show boards on a web page, and serve Prometheus metrics')
    .option('-p, --port <path>', 'a board on a serial port; repeat for more', collect)
    .option(
      '--sim <board>',
      'a simulated board file, or demo or standalone; repeat for more',
      collect,
    )
    .option('--listen <host:port>', 'the web address', DEFAULT_LISTEN)
    .option('--control', 'allow actions, with the token in RAILKEEPER_TOKEN or a printed one')
    .addHelpText(
      'after',
      examples(
        'serve --sim demo',
        'serve --port /dev/ttyUSB0 --port /dev/ttyUSB1',
        'serve --port /dev/ttyUSB0 --control',
      ),
    )
    .action(async (options: ServeOptions, command: Command) => {
      if (!options.port && !options.sim) {
        command.error('error: name at least one board, with --port PATH or --sim BOARD');
      }
      const { serve } = await import('./serve/run.js');
      await interruptible((stop) => serve(options, stop));
    });
}
