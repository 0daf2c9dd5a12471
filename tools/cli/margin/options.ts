/** The options that say what a margin test does. The command line and the simulator's prompt share them. */
import type { Command } from 'commander';
import { parseDuration, parsePercent } from '../arguments.js';
import type { MarginPlan } from './rules.js';

interface PlanOptions {
  all?: boolean;
  together?: boolean;
  by: number;
  low?: number;
  high?: number;
  tolerance: number;
  hold?: number;
}

/** Well inside the hour that the firmware allows a margin. */
export const parseCornerTime = (text: string): number => parseDuration(text, 30 * 60_000);

export const addPlanOptions = (command: Command): Command =>
  command
    .argument('[rails...]')
    .option('--all', 'every rail that has trim')
    .option('--together', 'all of them low at once, and then all high')
    .option('--by <percent>', 'the margin each way, in %', parsePercent, 3)
    .option('--low <percent>', 'the low margin, if it differs', parsePercent)
    .option('--high <percent>', 'the high margin, if it differs', parsePercent)
    .option(
      '--tolerance <percent>',
      'how far a rail may be from its setpoint, in %',
      parsePercent,
      1.5,
    )
    .option('--hold <time>', 'time at each margin (default: 1s)', parseCornerTime);

/** For a command that has been parsed. */
export function planOf(command: Command): MarginPlan {
  const options = command.opts<PlanOptions>();
  if (command.args.length > 0 === Boolean(options.all)) {
    command.error('error: name the rails to test, or give --all');
  }
  return {
    rails: command.args,
    together: options.together,
    lowPercent: options.low ?? options.by,
    highPercent: options.high ?? options.by,
    tolerancePercent: options.tolerance,
    holdMs: options.hold ?? 1000,
  };
}
