/** `railkeeper margin-test`: each chosen rail low, high and back, with a verdict. */
import type { Command } from 'commander';
import { parseDuration, parsePercent } from './arguments.js';
import { addTargetOptions, examples, formatOf, withDevice, type TargetOptions } from './target.js';

interface MarginOptions extends TargetOptions {
  all?: boolean;
  by: number;
  low?: number;
  high?: number;
  tolerance: number;
  hold?: number;
}

/** Well inside the hour that the firmware allows a margin. */
const MAX_HOLD_MS = 30 * 60_000;

export function addMarginTest(program: Command): void {
  const command = addTargetOptions(program.command('margin-test [rails...]'))
    .description('take rails to their low and high margins: pass or fail')
    .option('--all', 'every rail that has trim')
    .option('--by <percent>', 'the margin each way, in %', parsePercent, 3)
    .option('--low <percent>', 'the low margin, if it differs', parsePercent)
    .option('--high <percent>', 'the high margin, if it differs', parsePercent)
    .option(
      '--tolerance <percent>',
      'how far a rail may be from its setpoint, in %',
      parsePercent,
      1.5,
    )
    .option('--hold <time>', 'time at each margin (default: 1s)', (text) =>
      parseDuration(text, MAX_HOLD_MS),
    )
    .addHelpText(
      'after',
      `
A step passes when the rail gets there, its samples stay within the tolerance, and no
channel of the board has a fault meanwhile. The test starts every minimum and maximum
afresh. Each rail is put back, also after Ctrl-C; if this program dies, the firmware
puts it back.
${examples(
  'margin-test core --sim demo',
  'margin-test --all --low 5% --high 3% --hold 10s --csv --port /dev/ttyUSB0',
)}`,
    );
  command.action(async (rails: string[], options: MarginOptions) => {
    if (rails.length > 0 === Boolean(options.all)) {
      command.error('error: name the rails to test, or give --all');
    }
    const { marginTest } = await import('./margin/report.js');
    const plan = {
      rails,
      lowPercent: options.low ?? options.by,
      highPercent: options.high ?? options.by,
      tolerancePercent: options.tolerance,
      holdMs: options.hold ?? 1000,
    };
    process.exitCode = await withDevice(options, (device) =>
      marginTest(device, plan, formatOf(options)),
    );
  });
}
