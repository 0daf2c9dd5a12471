/** Runs a margin test over its rails, and prints the verdict whatever ends it. */
import type { Connection } from '../../device/index.js';
import { complain, print } from '../ask.js';
import { EXIT } from '../exit.js';
import { interruptible } from '../interrupt.js';
import { withProgress } from '../progress.js';
import { flagged, right, toCells } from '../render/view.js';
import { plural, volts } from '../../words/values.js';
import { csv, jsonLine } from '../table.js';
import type { Format } from '../target.js';
import { chooseRails, expirySeconds, signed, type MarginPlan, type StepResult } from './rules.js';
import { testRail } from './steps.js';

const FIELDS =
  'rail step percent result setpointMillivolts minMillivolts maxMillivolts problem wildSamples'.split(
    ' ',
  );

type Verdict = StepResult['result'];

const EXIT_CODES: Record<Verdict, number> = {
  pass: EXIT.ok,
  fail: EXIT.unhealthy,
  refused: EXIT.failed,
  stopped: EXIT.interrupted,
};

function verdictOf(steps: StepResult[]): Verdict {
  const results = steps.map(({ result }) => result);
  return results.includes('fail') ? 'fail' : results.includes('refused') ? 'refused' : 'pass';
}

function printReport(
  steps: StepResult[],
  verdict: Verdict,
  unrestored: string[],
  format: Format,
): void {
  if (format === 'csv') return console.log(csv([FIELDS, ...toCells(FIELDS, steps)]));
  if (format === 'json') {
    const done = {
      type: 'done',
      command: 'margin-test',
      ok: verdict === 'pass',
      result: verdict,
      unrestored,
    };
    return console.log(
      [...steps.map((step) => ({ type: 'margin', ...step })), done].map(jsonLine).join('\n'),
    );
  }
  const passed = steps.filter((step) => step.result === 'pass').length;
  const wild = steps.reduce((sum, step) => sum + (step.wildSamples ?? 0), 0);
  print(
    {
      columns: [
        'Rail',
        'Step',
        right('Margin'),
        right('Setpoint'),
        right('Lowest'),
        right('Highest'),
        'Result',
        { title: 'Problem', optional: true, wrap: true },
      ],
      rows: steps.map((step) => [
        step.rail,
        step.step,
        step.percent === 0 ? '' : `${signed(step.percent)} %`,
        volts(step.setpointMillivolts),
        volts(step.minMillivolts),
        volts(step.maxMillivolts),
        flagged(step.result),
        step.problem,
      ]),
    },
    '',
    ...(wild > 0
      ? [`Not judged: ${plural(wild, 'lone sample')} past a limit, on any channel.`]
      : []),
    {
      ...flagged(verdict),
      text: `${verdict.toUpperCase()}: ${passed} of ${steps.length} steps passed.`,
    },
  );
}

/** Returns the exit code. */
export async function marginTest(
  device: Connection,
  plan: MarginPlan,
  format: Format,
): Promise<number> {
  const rails = await chooseRails(device, plan);
  const steps: StepResult[] = [];
  const unrestored: string[] = [];
  let verdict: Verdict = 'fail';
  try {
    await interruptible((stop) =>
      withProgress('Margin test', async (update) => {
        for (const [index, rail] of rails.entries()) {
          if (stop.aborted || unrestored.length > 0) break;
          await testRail(device, rail, plan, stop, {
            starting: ({ step }) =>
              update(`${rail} ${step} (rail ${index + 1} of ${rails.length})`),
            finished: (step) => steps.push(step),
            notRestored: () => unrestored.push(rail),
          });
        }
        verdict = stop.aborted ? 'stopped' : verdictOf(steps);
      }),
    );
  } finally {
    printReport(steps, verdict, unrestored, format);
    for (const rail of unrestored) {
      complain(
        `${rail} may still be at a margin. The firmware ends a margin ${expirySeconds(plan)} s after it began.`,
      );
    }
  }
  return EXIT_CODES[verdict];
}
