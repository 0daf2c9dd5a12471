/** `railkeeper apply` and `railkeeper board`: a new board file without a reflash, and the one in force. */
import type { Command } from 'commander';
import type { ApplyRequest } from './apply/run.js';
import { EXIT } from './exit.js';
import { WHICH_BOARD, addBoardOptions, examples, namesBoard, withDevice } from './target.js';
import type { TargetOptions } from './target.js';

/** The same at a simulated board's prompt. */
export const addApplyOptions = (command: Command): Command =>
  command
    .argument('<board>', 'a board file, or demo or standalone')
    .option('--dry-run', 'only show what would change')
    .option('-y, --yes', 'do not ask')
    .option('--try', 'the change lasts until the next restart, or for ten minutes')
    .option(
      '--force',
      'go on although a reading is outside the new limits, or something would go off',
    );

const withTarget = (command: Command): Command =>
  addBoardOptions(command)
    .option('--json', 'one JSON object a line')
    .hook('preAction', () => {
      if (!namesBoard(command.opts<TargetOptions>())) command.error(`error: ${WHICH_BOARD}`);
    });

/** Ctrl-C and Ctrl-D are a no. */
async function askUser(): Promise<boolean> {
  const { createInterface } = await import('node:readline');
  const lines = createInterface({ input: process.stdin, output: process.stderr });
  const answer = await new Promise<string>((resolve) => {
    lines.on('close', () => resolve(''));
    lines.question('Apply it? [y/N] ', resolve);
  });
  lines.close();
  return /^\s*y(es)?\s*$/i.test(answer);
}

export function addApply(program: Command): void {
  withTarget(addApplyOptions(program.command('apply')))
    .description('give a running unit a new board file, while its rails stay on')
    .addHelpText(
      'after',
      examples(
        'apply standalone --sim standalone --dry-run',
        'apply board.yaml --port /dev/ttyUSB0',
        'apply board.yaml --try --yes --server http://localhost:8080',
      ),
    )
    .action(async (name: string, options: TargetOptions & ApplyRequest & { yes?: boolean }) => {
      const { findBoard } = await import('./sim/boards.js');
      const { applyFile } = await import('./apply/run.js');
      const board = await findBoard(name);
      const confirm = process.stdin.isTTY && !options.yes ? askUser : undefined;
      if (await withDevice(options, (device) => applyFile(device, board, { ...options, confirm })))
        return;
      console.error('Nothing was changed.');
      process.exitCode = EXIT.failed;
    });

  withTarget(program.command('board'))
    .description('print the board file that a unit runs')
    .addHelpText('after', examples('board --port /dev/ttyUSB0 > board.yaml'))
    .action(async (options: TargetOptions) => {
      const { showBoardFile } = await import('./apply/show.js');
      await withDevice(options, (device) => showBoardFile(device, options.json));
    });
}
