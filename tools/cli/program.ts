/** Every command of `railkeeper`, and how an error becomes a message and an exit code. */
import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { DeviceError } from '../device/link.js';
import { addApp } from './app.js';
import { addApply } from './apply.js';
import { addBenchCommands } from './bench.js';
import { addBuild } from './build.js';
import { addCheck } from './check.js';
import { addDecode } from './decode.js';
import { addFlash } from './flash.js';
import { addInit } from './init.js';
import { addMarginTest } from './margin-test.js';
import { addReport } from './report.js';
import { addServe } from './serve.js';
import { addSim } from './sim.js';
import { addWatch } from './watch.js';
import { EXIT } from './exit.js';
import { failureLine, messageOf } from './failure.js';
import { harmlessLines } from './table.js';
import { examples } from './target.js';

const { version } = createRequire(import.meta.url)('railkeeper/package.json') as {
  version: string;
};

const EXIT_CODES = `
Exit codes: 0 done, 1 refused or failed, 2 wrong command line, 3 no answer,
4 something is wrong with the board, 130 interrupted.`;

export function createProgram(): Command {
  const program = new Command('railkeeper')
    .description('Board manager for Lattice L-ASC10 chips: simulate, build, flash and operate.')
    .version(version)
    .exitOverride()
    .configureHelp({ subcommandTerm: (command) => command.name() })
    .configureOutput({ outputError: (text, write) => write(harmlessLines(text)) })
    .showHelpAfterError('Add --help for the options and examples.')
    .addHelpText(
      'after',
      `${examples('sim --tour', 'status --port /dev/ttyUSB0', 'vid --help')}\n${EXIT_CODES}`,
    );
  program.commandsGroup('Describe and try a board:');
  addInit(program);
  addCheck(program);
  addSim(program);
  program.commandsGroup('Put it on an ESP32:');
  addBuild(program);
  addFlash(program);
  addApply(program);
  program.commandsGroup('Work with a running board:');
  addBenchCommands(program);
  addApp(program);
  addWatch(program);
  addMarginTest(program);
  addReport(program, version);
  addServe(program);
  program.commandsGroup('Without the firmware:');
  addDecode(program);
  return program;
}

/** Runs a command line, and leaves its result in `process.exitCode`. */
export async function run(args: string[]): Promise<void> {
  const program = createProgram();
  try {
    await program.parseAsync(args, { from: 'user' });
  } catch (error) {
    if (error instanceof CommanderError) {
      process.exitCode = error.exitCode === 0 ? EXIT.ok : EXIT.usage;
    } else {
      console.error(harmlessLines(messageOf(error)));
      process.exitCode = error instanceof DeviceError ? EXIT.noAnswer : EXIT.failed;
    }
    // A wrong command line may have ended the parsing ahead of this option.
    if (process.exitCode === EXIT.ok || !args.includes('--json')) return;
    const isCommand = (word: string): boolean => program.commands.some((it) => it.name() === word);
    console.log(failureLine(args.find(isCommand) ?? '', error));
  }
}
