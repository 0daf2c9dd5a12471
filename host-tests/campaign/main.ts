/** `npm run campaign`: runs seeds, and prints each failure with the command that replays it. */
import { Command, InvalidArgumentError } from 'commander';
import { RECOVERY_MS } from './recovery.js';
import { replayCommand, runSeed, type Result } from './run.js';

const LAST_SEED = 2 ** 31 - 1;
const PROGRESS_EVERY = 500;

type Range = [first: number, last: number];

function parseRange(text: string): Range {
  const [, first, last = first] = /^(\d+)(?:-(\d+))?$/.exec(text) ?? [];
  if (+first <= +last && +last <= LAST_SEED) return [+first, +last];
  throw new InvalidArgumentError(
    `Give a number or a rising range such as 1-500, up to ${LAST_SEED}.`,
  );
}

const options = new Command('npm run campaign --')
  .description('Runs the firmware on random boards under seeded faults: see docs/reliability.md.')
  .option('--seed, --seeds <first[-last]>', 'one seed or a range (default: 1-1000)', parseRange)
  .option('--verbose', 'print the board, each fault and each console line')
  .option(
    '--transfers <from-to>',
    'as --verbose, with the transfers of those milliseconds',
    parseRange,
  )
  .option('--tally', 'print how often each fault, outcome and allowance came up')
  .option('--bail', 'stop at the first failure')
  .parse()
  .opts<{ seeds?: Range; verbose?: true; transfers?: Range; tally?: true; bail?: true }>();

const [first, last] = options.seeds ?? [1, 1000];
const replay = (options.verbose || options.transfers) && {
  print: console.log,
  transfersMs: options.transfers,
};
const tally: Record<string, number> = {};
let ran = 0;
let failed = 0;
let simulatedMs = 0;
let slowest: Result | undefined;

for (let seed = first; seed <= last && !(failed && options.bail); seed++) {
  let problem: unknown;
  try {
    const result = runSeed(seed, replay);
    problem = result.violation?.message;
    simulatedMs += result.simulatedMs;
    if (result.recoveryMs >= (slowest?.recoveryMs ?? 0)) slowest = result;
    for (const [what, count] of Object.entries(result.tally))
      tally[what] = (tally[what] ?? 0) + count;
  } catch (error) {
    problem = error instanceof Error ? error.stack : error;
  }
  if (problem) {
    failed++;
    console.log(`seed ${seed}: ${problem}\n  ${replayCommand(seed)}`);
  }
  if (++ran % PROGRESS_EVERY === 0 && seed < last) console.log(`${ran} seeds, ${failed} failed`);
}

if (options.tally) {
  for (const what of Object.keys(tally).sort())
    console.log(`${`${tally[what]}`.padStart(9)} ${what}`);
}
console.log(
  `${ran} seeds, ${failed} failed, ${Math.round(simulatedMs / 1000)} s of simulated time`,
);
if (slowest) {
  const { recoveryMs, seed } = slowest;
  console.log(
    `Slowest recovery: ${Math.round(recoveryMs)} ms of ${RECOVERY_MS} allowed (seed ${seed})`,
  );
}
process.exitCode = failed ? 1 : 0;
