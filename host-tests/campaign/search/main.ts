/** `npm run search`: tries every order of a few events on a small board, from each power state. */
import { randomInt } from 'node:crypto';
import { Command, InvalidArgumentError } from 'commander';
import { conclude, coresOption, runBatches, summarise, wholeNumber } from '../batches.js';
import { LAST_SEED, transfers, type Range } from '../replay.js';
import { EVENTS, batchesOf, runOrder, type Order } from './orders.js';
import { BOARD_TEXT, STATES } from './small-board.js';

const DEEPEST = 6;

function parseOrder(text: string): Order {
  const [state, ...events] = text.split(',');
  const states = Object.keys(STATES);
  if (states.includes(state) && events.every((event) => EVENTS.includes(event))) {
    return [state, ...events];
  }
  throw new InvalidArgumentError(
    `Give a state (${states.join(', ')}) and then events (${EVENTS.join(', ')}), with commas.`,
  );
}

const options = new Command('npm run search --')
  .description('Runs the firmware through every short order of events: see docs/reliability.md.')
  .option('--depth <events>', 'the most events in an order', wholeNumber(0, DEEPEST), 4)
  .option(
    '--seed <number>',
    'sets the times between events (default: random)',
    wholeNumber(0, LAST_SEED),
  )
  .option('--order <state,event,...>', 'run this one alone, and print its story', parseOrder)
  .addOption(transfers)
  .addOption(coresOption())
  .option('--tally', 'print how often each outcome and allowance came up')
  .option('--bail', 'stop at the first failure')
  .parse()
  .opts<{
    depth: number;
    cores: number;
    seed?: number;
    order?: Order;
    transfers?: Range;
    tally?: true;
    bail?: true;
  }>();

const seed = options.seed ?? randomInt(LAST_SEED);
console.log(`Seed ${seed}`);
if (options.order) {
  console.log(BOARD_TEXT);
  const replay = { print: console.log, transfersMs: options.transfers };
  const summary = summarise([runOrder(options.order, seed, replay)]);
  for (const failure of summary.failures) console.log(failure);
  conclude(summary, 'order', options.tally);
} else {
  const file = new URL('./orders.ts', import.meta.url);
  conclude(
    await runBatches(file, batchesOf(options.depth, seed), options),
    'orders',
    options.tally,
  );
}
