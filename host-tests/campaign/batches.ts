/** Spreads many runs over the processor's cores, and adds up what they found. */
import { rm } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { InvalidArgumentError, Option } from 'commander';
import { build, type Plugin } from 'esbuild';
import { Tinypool } from 'tinypool';

/** One seed of the campaign, or one order of the search. */
export interface Result {
  name: string;
  /** What went wrong, and the command that shows it. */
  failure?: string;
  recoveryMs: number;
  simulatedMs: number;
  tally: Record<string, number>;
}

export interface Summary {
  runs: number;
  failures: string[];
  simulatedMs: number;
  slowest: { name: string; recoveryMs: number };
  tally: Record<string, number>;
}

interface Sharing {
  cores: number;
  /** Stop at the first failure. */
  bail?: boolean;
}

const PROGRESS_MS = 30_000;

export const coresOption = (): Option =>
  new Option('--cores <count>', 'how many cores to use')
    .default(availableParallelism(), 'all')
    .argParser(wholeNumber(1, 1024));

export const wholeNumber = (least: number, most: number) => (text: string) => {
  if (/^\d+$/.test(text) && +text >= least && +text <= most) return +text;
  throw new InvalidArgumentError(`Give a whole number from ${least} to ${most}.`);
};

function add(sum: Summary, part: Summary): void {
  sum.runs += part.runs;
  sum.failures.push(...part.failures);
  sum.simulatedMs += part.simulatedMs;
  if (part.slowest.recoveryMs >= sum.slowest.recoveryMs) sum.slowest = part.slowest;
  for (const what in part.tally) sum.tally[what] = (sum.tally[what] ?? 0) + part.tally[what];
}

export function summarise(results: Iterable<Result>): Summary {
  const slowest = { name: 'none', recoveryMs: 0 };
  const sum: Summary = { runs: 0, failures: [], simulatedMs: 0, slowest, tally: {} };
  for (const { name, failure, recoveryMs, simulatedMs, tally } of results) {
    const failures = failure ? [`${name}: ${failure}`] : [];
    add(sum, { runs: 1, failures, simulatedMs, slowest: { name, recoveryMs }, tally });
  }
  return sum;
}

let bundles = 0;

/** As one file it runs a third faster than through the TypeScript loader, and later edits leave it alone. */
export async function bundle<Value>(
  file: URL,
  use: (filename: string) => Promise<Value>,
  plugins: Plugin[] = [],
): Promise<Value> {
  const name = `../../.cache/runs-${process.pid}-${++bundles}.mjs`;
  const outfile = fileURLToPath(new URL(name, import.meta.url));
  await build({
    entryPoints: [fileURLToPath(file)],
    outfile,
    bundle: true,
    format: 'esm',
    platform: 'node',
    packages: 'external',
    plugins,
  });
  return use(outfile).finally(() => rm(outfile));
}

/** Hands each batch to the `runBatch` that `file` exports, and prints failures as they come. */
export function runBatches<Batch>(
  file: URL,
  batches: IterableIterator<Batch>,
  sharing: Sharing,
): Promise<Summary> {
  return bundle(file, (filename) => share(filename, batches, sharing));
}

async function share<Batch>(
  filename: string,
  batches: IterableIterator<Batch>,
  { cores, bail }: Sharing,
): Promise<Summary> {
  const pool = new Tinypool({
    filename,
    name: 'runBatch',
    execArgv: [],
    minThreads: cores,
    maxThreads: cores,
    // A run makes much garbage and keeps none.
    resourceLimits: { maxYoungGenerationSizeMb: 96 },
  });
  const sum = summarise([]);
  const progress = setInterval(
    () => console.log(`${sum.runs} so far, ${sum.failures.length} failed`),
    PROGRESS_MS,
  );

  async function work(): Promise<void> {
    for (const batch of batches) {
      const part: Summary = await pool.run(batch);
      for (const failure of part.failures) console.log(failure);
      add(sum, part);
      if (bail && sum.failures.length) return;
    }
  }

  try {
    await Promise.all(Array.from({ length: cores }, work));
  } finally {
    clearInterval(progress);
    await pool.destroy();
  }
  return sum;
}

/** Prints the totals, and sets the exit code. */
export function conclude(sum: Summary, unit: string, withTally?: boolean): void {
  const { runs, failures, simulatedMs, slowest, tally } = sum;
  for (const what of withTally ? Object.keys(tally).sort() : []) {
    console.log(`${`${tally[what]}`.padStart(9)} ${what}`);
  }
  const times = `${Math.round(simulatedMs / 1000)} s simulated in ${Math.round(process.uptime())} s`;
  console.log(`${runs} ${unit}, ${failures.length} failed, ${times}`);
  console.log(`Slowest recovery: ${Math.round(slowest.recoveryMs)} ms (${slowest.name})`);
  process.exitCode = failures.length ? 1 : 0;
}
