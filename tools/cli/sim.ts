/** `railkeeper sim`: the real firmware on a simulated board. */
import { Option, type Command } from 'commander';
import { parseDuration } from './arguments.js';
import type { SimOptions } from './sim/run.js';
import { examples } from './target.js';

export function addSim(program: Command): void {
  program
    .command('sim')
    .description('run the firmware on a simulated board')
    .argument('[board]', 'a board file, or demo or standalone', 'demo')
    .option('--for <time>', 'run this long in virtual time, show the board and exit', (text) =>
      parseDuration(text),
    )
    .addOption(new Option('--tour', 'play a short tour first').conflicts(['for', 'json']))
    .addOption(
      new Option('--blank', 'its unit has no board file yet, and waits for apply').conflicts(
        'tour',
      ),
    )
    .option('--json', "print the console's own lines")
    .option('--plot <file>', 'draw enables, rails and events against time, as SVG')
    .addHelpText(
      'after',
      `
On a terminal you get the console, with commands that inject faults: type help.
Commands that are piped in run in virtual time, one a line. Among them,
"expect core_en off within 20ms" ends in exit code 4 if it is not met.
${examples('sim --for 2s', 'sim standalone --tour', 'sim board.yaml', 'sim board.yaml --plot run.svg < commands.txt')}`,
    )
    .action(async (board: string, options: SimOptions) => {
      const { runSim } = await import('./sim/run.js');
      process.exitCode = await runSim(board, options);
    });
}
