import { expect, it } from 'vitest';
import { events, oneChip, reading, start } from '../rig.js';

it('spreads between +48 V and -48 V read their whole value, and pass their limits', () => {
  const sim = start(
    oneChip(`
rails:
  plus: { input: VMON5, nominal: 48 V, divider: 20 }
  minus: { input: VMON1, nominal: -48 V, scale: [[0 V, 0 V], [1 V, -40 V]] }
spreads:
  up: { between: [plus, minus], under: 90 V, over: 102 V }
  down: { between: [minus, plus], under: -102 V, over: -90 V }`),
  );
  sim.run(100);
  expect(Math.abs(reading(sim, 'up').millivolts! - 96_000)).toBeLessThan(200);
  expect(Math.abs(reading(sim, 'down').millivolts! + 96_000)).toBeLessThan(200);
  expect(events(sim, 'alarm')).toEqual([]);
  sim.rail('plus').force(56_000);
  sim.run(100);
  expect(events(sim, 'alarm')).toMatchObject([
    { name: 'up', state: 'over' },
    { name: 'down', state: 'under' },
  ]);
});
