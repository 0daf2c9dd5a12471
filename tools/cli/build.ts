/** `railkeeper build`: the image for one board, or a blank one. */
import { join } from 'node:path';
import { Option, type Command } from 'commander';
import type { Board } from '../board/board.js';
import { MCU_NAMES, type McuName } from '../board/mcus.js';
import { TARGETS, type ImageOptions, type Target } from '../build/targets.js';
import { harmless, table } from './table.js';
import { examples } from './target.js';

export const runtimeOption = (): Option =>
  new Option('-t, --target <runtime>', 'the JavaScript runtime on the ESP32').choices(TARGETS);

export const mcuOption = (): Option =>
  new Option('--mcu <name>', 'in place of a board: a blank Moddable image for that chip').choices(
    MCU_NAMES,
  );

/** Ends the command unless it names a board and a runtime, or else an `mcu`. Returns the runtime. */
export function checkChoice(command: Command, name: string | undefined): Target {
  const { target, mcu } = command.opts<{ target?: Target; mcu?: McuName }>();
  if (mcu && name !== undefined)
    command.error('error: give a board or --mcu; a board file names its own mcu');
  if (!mcu && name === undefined) command.error('error: give a board, or --mcu for a blank image');
  if (mcu && target === 'espruino')
    command.error(
      'error: only a Moddable image can be blank, since Espruino has no room for apply',
    );
  if (mcu) return 'moddable';
  return target ?? command.error("error: required option '-t, --target <runtime>' not specified");
}

export const calibrationOption = (): Option =>
  new Option('--calibration', 'include calibrate in an Espruino image; Moddable always has it');

async function reportVariables(needed: number): Promise<void> {
  const { ESP32_VARIABLES } = await import('../build/need.js');
  const [needs, has] = [needed, ESP32_VARIABLES].map((count) => count.toLocaleString('en-US'));
  console.log(`Needs up to ${needs} variables. An ESP32 with Bluetooth off has about ${has}.`);
  if (needed <= ESP32_VARIABLES) return;
  console.error(
    'Warning: this image may run out of memory when many rails fail at once, and flash refuses a ' +
      'module with fewer variables. Describe fewer channels, or use --target moddable.',
  );
}

interface BuildOptions extends ImageOptions {
  target?: Target;
  mcu?: McuName;
  out: string;
}

/** Our estimate: Espruino takes some thirty times as long as XS over the same code. */
const LEAST_ESPRUINO_BUDGET_MS = 200;

export function warnAboutBudget({ app }: Board, target: Target): void {
  if (!app || target !== 'espruino' || app.budgetMs >= LEAST_ESPRUINO_BUDGET_MS) return;
  console.error(
    `Warning: Espruino is so slow that a budget of ${app.budgetMs} ms is likely to stop the app. Give it ${LEAST_ESPRUINO_BUDGET_MS} ms or more, or use --target moddable.`,
  );
}

async function buildBlank(mcu: McuName, out: string): Promise<void> {
  const { buildModdable, writeImage } = await import('../build/index.js');
  const { sdkTarget } = await import('../build/moddable.js');
  const image = await buildModdable({ mcu });
  writeImage(image, out);
  const bytes = Buffer.byteLength(image.files[image.main]).toLocaleString('en-US');
  console.log(harmless(`${join(out, image.main)}: ${bytes} bytes`));
  console.log('No board file: the unit drives no pin, and waits for railkeeper apply');
  console.log(`Platform for mcconfig -p: ${sdkTarget(mcu)}`);
}

export function addBuild(program: Command): void {
  program
    .command('build')
    .description('make an ESP32 image for a board, or a blank one that waits for apply')
    .argument('[board]', 'a board file, or demo or standalone')
    .addOption(runtimeOption())
    .addOption(calibrationOption())
    .addOption(mcuOption())
    .requiredOption('-o, --out <folder>', 'where to write app.js, or the project for mcconfig')
    .addHelpText(
      'after',
      examples(
        'build board.yaml --target moddable --out image',
        'build board.yaml --target espruino --out image',
        'build --mcu esp32-c3 --out image',
      ),
    )
    .action(async (name: string | undefined, options: BuildOptions, command: Command) => {
      const { mcu, out } = options;
      const target = checkChoice(command, name);
      if (name === undefined) return buildBlank(mcu!, out);
      const { findBoard } = await import('./sim/boards.js');
      const { buildImage, writeImage } = await import('../build/index.js');
      const board = await findBoard(name);
      const image = await buildImage(board, target, options);
      writeImage(image, out);

      const { features, fingerprint } = board.tables;
      const bytes = Buffer.byteLength(image.files[image.main]).toLocaleString('en-US');
      console.log(harmless(`${join(out, image.main)}: ${bytes} bytes`));
      console.log(harmless(`Board ${board.name}, fingerprint ${fingerprint}`));
      console.log(`Optional features: ${features.join(', ') || 'none'}`);
      warnAboutBudget(board, target);
      if (image.variables) await reportVariables(image.variables);
      const { estimateReactions } = await import('../build/estimate.js');
      const reactions = [...estimateReactions(board, target)].map(([name, ms]) => [
        name,
        `${ms} ms`,
      ]);
      if (reactions.length > 0) {
        console.log(
          table(
            [{ title: 'Protects' }, { title: `Worst reaction on ${target}, estimated` }],
            reactions,
          ),
        );
      }
      if (target === 'moddable') {
        const { sdkTarget } = await import('../build/moddable.js');
        console.log(`Platform for mcconfig -p: ${sdkTarget(board.mcu)}`);
      }
    });
}
