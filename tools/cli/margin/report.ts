/** Runs a margin test over its rails, and gives the verdict whatever ends it. */
import type { Connection } from '../../device/index.js';
import { complain } from '../ask.js';
import { EXIT } from '../exit.js';
import { messageOf } from '../failure.js';
import { interruptible } from '../interrupt.js';
import { withProgress } from '../progress.js';
import type { Format } from '../target.js';
import { junitOf, writeJunit } from './junit.js';
import { Margins } from './margins.js';
import { printReport } from './print.js';
import { chooseRails, expirySeconds } from './rules.js';
import type { MarginPlan, RunFacts, StepResult, Verdict } from './rules.js';
import { testRails } from './steps.js';

const EXIT_CODES: Record<Verdict, number> = {
  pass: EXIT.ok,
  fail: EXIT.unhealthy,
  refused: EXIT.failed,
  stopped: EXIT.interrupted,
};

function verdictOf(steps: StepResult[]): Verdict {
  const results = steps.map(({ result }) => result);
  return (['fail', 'refused', 'stopped'] as const).find((it) => results.includes(it)) ?? 'pass';
}

function factsOf(device: Connection, { tolerancePercent }: MarginPlan): RunFacts {
  const { unitId, board, fingerprint, version } = device.info!;
  return { unitId, time: new Date().toISOString(), board, fingerprint, version, tolerancePercent };
}

/**
 * Runs `work`, which connects and tests. The file holds an error from the start, so the last unit's pass
 * is never left in it.
 */
export async function withJunit(
  path: string | undefined,
  work: (write: (xml: string) => void) => Promise<number>,
): Promise<number> {
  if (path === undefined) return work(() => {});
  let isWritten = false;
  writeJunit(path, junitOf({}, [], ['The test did not begin.']));
  try {
    return await work((xml) => {
      isWritten = true;
      writeJunit(path, xml);
    });
  } catch (error) {
    if (!isWritten) writeJunit(path, junitOf({}, [], [messageOf(error)]));
    throw error;
  }
}

/** Returns the exit code. */
export async function marginTest(
  device: Connection,
  plan: MarginPlan,
  format: Format,
  writeXml?: (xml: string) => void,
): Promise<number> {
  const facts = factsOf(device, plan);
  const found = await chooseRails(device, plan).catch((error: unknown) => {
    writeXml?.(junitOf(facts, [], [messageOf(error)]));
    throw error;
  });
  const rails = [...found.keys()];
  const groups = plan.together ? [rails] : rails.map((rail) => [rail]);
  const margins = new Margins(device, found, expirySeconds(plan, groups[0].length));
  const steps: StepResult[] = [];
  const errors: string[] = [];
  let verdict: Verdict = 'fail';

  async function testAll(stop: AbortSignal, update: (detail: string) => void): Promise<void> {
    for (const [index, group] of groups.entries()) {
      if (stop.aborted || margins.unrestored.length > 0) break;
      const onStart = ([{ rail, step }]: StepResult[]): void =>
        update(
          plan.together ? `all ${step}` : `${rail} ${step} (rail ${index + 1} of ${rails.length})`,
        );
      const onEnd = (ended: StepResult[]): void => void steps.push(...ended);
      await testRails({ device, plan, margins, stop, onStart, onEnd }, group);
    }
    verdict = stop.aborted ? 'stopped' : verdictOf(steps);
    if (stop.aborted) errors.push('The test was stopped.');
  }

  // A second signal ends the process at once, and one that kills it leaves only the file to speak.
  const warn = (): void => margins.warnings.forEach((warning) => complain(warning));
  const unfinished = `The test did not finish, so a rail may have been left at a margin. The firmware ends a margin ${margins.expirySeconds} s after it began.`;
  writeXml?.(junitOf(facts, [], [unfinished]));
  process.once('exit', warn);
  try {
    await interruptible((stop) => withProgress('Margin test', (update) => testAll(stop, update)));
  } catch (error) {
    errors.push(messageOf(error));
    throw error;
  } finally {
    process.off('exit', warn);
    printReport({ facts, steps, verdict, unrestored: margins.unrestored }, format);
    warn();
    writeXml?.(junitOf(facts, steps, [...errors, ...margins.warnings]));
  }
  return EXIT_CODES[verdict];
}
