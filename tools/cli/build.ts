/** `railkeeper build`: the image for one board. */
import { join } from 'node:path';
import { Option, type Command } from 'commander';
import { TARGETS, type ImageOptions, type Target } from '../build/targets.js';
import { harmless, table } from './table.js';
import { examples } from './target.js';

export const runtimeOption = (): Option =>
  new Option('-t, --target <runtime>', 'the JavaScript runtime on the ESP32')
    .choices(TARGETS)
    .makeOptionMandatory();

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

export function addBuild(program: Command): void {
  program
    .command('build')
    .description('make an ESP32 image with the board baked in')
    .argument('<board>', 'a board file, or demo or standalone')
    .addOption(runtimeOption())
    .addOption(calibrationOption())
    .requiredOption('-o, --out <folder>', 'where to write app.js, or the project for mcconfig')
    .addHelpText(
      'after',
      examples(
        'build board.yaml --target moddable --out image',
        'build board.yaml --target espruino --out image',
      ),
    )
    .action(async (name: string, options: { target: Target; out: string } & ImageOptions) => {
      const { target, out } = options;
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
