// ESP32 pins that stay driven through a software restart, a panic or a watchdog.
import { describe, expect, it } from 'vitest';
import { RAIL, boot, domainStates, during, events, outputsOn, until } from './support.js';

const board = (steps, more = '') => `
rails:
  core: { input: VMON1, nominal: 1.0 V, ${RAIL} }
  io: { input: VMON2, nominal: 1.8 V, ${RAIL} }
outputs:
  core_en: { output: HVOUT1 }
  pin_en: { pin: 23 }
  reset_n: { pin: 32, activeLow: true }
  fan: { pin: 33 }
domains: { main: { steps: [${steps}] } }
${more}`;
const CORE = '{ output: core_en, rails: core }';
const NO_RAILS = `${CORE}, { output: pin_en, delay: 300 ms }, { output: reset_n }`;
const SENSOR = 'temperatures: { asic: { input: TMON1, over: 90 C, onFault: power-down } }';
const starts = (sim) => events(sim, 'power').filter(({ state }) => state === 'starting').length;

describe.each(['software', 'panic', 'watchdog'])('after a restart by %s', (reason) => {
  it('a running board is found on: no pin moves, and no start is made, however often', () => {
    const sim = boot(board(NO_RAILS));
    sim.command('output fan on');
    const before = starts(sim);
    for (let round = 0; round < 5; round++) {
      expect(during(sim, 150, () => sim.restart(reason)).order).toEqual([]);
      expect(domainStates(sim)).toEqual({ main: 'on' });
    }
    expect([starts(sim), outputsOn(sim)]).toEqual([
      before,
      ['core_en', 'pin_en', 'reset_n', 'fan'],
    ]);
  });
});

describe('a step whose pin stayed driven', () => {
  it('needs no permission to stay on', () => {
    const sim = boot(board(NO_RAILS, SENSOR));
    sim.temperature('asic').diode = 'open';
    sim.run(100);
    expect(during(sim, 5000, () => sim.restart()).order).toEqual([]);
  });

  it('is not taken for on because its rail is back-fed', () => {
    const sim = boot(board(`${CORE}, { output: pin_en, rails: io }`));
    sim.command('power step 1');
    sim.rail('io').backFeed(1800);
    expect(during(sim, 2000, () => sim.restart()).order).toEqual([]);
    expect(domainStates(sim)).toEqual({ main: 'paused' });
  });

  it('is cut, though its rail failed while the firmware was away', () => {
    const steps = `${CORE}, { output: pin_en, rails: io }`;
    const sim = boot(board(steps).replace('1.8 V,', '1.8 V, onFault: power-down,'));
    sim.after(10, () => sim.rail('io').force(0));
    during(sim, 3000, () => sim.restart('panic'));
    expect(outputsOn(sim)).toEqual([]);
  });

  it('is carried on from, with its delay, by a start that a crash cut short', () => {
    const sim = boot(board(NO_RAILS), { settleMs: 0 });
    until(sim, () => sim.outputIsOn('pin_en'));
    sim.run(10);
    const { order, at } = during(sim, 2000, () => sim.restart('panic'));
    expect(order).toEqual(['+reset_n']);
    expect(at('+reset_n')).toBeGreaterThan(300);
  });

  it('goes off in its turn, in a stop that a crash cut short', () => {
    const sim = boot(board(`${CORE}, { output: pin_en }, { output: reset_n, offDelay: 300 ms }`));
    sim.type('power off\n');
    until(sim, () => !sim.outputIsOn('reset_n'));
    sim.run(100);
    expect(during(sim, 2000, () => sim.restart('panic')).order).toEqual(['-pin_en', '-core_en']);
  });
});
