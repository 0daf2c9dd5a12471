import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { railkeeper, scratchFolder } from '../cli/bench.js';

const board = ({ core = '', load = '', input = '', step = '', more = '' }) => `
buses: { main: { sda: 21, scl: 22 } }
chips: { u1: { address: 0x60 } }
rails:
  core: { input: VMON1, nominal: 1 V, tolerance: ±5 %, onFault: power-down, ${core} }
currents:
  load: { input: IMON1, shunt: 10 mOhm, over: 2 A, onFault: power-down, ${load} }
inputs:
  line: { pin: 34, ${input} }
outputs: { core_en: { output: HVOUT1, route: true } }
sequence: { steps: [{ output: core_en, rails: core, ${step} }], ${more} }
`;

function check(parts: Parameters<typeof board>[0], ...flags: string[]) {
  const file = join(scratchFolder(), 'board.yaml');
  writeFileSync(file, board(parts));
  return railkeeper('check', file, '--strict', ...flags);
}

describe('check, which starts the board in simulation,', () => {
  it.each([
    [
      'a rail that is slower than its deadline',
      { core: 'simulate: { ramp: 300 ms }' },
      /line 5: rails\.core: .*come on: in step 1, core is at \d+ mV after 100 ms/,
    ],
    [
      'a load that draws more than its limit',
      { load: 'simulate: { load: 3 A, rail: core }' },
      /line 7: currents\.load: .*come on: load at 3\.000 A: above its limit/,
    ],
    [
      'a lower limit on a load that is off',
      { load: 'under: 0.1 A, simulate: { rail: core }' },
      /line 7: currents\.load: .*come on: load at 0\.000 A: below its limit/,
    ],
    [
      'a fault input that the rail itself raises',
      { input: 'onFault: power-down, simulate: { follows: core }' },
      /line 9: inputs\.line: .*come on: line: became active/,
    ],
    [
      'a control that waits for the rail that it switches',
      { input: 'simulate: { follows: core }', more: 'control: line' },
      /line 11: sequence: .*come on: power is off .*line/,
    ],
  ])('warns of %s, with its line and the reason', async (_, parts, warning) => {
    const { out, code } = await check(parts);
    expect(out.replace(/\s+/g, ' ')).toMatch(warning);
    expect(code).toBe(1);
  });

  it.each([
    ['starts by itself', {}],
    ['waits for power on', { more: 'automatic: false' }],
    [
      'has a control that a script begins inactive',
      { input: 'simulate: { active: false }', more: 'control: line' },
    ],
  ])('passes a board that %s', async (_, parts) => {
    const { out, code } = await check(parts);
    expect(out).toContain('with no warnings');
    expect(code).toBe(0);
  });

  it('gives the warning in its JSON too', async () => {
    const { out } = await check({ core: 'simulate: { ramp: 300 ms }' }, '--json');
    expect(JSON.parse(out).warnings).toMatchObject([{ line: 5 }]);
  });

  it('says so when a start is too long to simulate to its end', async () => {
    const { out, code } = await check({ step: 'delay: 60 s', core: 'period: 2 ms' });
    expect(out).toMatch(/Note, line 11: sequence: the start was simulated for its first \d/);
    expect(code).toBe(0);
  });
});
