/** `railkeeper app`: the state of a board's app, and the commands that the app adds. */
import type { Command } from 'commander';
import { addTargetOptions, examples, formatOf, withDevice, type TargetOptions } from './target.js';

async function run(words: string[], options: TargetOptions): Promise<void> {
  const { ask, show } = await import('./ask.js');
  const isOurs = /^(start|stop|)$/i.test(words.join(' '));
  const command = [...(isOurs ? ['app'] : []), ...words].join(' ');
  await withDevice(options, async (device) => {
    const answer = await ask(device, command);
    if (isOurs && answer.done.error === 'unknown-command')
      throw new Error('This board has no app.');
    process.exitCode = show(answer, formatOf(options));
  });
}

export function addApp(program: Command): void {
  addTargetOptions(program.command('app [words...]'))
    .description("show, start or stop the board's app, or run a command that it adds")
    .addHelpText(
      'after',
      examples('app --sim fan', 'app start --port /dev/ttyUSB0', 'app press long --sim button'),
    )
    .action(run);
}
