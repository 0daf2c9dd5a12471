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
    .option('--json', "print the console's own lines")
    .addHelpText(
      'after',
      `
On a terminal you get the console, with commands that inject faults: type help.
Commands that are piped in run in virtual time, one a line.
${examples('sim --for 2s', 'sim standalone --tour', 'sim board.yaml', 'sim board.yaml < commands.txt')}`,
    )
    .action(async (board: string, options: SimOptions) => {
      const { runSim } = await import('./sim/run.js');
      process.exitCode = await runSim(board, options);
    });
}
