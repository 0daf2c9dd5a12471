// A chip's reset drops an enable, and the rail on the same chip is down by the time that it is read again.
import { expect, it } from 'vitest';
import { RAIL, boot, during, failures, latches, threeRails } from './support.js';

const reset = (sim) => () => sim.chip('u1').reset();

it('drives the switch of a port back, and does not blame the port', () => {
  const sim = boot(
    `
rails: { port: { input: VMON5, nominal: 5 V, ${RAIL}, onFault: { action: output, output: port_en, state: off } } }
outputs: { port_en: { output: HVOUT1, route: true } }`,
    { rails: { port: { output: 'port_en' } } },
  );
  sim.command('output port_en on');
  sim.run(400);
  expect([during(sim, 600, reset(sim)).order, latches(sim)]).toEqual([
    ['-port_en', '+port_en'],
    [],
  ]);
});

it("uses a retry of the domain, and does not latch the rail's own action", () => {
  const sim = boot(threeRails({ sequence: 'retries: 1, retryDelay: 100 ms' }));
  during(sim, 900, reset(sim));
  expect([failures(sim), latches(sim)]).toEqual([['output-lost core'], []]);
  expect(sim.outputIsOn('io_en')).toBe(true);
});

it('starts nothing above a rail that stayed on until that has its setpoint back', () => {
  const sim = boot(`
rails: { mem: { input: VMON1, nominal: 1.2 V, under: 20 %, over: 20 %, trim: { min: 1.0 V, max: 1.3 V } } }
outputs: { mem_en: { pin: 23 }, cpu_en: { output: HVOUT1 } }
domains:
  low: { steps: [{ output: mem_en, rails: mem }] }
  top: { needs: low, steps: [{ output: cpu_en }], retries: 1, retryDelay: 1 ms }`);
  sim.command('vid mem 1.0V');
  const found = [];
  sim.onSwitch((name, on) => on && found.push([name, sim.setpointMillivolts('mem')]));
  during(sim, 1500, reset(sim));
  expect(found).toEqual([['cpu_en', 1000]]);
});
