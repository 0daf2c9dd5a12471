// A restart while a trimmed rail is still on its way to a setpoint that it was given while off.
import { expect, it } from 'vitest';
import { TRIM_CLT_RATE } from '../../firmware/asc/registers.js';
import { boot, during, events, latches, until } from './support.js';

const BOARD = `
rails:
  core: { input: VMON1, nominal: 1.0 V, tolerance: ±3 %, trim: { min: 0.85 V, max: 1.1 V }, trips: { under: 8 %, over: 8 % }, onFault: power-down }
outputs: { core_en: { output: HVOUT1 } }
sequence: { steps: [{ output: core_en, rails: core }] }`;

it.each([
  [860, 10],
  [860, 200],
  [1090, 200],
])('leaves a rail on that is steered to %i mV, %i ms after its start', (millivolts, afterMs) => {
  const sim = boot(BOARD, { chips: { u1: { eeprom: { [TRIM_CLT_RATE]: 2 } } } });
  sim.command('power off');
  sim.command(`vid core ${millivolts}mV`);
  sim.type('power on\n');
  until(sim, () => sim.rail('core').millivolts > 800);
  sim.run(afterMs);
  const { order } = during(sim, 2000, () => sim.restart('watchdog'));
  expect([order, events(sim, 'alarm')]).toEqual([[], []]);
  // The limits are narrow again.
  during(sim, 200, () => sim.rail('core').force(1000));
  expect(latches(sim)).toEqual(['core']);
});

it('cuts a rail that is inside its range, and was left past its limit with no move under way', () => {
  const sim = boot(BOARD);
  sim.halt();
  sim.rail('core').force(1080);
  expect(during(sim, 100, () => sim.restart('watchdog')).order).toEqual(['-core_en']);
});
