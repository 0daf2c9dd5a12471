/** `railkeeper check`: compiles a board file, starts the board in simulation, and shows what it comes to. */
import { Option, type Command } from 'commander';
import { TARGETS, type Target } from '../build/targets.js';
import { EXIT } from './exit.js';
import { failureLine } from './failure.js';
import { jsonLine, paint, table } from './table.js';
import { examples } from './target.js';

interface CheckOptions {
  json?: boolean;
  strict?: boolean;
  faults?: boolean;
  target?: Target;
}

async function check(name: string, options: CheckOptions): Promise<void> {
  const { boardPath, findBoard } = await import('./sim/boards.js');
  const { withStartTried } = await import('./sim/start.js');
  const { readText } = await import('../board/load.js');
  const { BoardError, formatProblem } = await import('../board/problems.js');
  const { listingsOf, timingOf } = await import('../board/summary.js');
  const board = withStartTried(await findBoard(name), () => readText(boardPath(name)));
  const ofApp = board.app
    ? await (await import('./check-app.js')).checkApp(board, options.target)
    : [];
  const { warnings, notes } = board;
  if (options.strict && warnings.length > 0) process.exitCode = EXIT.failed;
  const faults = options.faults ? await import('./sim/faults.js') : undefined;
  if (options.json && faults) {
    await faults.checkFaults(board, options);
    if (options.strict && warnings.length > 0)
      console.log(failureLine('check', new BoardError(warnings, name)));
    return;
  }
  if (options.json) return console.log(jsonLine(board));

  for (const { titles, rows } of listingsOf(board)) {
    console.log(
      `${table(
        titles.map((title) => ({ title, optional: true })),
        rows,
      )}\n`,
    );
  }
  console.log(timingOf(board));
  for (const note of notes) console.log(paint(`Note, ${formatProblem(note)}`));
  for (const warning of warnings)
    console.log(paint(`Warning, ${formatProblem(warning)}`, 'yellow'));
  for (const line of ofApp) console.log(paint(line));
  const count = `${warnings.length || 'no'} warning${warnings.length === 1 ? '' : 's'}`;
  console.log(
    paint(`Board ${board.name} is ok, with ${count}. Fingerprint ${board.tables.fingerprint}.`),
  );
  await faults?.checkFaults(board, options);
}

export function addCheck(program: Command): void {
  program
    .command('check')
    .description(
      'check a board file and its app, and show its limits, real trip points and bus load',
    )
    .argument('<board>', 'a board file, or the name of an example, such as demo')
    .option('--json', 'print the compiled board')
    .option('--strict', 'fail on warnings too, but not on notes')
    .option('--faults', 'simulate each fault on each channel; with --strict, one unanswered fails')
    .addOption(
      new Option('-t, --target <runtime>', 'refuse an app that this runtime cannot run').choices(
        TARGETS,
      ),
    )
    .addHelpText('after', examples('check board.yaml --strict', 'check board.yaml --faults'))
    .action(check);
}
