import { expect, it } from 'vitest';
import { events, oneChip, reading, start } from '../rig.js';

it('a spread that is past its warning limit raises no alarm while its rails fall together', () => {
  const sim = start(
    oneChip(`
rails:
  a: { input: VMON1, nominal: 3.3 V }
  between: { input: VMON2, nominal: 1 V }
  b: { input: VMON5, nominal: 3.3 V }
spreads: { gap: { between: [a, b], warnOver: 30 mV, over: 60 mV } }`),
  );
  sim.rail('a').force(3345);
  sim.run(50);
  expect(reading(sim, 'gap').state).toBe('warning');
  for (let step = 0; step < 1500; step++) {
    sim.after(step / 50, () => {
      sim.rail('a').force(3345 - 2 * step);
      sim.rail('b').force(3300 - 2 * step);
    });
  }
  sim.run(100);
  expect(events(sim, 'alarm', 'clear')).toEqual([]);
  sim.rail('a').force(400);
  sim.run(50);
  expect(events(sim, 'alarm')).toMatchObject([{ name: 'gap', state: 'over' }]);
});
