/** `npm run campaign`: runs seeds, and prints each failure with the command that replays it. */
import { randomInt } from 'node:crypto';
import { Command, Option } from 'commander';
import { conclude, coresOption, runBatches, summarise, wholeNumber } from './batches.js';
import { LAST_SEED, parseRange, transfers, verbose, type Range } from './replay.js';
import { play, runSeed } from './run.js';
import { tell } from './script.js';
import { shrink } from './shrink.js';
import { drawStory } from './story.js';

const MOST_SEEDS = 10_000_000;
const BATCH = 20;

const options = new Command('npm run campaign --')
  .description('Runs the firmware on random boards under seeded faults: see docs/reliability.md.')
  .option('--count <seeds>', 'how many, from a random seed', wholeNumber(1, MOST_SEEDS), 1000)
  .addOption(
    new Option('--seed, --seeds <first[-last]>', 'this seed or range, and no random one')
      .argParser(parseRange)
      .conflicts('count'),
  )
  .addOption(coresOption())
  .addOption(verbose)
  .addOption(transfers)
  .option('--shrink', 'cut each failing seed down to a short story, and print that')
  .option('--tally', 'print how often each fault, outcome and allowance came up')
  .option('--bail', 'stop at the first failure')
  .parse()
  .opts<{
    count: number;
    cores: number;
    seeds?: Range;
    verbose?: true;
    transfers?: Range;
    shrink?: true;
    tally?: true;
    bail?: true;
  }>();

const drawn = randomInt(1, LAST_SEED - options.count);
const [first, last] = options.seeds ?? [drawn, drawn + options.count - 1];

function* batches(): Generator<Range> {
  for (let seed = first; seed <= last; seed += BATCH)
    yield [seed, Math.min(seed + BATCH - 1, last)];
}

/** One after another in this process, so that their stories do not mix. */
function* replays() {
  for (let seed = first; seed <= last; seed++) {
    const told = options.verbose || options.transfers;
    const replay = told && { print: console.log, transfersMs: options.transfers };
    const result = runSeed(seed, options.shrink ? undefined : replay);
    if (result.failure && options.shrink) {
      const story = shrink(drawStory(seed));
      if (replay) play(story, replay);
      console.log(`# Seed ${seed}\n${tell(story, play(story))}`);
    } else if (result.failure) console.log(`${result.name}: ${result.failure}`);
    yield result;
    if (result.failure && options.bail) return;
  }
}

console.log(`Seeds ${first}-${last}`);
const summary =
  options.verbose || options.transfers || options.shrink
    ? summarise(replays())
    : await runBatches(new URL('./run.ts', import.meta.url), batches(), options);
conclude(summary, 'seeds', options.tally);
