import { describe, expect, it } from 'vitest';
import { events } from '../rig.js';
import { SEQUENCE, core, expectAt, install, overwrite } from './support.js';

const HOT = `
inputs: { hot: { pin: 35, onFault: { action: vid, rail: core, voltage: 0.94 V } } }`;

function slow(trim = '', onFault = 'power-down', rest = HOT + SEQUENCE) {
  const board = core(rest, `min: 0.85 V, max: 1.1 V, ${trim}`, `onFault: ${onFault}`);
  return install(board.replace('Pin: 4', 'Pin: 4, settings: { TRIM: { rate: 13.8 ms } }'));
}

/** Starts the rail at one voltage, with another as its setpoint. */
function startedAt(from, setpoint) {
  const sim = slow();
  for (const line of [`vid core ${from}`, 'power off', `vid core ${setpoint}`, 'power on'])
    sim.command(line);
  return sim;
}

function peakOver(sim, ms) {
  let peak = 0;
  sim.runUntil(() => !(peak = Math.max(peak, sim.rail('core').millivolts)), ms);
  return peak;
}

describe('a rail that a slow trim loop has yet to bring to its setpoint', () => {
  it('is not led up through a ceiling by the steps down to it', () => {
    const sim = startedAt('0.86V', '1.1V');
    sim.run(100);
    sim.input('hot').set(true);
    expect(peakOver(sim, 1500)).toBeLessThan(944);
    expectAt(sim, 940);
  });

  it('is not led to a setpoint that another master wrote, by the steps back from it', () => {
    const sim = slow('', 'report');
    sim.command('vid core 0.86V');
    overwrite(sim, 1100);
    expect(peakOver(sim, 3000)).toBeLessThan(930);
    expectAt(sim, 860);
  });

  it('raises no alarm when its chip is lost for a moment', () => {
    const sim = startedAt('1.1V', '0.86V');
    sim.run(100);
    sim.chip('u1').vanish();
    sim.run(30);
    sim.chip('u1').reappear();
    sim.run(3000);
    expect(events(sim, 'alarm')).toEqual([]);
    expectAt(sim, 860);
  });

  it('raises no alarm when a fall-back interrupts the way back from a failed move', () => {
    const sim = slow('timeout: 800 ms');
    sim.type('vid core 1.1V\n');
    sim.run(200);
    sim.runUntil(() => sim.setpointMillivolts('core') === 1000, 1000);
    expect(sim.rail('core').millivolts).toBeGreaterThan(1065);
    sim.input('hot').set(true);
    sim.run(2500);
    expect(events(sim, 'alarm')).toEqual([]);
    expectAt(sim, 940);
  });

  it("does not keep another rail's fall-back waiting", () => {
    const sim = slow(
      '',
      'report',
      `  io: { input: VMON2, nominal: 1 V, tolerance: ±5 %, trim: { min: 0.85 V, max: 1.1 V } }
inputs:
  hot: { pin: 35, onFault: { action: vid, rail: core, voltage: 0.88 V } }
  warm: { pin: 34, onFault: { action: vid, rail: io, voltage: 0.94 V } }`,
    );
    sim.input('hot').set(true);
    sim.run(20);
    sim.input('warm').set(true);
    expect(sim.runUntil(() => sim.setpointMillivolts('io') < 1000, 50)).toBe(true);
    sim.run(2000);
    expectAt(sim, 880);
    expect(events(sim, 'alarm', 'comparator')).toEqual([]);
    expect(events(sim, 'vid').map(({ name, state }) => `${name} ${state}`)).toEqual([
      'core failed',
      'io done',
      'core done',
      'io confirmed',
    ]);
    // Table 29 has a code within 1 % of any voltage here.
    expect(sim.chip('u1').tripPoint('VMON1', 'A').rising / 880).toBeCloseTo(1.08, 1);
  });
});
