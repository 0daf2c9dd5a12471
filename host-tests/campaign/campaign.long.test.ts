import { describe, expect, test } from 'vitest';
import { runBatch, runSeed } from './run.js';
import { FAULTS } from './story.js';

const SEEDS = 400;
/** Each scene comes once in about 75 seeds, so a rare outcome of one may need more. */
const MOST_SEEDS = 1200;
const BATCH = 50;

describe('on random boards under faults', () => {
  const tally = new Set<string>();
  const firsts = Array.from({ length: SEEDS / BATCH }, (_, batch) => 1 + batch * BATCH);

  function run(first: number): void {
    const summary = runBatch([first, first + BATCH - 1]);
    for (const what of Object.keys(summary.tally)) tally.add(what);
    expect(summary.failures).toEqual([]);
  }

  test.for(firsts)(`every invariant holds for ${BATCH} seeds from %i`, (first) => run(first));

  test('the first seeds inject every kind of fault, and reach every job of the firmware', () => {
    const commands = ['vid', 'margin', 'tag', 'output', 'power', 'faults'];
    const events = ['alarm', 'action', 'retry', 'latch', 'drift', 'settings', 'log', 'chip'];
    const wanted = [
      ...Object.keys(FAULTS).map((name) => `fault ${name}`),
      ...commands.map((verb) => `command ${verb} ok`),
      ...events.map((kind) => `event ${kind}`),
      'command vid trim-disabled',
      'flash write torn',
      'flash erase silent',
      ...['off', 'on', 'paused', 'off, held'].map((state) => `judged rest: ${state}`),
      'overlapping command',
      'line dropped',
      'command by the app power ok',
      ...['power-down', 'output', 'vid', 'onLost', 'onWarning'].map(
        (act) => `judged bound of ${act}`,
      ),
      ...[
        'alarm',
        'start',
        'latch',
        'ordered stop',
        'charged rail',
        'requirement',
        'press or control',
        'damaged copy',
        'setpoint outside a new range',
        'latch of an action that has gone',
        'wait after a loss of supply',
        'wait of an output',
        'negative reading',
        'setpoint after a warning',
        'start with an empty slot',
        'step with its optional part',
        'cut of a pulled part',
        'apply on a running board',
        'apply, spoilt: cut-short',
        'start on either file',
        'throw of the app',
        'stop of the app',
        'fed reading',
      ].map((what) => `judged ${what}`),
    ];
    const missing = () => wanted.filter((what) => !tally.has(what));
    for (let first = 1 + SEEDS; first <= MOST_SEEDS && missing().length; first += BATCH) run(first);
    expect(missing()).toEqual([]);
  });

  test('a seed replays line for line', () => {
    const [first, second] = [[], []] as string[][];
    for (const lines of [first, second]) runSeed(7, { print: (text) => lines.push(text) });
    expect(first.length).toBeGreaterThan(20);
    expect(second).toEqual(first);
  });
});
