// The ESP32 runs a board file with a mistake that the checks' file lacks, which stands for a fault of the firmware.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { compileBoard } from '../../tools/board/compile.js';
import { scratchFolder } from '../cli/bench.js';
import { script } from '../sim/script.js';
import { boardText } from './draft.js';
import { play } from './run.js';
import { scriptOf } from './script.js';
import { shrink } from './shrink.js';

const rail = (input, onFault) => ({ input, nominal: '1 V', under: '5 %', over: '5 %', onFault });
const draft = {
  buses: { bus0: { sda: 21, scl: 22 } },
  chips: { u1: { address: 0x60 } },
  rails: {
    core: rail('VMON1', { action: 'power-down', retries: 0, retryDelay: '700 ms' }),
    io: rail('VMON2', undefined),
  },
  outputs: { core_en: { output: 'HVOUT1' } },
  sequence: { steps: [{ output: 'core_en', rails: 'core' }] },
  period: '20 ms',
};
// As a storm has them: too early and too close together for a script, and on hardware of their own.
const incidents = [
  { atMs: 200, fault: 'nack', seed: 1, forMs: 5 },
  { atMs: 900, command: 'status', seed: 0 },
  { atMs: 910, fault: 'over its limit', on: 'core', seed: 2, forMs: 390 },
  { atMs: 950, fault: 'under its limit', on: 'io', seed: 3 },
];

test.for([
  ['an output that goes on', 'latch', ['retries: 0', 'retries: 1'], 'for', 1],
  ['one that stays on', 'bound', ['over: 5 %', 'over: 30 %'], 'within', undefined],
] as const)(
  '%s is shrunk to a script that fails only with the mistake',
  async ([, check, [right, wrong], word, hardwareSeed]) => {
    const mistaken = (story) => boardText(story.draft).replace(right, wrong);
    const run = (story) => play(story, undefined, compileBoard(mistaken(story)));
    const story = shrink(
      { draft, hardwareSeed, incidents, endMs: 1400, quietMs: 0, probeSeed: 1 } as never,
      run,
    );
    const outcome = run(story);
    const lines = scriptOf(story, outcome)!;
    expect([outcome.check, Object.keys(story.draft.rails)]).toEqual([check, ['core']]);
    expect(lines.join('\n')).toMatch(
      new RegExp(`jump core 1250mV\n[^]*expect core_en off ${word} \\d+ms$`),
    );

    const file = join(scratchFolder(), 'board.yaml');
    const codes = [];
    for (const text of [mistaken(story), boardText(story.draft)]) {
      writeFileSync(file, text);
      codes.push((await script([file], lines)).code);
    }
    expect(codes).toEqual([4, 0]);
  },
);
