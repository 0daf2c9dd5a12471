// An output outside the sequence, under actions, lost supplies and restarts.
import { expect, it } from 'vitest';
import { RAIL, VIN, boot, during, events, latches, outputsOn, threeRails } from './support.js';

const CUT = 'action: output, output: port_en, state: off';
const port = (output, keys = `onFault: { ${CUT} }`) =>
  threeRails({
    rails: `${VIN}\n  port: { input: VMON6, nominal: 3.3 V, ${RAIL}, ${keys} }`,
    outputs: `port_en: { ${output} }`,
    sequence: 'supply: vin',
  });

it('a short that takes the supply away, and resets nothing, waits longer each time', () => {
  const sim = boot(port('pin: 23, initiallyOn: true'));
  const follow = (on) => (on ? sim.rail('vin').force(9000) : sim.rail('vin').release());
  sim.onSwitch((name, on) => name === 'port_en' && follow(on));
  const { order } = during(sim, 6000, () => (sim.rail('port').force(0), follow(true)));
  // At once, and then after 1 s and 2 s.
  expect(order.filter((change) => change === '+port_en')).toHaveLength(3);
  expect(latches(sim)).toEqual([]);
});

it('one that was found on comes back after an excused cut, through a restart', () => {
  const sim = boot(port('output: HVOUT4, activeLow: true'));
  const rails = [sim.rail('vin'), sim.rail('port')];
  during(sim, 300, () => rails.forEach((rail) => rail.force(0)));
  during(sim, 300, () => sim.restart());
  expect(outputsOn(sim)).toEqual([]);
  during(sim, 1000, () => rails.forEach((rail) => rail.release()));
  expect(outputsOn(sim)).toContain('port_en');
});

it('one that a lost reading has cut is retried, though its rail has fallen meanwhile', () => {
  const sim = boot(`
rails:
  port: { input: VMON6, nominal: 3.3 V, ${RAIL}, onUnreadable: { ${CUT}, retries: 3, retryDelay: 1 s } }
outputs: { port_en: { pin: 23, initiallyOn: true } }`);
  const follow = (on) => (on ? sim.rail('port').release() : sim.rail('port').force(0));
  sim.onSwitch((_, on) => follow(on));
  expect(during(sim, 1500, () => sim.chip('u1').vanish()).order).toEqual(['-port_en']);
  expect(during(sim, 2000, () => sim.chip('u1').reappear()).order).toEqual(['+port_en']);
});

it('"clear" does not pulse one that two latches hold, off and on', () => {
  const sim = boot(`
currents: { load: { input: IMON1, shunt: 10 mOhm, over: 2 A, onFault: { ${CUT} } } }
temperatures: { asic: { input: TMON1, over: 95 C, onFault: { action: output, output: port_en, state: on } } }
outputs: { port_en: { output: HVOUT1 } }`);
  during(sim, 600, () => sim.temperature('asic').force(105_000));
  during(sim, 100, () => sim.current('load').load(3000));
  during(sim, 600, () => sim.temperature('asic').release());
  expect(events(sim, 'latch').map(({ name }) => name)).toEqual(['asic', 'load']);
  expect(during(sim, 200, () => sim.type('clear\n')).order).toEqual([]);
});
