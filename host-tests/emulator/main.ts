/** `npm run emulate`: measures a linked image on the emulated ESP32-C3. See docs/emulator.md. */
import { Command, Option } from 'commander';
import { Random } from '../../hal/sim/index.js';
import { openImage, type Image } from './image.js';
import { Load, applyFile, powerUp, runUntil } from './loads.js';
import { Machine } from './machine.js';
import * as measures from './measures.js';
import { profile } from './profile.js';
import { searchReaction } from './reaction.js';

const MEASURES = ['start', 'steps', 'restart', 'apply', 'paste', 'storm', 'reactions'] as const;
const PROFILE_MS = 3000;

interface Options {
  cache?: boolean;
  applied?: boolean;
  only: (typeof MEASURES)[number][];
  channel?: string[];
  tries: string;
  seed: string;
  profile?: boolean;
}

/** A reaction that is slower than the one that `check` prints sets the exit code. */
function searchAll(image: Image, machine: Machine, options: Options): void {
  const { channels, inputs = [] } = image.board.tables;
  const random = new Random(Number(options.seed));
  powerUp(machine.sim);
  machine.sim.command('info', 60_000);
  for (const { name, targetMs } of image.board.reactions) {
    if (options.channel && !options.channel.includes(name)) continue;
    if (![...channels, ...inputs].find((each) => each.name === name)!.onFault) continue;
    const { worstMs, combinedMs, confirmedMs, metErases } = searchReaction(
      machine,
      name,
      Number(options.tries),
      random,
    );
    const combined = combinedMs ? `, its worst parts together ${combinedMs.toFixed(1)}` : '';
    const isOver = Math.max(worstMs, combinedMs ?? 0) > targetMs;
    console.log(
      `Reaction of ${name}, ms: ${worstMs.toFixed(1)}${combined}; printed ${targetMs}${isOver ? ' TOO LOW' : ''}`,
    );
    if (confirmedMs) console.log(`  From its confirmation to the write: ${confirmedMs.toFixed(2)}`);
    if (metErases) console.log(`  ${metErases} more met a page erase, with the reserve used up`);
    if (isOver) process.exitCode = 1;
  }
}

/** The board flash of a blank unit that has taken the image's board file, and started on it. */
function storedFile(image: Image): Uint8Array {
  const machine = new Machine(image);
  const { sim } = machine;
  runUntil(sim, 'boot event', () => sim.lines.length > 0);
  applyFile(sim, image.text);
  sim.run(1500);
  return machine.boardFiles;
}

function run(folder: string, options: Options): void {
  const image = openImage(folder);
  const seed = Number(options.seed);
  const boardFlash = { image: options.applied ? storedFile(image) : undefined };
  const newMachine = (): Machine => new Machine(image, { cache: options.cache, seed, boardFlash });
  const figures = {
    start: measures.measureStart,
    steps: (machine: Machine) => measures.measureSteps(machine, seed),
    restart: measures.measureRestart,
    apply: measures.measureApply,
    paste: measures.measurePaste,
    storm: measures.measureStorm,
  };
  if (options.profile) {
    const machine = newMachine();
    powerUp(machine.sim);
    new Load(machine.sim, new Random(seed));
    return console.log(profile(machine, () => machine.sim.run(PROFILE_MS)));
  }
  for (const measure of options.only) {
    if (measure === 'reactions') searchAll(image, newMachine(), options);
    else {
      for (const [what, figure] of Object.entries(figures[measure](newMachine())))
        console.log(`${what}: ${figure}`);
    }
  }
}

new Command('npm run emulate --')
  .argument('<folder>', 'holds flash.bin, app.elf and board.yaml')
  .option('--cache', 'add the estimate of the flash cache')
  .option('--applied', 'the image is blank, and board.yaml has been applied to it')
  .addOption(new Option('--only <measures...>').choices(MEASURES).default(MEASURES))
  .option('--channel <names...>', 'search these for their slowest reaction; by default all')
  .option('--tries <count>', 'faults for each channel', '8')
  .option('--seed <number>', 'of the load', '1')
  .option('--profile', 'show where the time goes under load, and measure nothing else')
  .action(run)
  .parse();
