// Rule 17 of docs/protection.md for channels that have no action. rules.test.ts has the others.
import { describe, expect, it } from 'vitest';
import { boot, during, reading } from './support.js';

const BOARD = `
rails: { vin: { input: HVMON, nominal: 12 V, under: 10.8 V, over: 13 V, hysteresis: 0.5 V } }`;

function afterRestart(values) {
  const sim = boot(BOARD);
  for (const millivolts of values) during(sim, 200, () => sim.rail('vin').force(millivolts));
  during(sim, 400, () => sim.restart());
  return reading(sim, 'vin').state;
}

describe('a channel that only reports', () => {
  it.each([
    [[10_000, 11_000], 'under'],
    [[13_400, 12_800], 'over'],
    [[10_000, 12_000, 11_000], 'ok'],
    [[10_000, 12_800], 'ok'],
  ])('that went through %j is %s after a restart', (values, state) => {
    expect(afterRestart(values)).toBe(state);
  });
});
