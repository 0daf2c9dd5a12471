/** `railkeeper margin-test`: the chosen rails low, high and back, with a verdict. */
import type { Command } from 'commander';
import { addPlanOptions, parseCornerTime, planOf } from './margin/options.js';
import { addTargetOptions, examples, formatOf, withDevice, type TargetOptions } from './target.js';

interface MarginOptions extends TargetOptions {
  run?: string;
  runTimeout?: number;
  junit?: string;
}

const RUN_TIMEOUT_MS = 60_000;

export function addMarginTest(program: Command): void {
  const command = addPlanOptions(addTargetOptions(program.command('margin-test')))
    .description('take rails to their low and high margins: pass or fail')
    .option('--run <command>', 'a shell command to run at each step, which must exit with 0')
    .option('--run-timeout <time>', 'the longest that it may take (default: 60s)', parseCornerTime)
    .option('--junit <file>', 'also write the result there, as JUnit XML')
    .addHelpText(
      'after',
      `
A step passes when the rail gets there, its samples stay within the tolerance, no
channel of the board has a fault meanwhile, and your command succeeds. The test starts
every minimum and maximum afresh. Each rail is put back, also after Ctrl-C; if this
program dies, the firmware puts it back.
${examples(
  'margin-test core --sim demo',
  'margin-test --all --low 5% --high 3% --hold 10s --csv --port /dev/ttyUSB0',
  'margin-test --all --together --run ./selftest --junit unit.xml --port /dev/ttyUSB0',
)}`,
    );
  command.action(async (_: string[], options: MarginOptions) => {
    const plan = planOf(command);
    const { run: text, runTimeout: limitMs } = options;
    // An empty command would pass every step.
    if (text?.trim() === '') command.error('error: --run needs a command');
    if (text === undefined && limitMs !== undefined)
      command.error('error: --run-timeout needs --run');
    if (text !== undefined) plan.command = { text, limitMs: limitMs ?? RUN_TIMEOUT_MS };
    const { marginTest, withJunit } = await import('./margin/report.js');
    // A simulated board must not race ahead of the user's command.
    const pace = plan.command ? 'real' : 'virtual';
    process.exitCode = await withJunit(options.junit, (writeXml) =>
      withDevice(options, (device) => marginTest(device, plan, formatOf(options), writeXml), pace),
    );
  });
}
