// Changes that come with no news of their own, or at a moment when their machine waits for something else.
import { expect, it } from 'vitest';
import { compileBoard } from '../../tools/board/compile.js';
import { RAIL, boot, during, events, failures, outputsOn, until } from './support.js';

it.each([
  ['in its delay', 'delay: 200 ms', ''],
  ['at a pause', '', 'power step 1'],
])('a drain is not enabled over a gate that was lost %s', (_, delay, first) => {
  const sim = boot(`
rails:
  gate: { input: VMON1, nominal: 1.8 V, ${RAIL} }
  drain: { input: VMON2, nominal: 1.8 V, ${RAIL}, offBelow: 1 V, requires: gate }
outputs: { gate_en: { output: HVOUT1 }, drain_en: { output: HVOUT2 } }
sequence: { automatic: false, steps: [{ output: gate_en, rails: gate, ${delay} }, { output: drain_en, rails: drain }] }`);
  during(sim, 100, () => sim.type(`${first || 'power on'}\n`));
  during(sim, 50, () => sim.rail('gate').force(0));
  expect(during(sim, 300, () => sim.type('power on\n')).order).toEqual(['-gate_en']);
  expect(failures(sim)).toEqual(['required-lost gate']);
});

it('a domain stops when another has switched its supply off', () => {
  const sim = boot(`
rails: { bus: { input: VMON5, nominal: 3.3 V, ${RAIL} } }
outputs: { bus_en: { output: HVOUT1 }, load_en: { output: HVOUT2 } }
domains:
  feed: { steps: [{ output: bus_en, rails: bus, offDelay: 3 s }] }
  load: { supply: bus, steps: [{ output: load_en }] }`);
  sim.rail('bus').backFeed(3300);
  during(sim, 700, () => sim.type('power feed off\n'));
  expect(during(sim, 200, () => sim.rail('bus').backFeed(0)).order).toEqual(['-load_en']);
});

it('a retry of a failed step is forgiven after a restart too', () => {
  const sim = boot(
    `
rails: { core: { input: VMON1, nominal: 1 V, ${RAIL} } }
outputs: { en: { output: HVOUT1 } }
sequence: { retries: 1, retryDelay: 200 ms, forgiveAfter: 1 s, steps: [{ output: en, rails: core }] }`,
    { before: (each) => each.rail('core').force(0), settleMs: 0 },
  );
  until(sim, () => events(sim, 'action').length > 0);
  during(sim, 600, () => sim.rail('core').release());
  expect(events(sim, 'forgiven')).toEqual([]);
  during(sim, 1500, () => sim.restart());
  expect(events(sim, 'forgiven')).toHaveLength(1);
});

it('a short is cut after a restart that finds a domain paused and a chip away', () => {
  const sim = boot(
    compileBoard(`
buses: { main: { sda: 21, scl: 22 } }
chips: { u1: { address: 0x60 }, u2: { address: 0x61 } }
period: 10 ms
rails: { core: { chip: u1, input: VMON1, nominal: 1 V, ${RAIL}, onFault: { action: power-down, pace: immediate } } }
outputs: { a: { chip: u1, output: HVOUT1 }, b: { chip: u2, output: HVOUT1 }, c: { chip: u1, output: HVOUT2 } }
sequence: { steps: [{ output: a, rails: core }, { output: b }, { output: c }] }`),
  );
  sim.command('power step 2');
  sim.chip('u2').vanish();
  during(sim, 600, () => sim.restart());
  expect(during(sim, 200, () => sim.rail('core').force(200)).order).toContain('-a');
});

it('a spread acts on a lost reading when one of its rails loses its own', () => {
  const sim = boot(`
rails:
  left: { input: VMON1, nominal: 1 V, trips: { under: 8 %, over: 8 % } }
  right: { input: VMON2, nominal: 1 V }
spreads: { gap: { between: [left, right], over: 100 mV, onUnreadable: power-down } }
outputs: { en: { output: HVOUT1 } }
sequence: { steps: [{ output: en }] }`);
  sim.run(1000);
  expect(outputsOn(sim)).toEqual(['en']);
  const { order } = during(sim, 3000, () => sim.chip('u1').stickComparator('VMON1', 'A', true));
  expect(order).toEqual(['-en']);
});
