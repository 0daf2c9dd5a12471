// A spread: the difference of two rails, as a protective channel.
import { describe, expect, it } from 'vitest';
import {
  DOWN,
  RAIL,
  UP,
  boot,
  boundMs,
  during,
  events,
  latches,
  reading,
  threeRails,
} from './support.js';

describe('a spread', () => {
  const board = (keys = {}) =>
    threeRails({
      ...keys,
      more: 'spreads: { gap: { between: [io, aux], over: 1.92 V, onFault: power-down } }',
    });

  it('is the first rail less the second, and stays quiet through a start and a stop', () => {
    const sim = boot(board());
    expect(reading(sim, 'gap').millivolts).toSatisfy((mv) => Math.abs(mv - 1500) <= 8);
    expect(during(sim, 400, () => sim.type('power off\npower on\n')).order).toEqual([
      ...DOWN,
      ...UP,
    ]);
    expect(events(sim, 'alarm')).toEqual([]);
  });

  it('stops the board at once when its second rail sags', () => {
    const sim = boot(board(), { rails: { io: { decayMs: 80 } } });
    const { at } = during(sim, 300, () => sim.rail('aux').force(1000));
    expect(at('-io_en')).toBeLessThanOrEqual(boundMs(sim, 'gap'));
    expect(at('-core_en') - at('-io_en')).toBeLessThan(3);
    expect(latches(sim)).toEqual(['gap']);
  });

  it('is judged during a stop, when its first rail falls too slowly', () => {
    const sim = boot(board(), { rails: { io: { decayMs: 3000 } } });
    during(sim, 500, () => sim.type('power off\n'));
    expect(events(sim, 'alarm')).toMatchObject([{ name: 'gap', state: 'over' }]);
  });

  it('raises no alarm for two rails that rise together, sampled at different times', () => {
    const together = `
rails:
  a: { input: VMON1, nominal: 1.8 V, ${RAIL} }
  b: { input: VMON2, nominal: 1.8 V, ${RAIL} }
  c: { input: VMON3, nominal: 1.8 V, ${RAIL} }
spreads: { track: { between: [c, a], under: -40 mV, over: 40 mV, onFault: power-down } }
outputs: { en: { output: HVOUT1 } }
sequence: { steps: [{ output: en, rails: [a, b, c] }] }`;
    for (const ms of [2, 5, 12, 30, 80]) {
      const supply = { rampMs: ms, decayMs: ms };
      const sim = boot(together, { rails: { a: supply, b: supply, c: supply }, overheadUs: 150 });
      expect(
        during(sim, 400, () => sim.type('power off\npower on\n')).order,
        `over ${ms} ms`,
      ).toEqual(['-en', '+en']);
      expect(events(sim, 'alarm'), `over ${ms} ms`).toEqual([]);
    }
  });
});
