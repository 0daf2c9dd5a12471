/** `railkeeper flash`: builds, uploads with the runtime's own tool, then runs `doctor`. */
import type { Command } from 'commander';
import { REPL_ESCAPE } from '../../hal/espruino/escape.js';
import type { McuName } from '../board/board.js';
import type { ImageOptions, Target } from '../build/targets.js';
import { quoted, spell, uploadSteps } from '../build/upload.js';
import { calibrationOption, runtimeOption, warnAboutBudget } from './build.js';
import { harmless } from './table.js';
import { examples } from './target.js';

interface FlashOptions extends ImageOptions {
  target: Target;
  port: string;
  dryRun?: boolean;
}

function printCommands(
  name: string,
  mcu: McuName,
  { target, port, calibration }: FlashOptions,
): void {
  const lines = [
    `railkeeper build ${quoted(name)} --target ${target}${calibration ? ' --calibration' : ''} --out image`,
    'cd image',
    ...(target === 'espruino'
      ? [`# If Railkeeper is running, type ${REPL_ESCAPE} at its console.`]
      : []),
    ...uploadSteps(target, port, mcu).map(spell),
    `railkeeper doctor --port ${quoted(port)}`,
  ];
  console.log(lines.map(harmless).join('\n'));
}

export function addFlash(program: Command): void {
  program
    .command('flash')
    .description('build an image, put it on an ESP32 and run doctor')
    .argument('<board>', 'a board file, or demo or standalone')
    .addOption(runtimeOption().makeOptionMandatory())
    .addOption(calibrationOption())
    .requiredOption('-p, --port <path>', 'serial port, such as /dev/ttyUSB0 or COM3')
    .option('--dry-run', 'print the commands and run none')
    .addHelpText(
      'after',
      examples(
        'flash board.yaml --target moddable --port /dev/ttyUSB0',
        'flash board.yaml --target espruino --port COM3 --dry-run',
      ),
    )
    .action(async (name: string, options: FlashOptions) => {
      const { findBoard } = await import('./sim/boards.js');
      const board = await findBoard(name);
      warnAboutBudget(board, options.target);
      if (options.dryRun) return printCommands(name, board.mcu, options);
      const { flash } = await import('./flash/run.js');
      await flash(board, options.target, options.port, options);
    });
}
