/** `npm run planted`: plants each one-line fault in the firmware, and runs seeds until a check catches it. */
import { Command } from 'commander';
import { bundle, wholeNumber } from '../batches.js';
import { parseRange, type Range } from '../replay.js';
import { runSeed } from '../run.js';
import { PLANTED } from './list.js';
import { planting, type Planted } from './plant.js';

const options = new Command('npm run planted --')
  .description('Shows that the campaign catches faults: see docs/reliability.md.')
  .option('--only <first[-last]>', 'these faults of the list, counted from 1', parseRange)
  .option('--most <seeds>', 'give up on a fault after so many seeds', wholeNumber(1, 1e6), 3000)
  .parse()
  .opts<{ only?: Range; most: number }>();

/** The first seed that fails with the fault, and passes without it. */
async function hunt(fault: Planted): Promise<{ seed: number; check?: string } | undefined> {
  const faulty: { runSeed: typeof runSeed } = await bundle(
    new URL('../run.ts', import.meta.url),
    (file) => import(file),
    [planting(fault)],
  );
  for (let seed = 1; seed <= options.most; seed++) {
    const { check } = faulty.runSeed(seed);
    if (check && !runSeed(seed).check) return { seed, check };
  }
  return undefined;
}

const [first, last] = options.only ?? [1, PLANTED.length];
const chosen = PLANTED.slice(first - 1, last);
let caught = 0;
console.log(' No  Rule  Seeds  Check          Fault');
for (const [at, fault] of chosen.entries()) {
  const { seed = `>${options.most}`, check = 'NOT CAUGHT' } = (await hunt(fault)) ?? {};
  const figures = `${first + at}`.padStart(3) + `${fault.rule}`.padStart(6) + `${seed}`.padStart(7);
  console.log(`${figures}  ${check.padEnd(13)}  ${fault.what}`);
  // A planted line that throws shows nothing about its rule.
  if (typeof seed === 'number' && check !== 'task') caught++;
}
console.log(`${caught} of ${chosen.length} caught`);
process.exitCode = caught && caught === chosen.length ? 0 : 1;
