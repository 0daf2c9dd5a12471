/** A margin test as JUnit XML. A run that was not whole always has an error in it, so it never reads as a pass. */
import { writeFileSync } from 'node:fs';
import escape from 'escape-html';
import { volts } from '../../words/values.js';
import { cannotWrite } from '../output-file.js';
import { harmlessLines } from '../table.js';
import { signed, type RunFacts, type StepResult } from './rules.js';

/** What XML cannot hold, even as an entity, beside the control characters. */
const NOT_XML = /[\p{Cs}\ufffe\uffff]/gu;

const textOf = (value: unknown): string =>
  escape(harmlessLines(String(value).replace(/\r\n/g, '\n').replace(NOT_XML, '\ufffd')));

function element(name: string, attributes: object, ...children: (string | false)[]): string {
  const written = Object.entries(attributes)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => ` ${key}="${textOf(value)}"`);
  const inside = children.filter(Boolean).join('\n');
  const start = `<${name}${written.join('')}`;
  return inside ? `${start}>\n${inside}\n</${name}>` : `${start}/>`;
}

const OUTCOMES = { pass: undefined, fail: 'failure', refused: 'error', stopped: 'skipped' };

function testCase(board: string, step: StepResult): string {
  const { rail, percent, result, problem, setpointMillivolts, minMillivolts, maxMillivolts } = step;
  const outcome = OUTCOMES[result];
  const notes = [
    minMillivolts !== undefined &&
      `Set to ${volts(setpointMillivolts)}; from ${volts(minMillivolts)} to ${volts(maxMillivolts)}.`,
    step.exitCode !== undefined && `The command exited with ${step.exitCode}.`,
    step.output,
  ].filter(Boolean);
  const name = `${rail} ${step.step}${percent === 0 ? '' : ` ${signed(percent)} %`}`;
  return element(
    'testcase',
    { classname: board, name },
    !!outcome && element(outcome, { message: problem ?? 'the step was cut short' }),
    notes.length > 0 && `<system-out>${textOf(notes.join('\n'))}</system-out>`,
  );
}

/** `errors` are what went wrong with the run as a whole. */
export function junitOf(facts: Partial<RunFacts>, steps: StepResult[], errors: string[]): string {
  const board = facts.board ?? 'margin-test';
  const count = (wanted: StepResult['result']): number =>
    steps.filter(({ result }) => result === wanted).length;
  const totals = {
    tests: steps.length + Number(errors.length > 0),
    failures: count('fail'),
    errors: count('refused') + Number(errors.length > 0),
  };
  const properties = Object.entries(facts)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => element('property', { name, value }));
  const suite = element(
    'testsuite',
    {
      name: 'margin-test',
      ...totals,
      skipped: count('stopped'),
      timestamp: facts.time?.slice(0, 19),
    },
    properties.length > 0 && element('properties', {}, ...properties),
    ...steps.map((step) => testCase(board, step)),
    errors.length > 0 &&
      element(
        'testcase',
        { classname: board, name: 'the whole run' },
        element('error', { message: errors.join(' ') }),
      ),
  );
  return `<?xml version="1.0" encoding="UTF-8"?>\n${element('testsuites', totals, suite)}\n`;
}

export function writeJunit(path: string, xml: string): void {
  try {
    writeFileSync(path, xml);
  } catch (error) {
    throw cannotWrite(path, error as NodeJS.ErrnoException);
  }
}
