/** `railkeeper flash`: builds, uploads with the runtime's own tool, then runs `doctor`. */
import { statSync } from 'node:fs';
import { Option, type Command } from 'commander';
import { REPL_ESCAPE } from '../../hal/espruino/escape.js';
import type { McuName } from '../board/board.js';
import type { ImageOptions, Target } from '../build/targets.js';
import { quoted, spell, uploadSteps } from '../build/upload.js';
import {
  calibrationOption,
  checkChoice,
  mcuOption,
  runtimeOption,
  warnAboutBudget,
} from './build.js';
import { harmless } from './table.js';
import { examples } from './target.js';

interface FlashOptions extends ImageOptions {
  target: Target;
  mcu?: McuName;
  image?: string;
  port: string;
  dryRun?: boolean;
}

function printCommands(
  name: string | undefined,
  mcu: McuName,
  { target, port, calibration }: FlashOptions,
): void {
  const lines = [
    `railkeeper build ${name === undefined ? `--mcu ${mcu}` : quoted(name)} --target ${target}${calibration ? ' --calibration' : ''} --out image`,
    'cd image',
    ...(target === 'espruino'
      ? [`# If Railkeeper is running, type ${REPL_ESCAPE} at its console.`]
      : []),
    ...uploadSteps(target, port, mcu).map(spell),
    `railkeeper ${name === undefined ? 'info' : 'doctor'} --port ${quoted(port)}`,
  ];
  console.log(lines.map(harmless).join('\n'));
}

/** A board file is neither. An example's name may also be that of a folder which `build` wrote. */
const isImage = (name: string, target?: Target): boolean =>
  /\.bin$/i.test(name) || (!target && !!statSync(name, { throwIfNoEntry: false })?.isDirectory());

async function flashImage(path: string, { port, dryRun }: FlashOptions): Promise<void> {
  const { esptoolStep, readPrebuilt } = await import('../build/prebuilt.js');
  const image = readPrebuilt(path);
  if (!dryRun) return (await import('./flash/run.js')).flashPrebuilt(image, port);
  console.log('# erased.bin is all 0xFF, and fills the partition of applied board files.');
  console.log(harmless(spell(esptoolStep(image, port))));
}

export function addFlash(program: Command): void {
  program
    .command('flash')
    .description('build an image or take a built one, put it on an ESP32 and run doctor')
    .argument('[board]', 'a board file, or demo or standalone')
    .addOption(runtimeOption())
    .addOption(mcuOption())
    .addOption(
      new Option(
        '--image <path>',
        'in place of a board: a linked Moddable image, which needs only esptool',
      ).conflicts(['mcu', 'calibration']),
    )
    .addOption(calibrationOption())
    .requiredOption('-p, --port <path>', 'serial port, such as /dev/ttyUSB0 or COM3')
    .option('--dry-run', 'print the commands and run none')
    .addHelpText(
      'after',
      examples(
        'flash board.yaml --target moddable --port /dev/ttyUSB0',
        'flash board.yaml --target espruino --port COM3 --dry-run',
        'flash --image image --port /dev/ttyUSB0',
      ),
    )
    .action(async (name: string | undefined, given: FlashOptions, command: Command) => {
      if (given.image !== undefined && name !== undefined)
        command.error('error: give a board or --image');
      const image = given.image ?? (name && isImage(name, given.target) ? name : undefined);
      if (image !== undefined && given.target === 'espruino')
        command.error('error: only a Moddable image is flashed ready-built');
      if (image !== undefined) return flashImage(image, given);
      const options = { ...given, target: checkChoice(command, name) };
      const { findBoard } = await import('./sim/boards.js');
      const board = name === undefined ? { mcu: options.mcu! } : await findBoard(name);
      if ('tables' in board) warnAboutBudget(board, options.target);
      if (options.dryRun) return printCommands(name, board.mcu, options);
      const { flash } = await import('./flash/run.js');
      await flash(board, options.target, options.port, options);
    });
}
