// What events say of the limit that was broken, and of when a step was switched.
import { expect, it } from 'vitest';
import { CORE } from '../firmware/rig.js';
import { boot, events, listed, switches, threeRails } from './support.js';

it('an alarm keeps the limit that was in force, also in a count', () => {
  const sim = boot(CORE.replace(/ +trips.*\n/, ''));
  expect(sim.command('vid core 1.02V').done.ok).toBe(true);
  for (const millivolts of [1200, ...Array(6).fill(900)]) {
    sim.rail('core').force(millivolts);
    sim.run(50);
    sim.rail('core').release();
    sim.run(100);
  }
  sim.run(500);
  expect(sim.command('vid core 1.0V').done.ok).toBe(true);
  const alarms = listed(sim, 'events').filter(({ kind }) => kind === 'alarm');
  // 5 % either side of 1.02 V.
  expect(new Set(alarms.map(({ state, limit }) => `${state} ${limit}`))).toEqual(
    new Set(['over 1071', 'under 969']),
  );
  expect(alarms.some(({ count }) => count)).toBe(true);
});

it('each step tells when its output was switched, and after a cut when its own rails were down', () => {
  const sim = boot(threeRails(), { rails: { io: { decayMs: 120 } } });
  sim.rail('core').force(1200);
  sim.runUntil(() => !sim.outputIsOn('core_en'), 100);
  sim.rail('core').release();
  sim.run(500);

  const steps = events(sim, 'step');
  expect(steps).toHaveLength(6);
  for (const { name, state, switchedMs } of steps) {
    const real = switches(sim).find((each) => each.name === name && each.on === (state === 'up'));
    expect(Math.abs(switchedMs - real.atMs)).toBeLessThan(2);
  }
  // The last step's rail falls slowly, so the others' turns come late.
  const [io, ...others] = steps.slice(3);
  expect(io.tookMs).toBeGreaterThan(80);
  for (const { tookMs, switchedMs, uptimeMs } of others) {
    expect(uptimeMs - switchedMs).toBeGreaterThan(80);
    expect(tookMs).toBeLessThan(50);
  }
});
