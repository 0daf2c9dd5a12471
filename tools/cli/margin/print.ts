/** A margin test's result on standard output. */
import { plural, volts } from '../../words/values.js';
import { print } from '../ask.js';
import { flagged, right, toCells } from '../render/view.js';
import { csv, jsonLine } from '../table.js';
import type { Format } from '../target.js';
import { signed, type RunFacts, type StepResult, type Verdict } from './rules.js';

/** A new column goes at the end, where it moves none that a script counts on. */
const FIELDS = [
  'rail step percent result setpointMillivolts minMillivolts maxMillivolts problem wildSamples',
  'unitId time fingerprint tolerancePercent exitCode',
].flatMap((names) => names.split(' '));

interface Report {
  facts: RunFacts;
  steps: StepResult[];
  verdict: Verdict;
  unrestored: string[];
}

export function printReport({ facts, steps, verdict, unrestored }: Report, format: Format): void {
  const { unitId, fingerprint, tolerancePercent } = facts;
  // Each row says which unit it is of, so that the results of many can be joined.
  const rows = steps.map((step) => ({
    ...step,
    output: undefined,
    unitId,
    fingerprint,
    tolerancePercent,
  }));
  if (format === 'csv') return console.log(csv([FIELDS, ...toCells(FIELDS, rows)]));
  if (format === 'json') {
    const ok = verdict === 'pass';
    const done = {
      type: 'done',
      command: 'margin-test',
      ok,
      result: verdict,
      unrestored,
      ...facts,
    };
    return console.log(
      [...rows.map((row) => ({ type: 'margin', ...row })), done].map(jsonLine).join('\n'),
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
    `${unitId ? `Unit ${unitId}` : 'A unit with no id'}, board tables ${fingerprint}, tolerance ${tolerancePercent} %.`,
    ...(wild > 0
      ? [`Not judged: ${plural(wild, 'lone sample')} past a limit, on any channel.`]
      : []),
    {
      ...flagged(verdict),
      text: `${verdict.toUpperCase()}: ${passed} of ${steps.length} steps passed.`,
    },
  );
}
