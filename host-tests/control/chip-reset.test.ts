// A chip's reset drops an enable, and the rail on the same chip is down by the time that it is read again.
import { expect, it } from 'vitest';
import { oneChip } from '../firmware/rig.js';
import { RAIL, boot, during, failures, latches, outputsOn, power, threeRails } from './support.js';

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

/** A reset of the chip turns both of these enables on. */
const activeLowAmplifier = (offBelow) => `
rails:
  gate: { input: VMON2, nominal: 1.8 V, ${RAIL} }
  drain: { input: VMON1, nominal: 1.8 V, ${RAIL}, offBelow: ${offBelow}, requires: gate }
outputs: { gate_en: { output: HVOUT1, activeLow: true }, drain_en: { output: HVOUT2, activeLow: true } }
sequence: { steps: [{ output: gate_en, rails: gate }, { output: drain_en, rails: drain }] }`;

it('keeps a gate on while a drain that the reset has switched on with it discharges', () => {
  const sim = boot(activeLowAmplifier('0.2 V'), { rails: { drain: { rampMs: 1, decayMs: 40 } } });
  sim.command('power off');
  const charges = [];
  sim.onSwitch(
    (name, on) => name === 'gate_en' && !on && charges.push(sim.rail('drain').millivolts),
  );
  expect(during(sim, 600, reset(sim)).order.slice(2)).toEqual(['-drain_en', '-gate_en']);
  expect(charges[0]).toBeLessThan(200);
});

it('"power off" is not confirmed for an enable that was last seen on in safe state', () => {
  const sim = boot(
    oneChip(
      `
outputs: { en: { output: HVOUT1, activeLow: true } }
sequence: { automatic: false, steps: [{ output: en }] }`,
      'settings: { HVOUT1: { inverted: true } }',
    ),
  );
  during(sim, 200, () => sim.chip('u1').enterSafeState());
  during(sim, 200, () => sim.chip('u1').vanish());
  expect(sim.command('power off').done.ok).toBe(false);
});

it('"power" says why a gate is on in a domain that was asked off', () => {
  const sim = boot(activeLowAmplifier('0.5 V'));
  sim.command('power off');
  sim.rail('drain').backFeed(1000);
  during(sim, 3000, () => sim.chip('u1').reset());
  expect([outputsOn(sim), power(sim).reason]).toEqual([
    ['gate_en'],
    expect.stringMatching(/^held on/),
  ]);
});

it('"power off" is not confirmed while a reset may have turned on the enable of any step', () => {
  const sim = boot(`
outputs: { low: { output: HVOUT1, activeLow: true }, top: { output: HVOUT2 } }
sequence: { automatic: false, steps: [{ output: low }, { output: top }] }`);
  during(sim, 200, () => sim.chip('u1').vanish());
  expect(sim.command('power off').done.error).toBe('no-answer');
});
