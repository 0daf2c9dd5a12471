import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { compileBoard } from '../../tools/board/compile.js';
import { railkeeper, scratchFolder } from '../cli/bench.js';

function saved(text) {
  const file = join(scratchFolder(), 'board.yaml');
  writeFileSync(file, text);
  return file;
}

/** The drain falls from 12 V to 1 V in 73 ms. The gate leaves its limits in a tenth of its decay. */
const amplifier = (gateDecay, drainEnable = 'output: HVOUT2, route: true') => `
period: 20 ms
buses: { main: { sda: 21, scl: 22 } }
chips: { u1: { address: 0x60 } }
rails:
  gate: { input: VMON1, nominal: 1.8 V, tolerance: ±10 %, onFault: power-down, simulate: { decay: ${gateDecay} } }
  drain: { input: HVMON, nominal: 12 V, tolerance: ±5 %, offBelow: 1 V, requires: gate, onFault: power-down, simulate: { decay: 80 ms } }
outputs: { gate_en: { output: HVOUT1, route: true }, drain_en: { ${drainEnable} } }
sequence: { steps: [{ output: gate_en, rails: gate }, { output: drain_en, rails: drain }] }
`;

describe('check --faults on a board with requires', () => {
  it('gives the longest break for each cause, and none for a stop that the firmware makes', async () => {
    const { out } = await railkeeper('check', saved(amplifier('20 ms')), '--faults', '--json');
    const line = JSON.parse(out.trim().split('\n').at(-1));
    const ms = Object.fromEntries(line.breaks.map((each) => [each.cause, each.ms]));
    expect(line).toMatchObject({ type: 'requires', rail: 'drain', requires: 'gate' });
    expect(Object.keys(ms).toSorted()).toEqual([
      'gate over-voltage',
      'gate under-voltage',
      'input unplugged',
      'u1 in safe state',
      'u1 reset',
    ]);
    // Both enables drop together: 80 ms x 11/12, less 20 ms / 10.
    expect(ms['u1 reset']).toBeCloseTo(71.4, 0);
    expect(ms['gate under-voltage']).toSatisfy((it) => it > 73 && it < 73 + 35);
    expect(line.longestMs).toBe(Math.max(...Object.values(ms)));
  });

  it('marks a break that has no end, and fails for it with --strict', async () => {
    // A chip in safe state holds its outputs low, which turns this drain on and its gate off.
    const file = saved(amplifier('20 ms', 'output: HVOUT2, route: true, activeLow: true'));
    const { out, code } = await railkeeper('check', file, '--faults', '--strict');
    expect(out).toMatch(/^u1 in safe state +\w+ +!! no end$/m);
    expect(out).toMatch(/^power applied +starting +\d+\.\d ms$/m);
    expect(code).toBe(4);
  });
});

describe('check', () => {
  it('names the faults whose cut can wait for the drain, and no others', () => {
    const text = `
buses: { main: { sda: 21, scl: 22 } }
chips: { u1: { address: 0x60 } }
rails:
  gate: { input: VMON1, nominal: 1.8 V, tolerance: ±10 %, onFault: power-down }
  drain: { input: HVMON, nominal: 12 V, tolerance: ±5 %, requires: gate, onFault: power-down }
  fan: { input: VMON5, nominal: 5 V, tolerance: ±5 %, onFault: { action: power-down, domain: other } }
inputs:
  arc: { pin: 34, onFault: { action: power-down, domain: bias } }
  door: { pin: 35, onFault: { action: power-down, domain: rf } }
outputs: { gate_en: { output: HVOUT1 }, drain_en: { output: HVOUT2 }, fan_en: { output: HVOUT3 } }
domains:
  bias: { steps: [{ output: gate_en, rails: gate }] }
  rf: { needs: bias, steps: [{ output: drain_en, rails: drain }] }
  other: { steps: [{ output: fan_en, rails: fan }] }`;
    expect(JSON.stringify(compileBoard(text).notes)).toMatch(/for a fault on gate, arc[."]/);
  });
});
