/** `railkeeper report`: a board's incidents, checks and configuration on one page. */
import type { Command } from 'commander';
import type { ReportOptions } from './report/run.js';
import { addBoardOptions, examples, namesBoard, WHICH_BOARD } from './target.js';

export function addReport(program: Command, toolVersion: string): void {
  const command = addBoardOptions(program.command('report'))
    .description("write the board's incidents, checks and configuration as one HTML page")
    .argument('[file]', 'in place of a board: what --json wrote earlier (- for standard input)')
    .option('-o, --out <file>', 'where to write it, or - for standard output (default: a new file)')
    .option('--force', 'replace that file if it exists')
    .option('--json', 'write the same as JSON, by default to standard output')
    .addHelpText(
      'after',
      examples(
        'report --port /dev/ttyUSB0',
        'report --json --server http://127.0.0.1:8610 > unit-7.json',
        'report unit-7.json --out unit-7.html',
      ),
    );
  command.action(async (file: string | undefined, options: ReportOptions) => {
    if (namesBoard(options) === (file !== undefined)) {
      command.error(`error: either ${WHICH_BOARD}, or name a saved report`);
    }
    const { report } = await import('./report/run.js');
    process.exitCode = await report(file, options, toolVersion);
  });
}
