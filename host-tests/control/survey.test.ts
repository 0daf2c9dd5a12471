// What a new life makes of the outputs that it finds.
import { describe, expect, it } from 'vitest';
import { compileBoard } from '../../tools/board/compile.js';
import {
  RAIL,
  boot,
  domainStates,
  during,
  latches,
  outputsOn,
  switches,
  until,
} from './support.js';

describe('steps on ESP32 pins, whose level cannot be read after a reset', () => {
  const board = (domains) => `
rails:
  core: { input: VMON1, nominal: 1.0 V, ${RAIL} }
  io: { input: VMON2, nominal: 1.8 V, ${RAIL} }
outputs:
  core_en: { output: HVOUT1 }
  by_reset: { output: HVOUT2, activeLow: true }
  pin_en: { pin: 23 }
  reset_n: { pin: 32 }
domains: ${domains}`;
  const held = { pulls: { 23: 'hold' } };

  it('an output that the reset left on does not turn the next step on', () => {
    const sim = boot(
      board(`
  first: { steps: [{ output: core_en, rails: core }] }
  second: { needs: first, steps: [{ output: by_reset }, { output: pin_en }] }`),
    );
    const ons = switches(sim).flatMap(({ name, on }) => (on ? name : []));
    expect(ons).toEqual(['core_en', 'by_reset', 'pin_en']);
  });

  it('nor the pin in its own step', () => {
    const sim = boot(
      board(`
  first: { steps: [{ output: [by_reset, pin_en] }] }`),
    );
    const order = switches(sim).map(({ name, on }) => (on ? '+' : '-') + name);
    expect([order[0], outputsOn(sim)]).toEqual(['-by_reset', ['by_reset', 'pin_en']]);
  });

  it('a pin that has floated off is not driven on again without permission', () => {
    const more = 'temperatures: { asic: { input: TMON1, over: 90 C, onFault: power-down } }';
    const sim = boot(
      board(`
  first: { steps: [{ output: pin_en }] }
  second: { needs: first, steps: [{ output: core_en, rails: core }] }
${more}`),
    );
    sim.temperature('asic').diode = 'open';
    sim.run(100);
    expect(during(sim, 1500, () => sim.restart()).order).toEqual(['-pin_en', '-core_en']);
  });

  it('a domain of one pin stays on under the domain that it carries', () => {
    const sim = boot(
      board(`
  first: { steps: [{ output: pin_en }] }
  second: { needs: first, steps: [{ output: core_en, rails: core }] }`),
      held,
    );
    expect(during(sim, 1000, () => sim.restart()).order).toEqual([]);
    expect(domainStates(sim)).toEqual({ first: 'on', second: 'on' });
  });

  it('a domain of one pin stays on, though it carries nothing', () => {
    const sim = boot(board('{ main: { steps: [{ output: pin_en }] } }'), held);
    expect(during(sim, 1000, () => sim.restart()).order).toEqual([]);
    expect(domainStates(sim)).toEqual({ main: 'on' });
  });

  it('and under a domain whose output a reset would turn on', () => {
    const sim = boot(
      board(`
  first: { steps: [{ output: pin_en }] }
  second: { needs: first, steps: [{ output: by_reset, rails: core }] }`),
      held,
    );
    expect(during(sim, 1000, () => sim.restart()).order).toEqual([]);
  });

  describe('two pins with a delay between them, above a rail', () => {
    const steps =
      '{ output: core_en, rails: core }, { output: pin_en, delay: 30 ms }, { output: reset_n }';
    const pins = (more = '') => board(`{ main: { steps: [${steps}] } }\n${more}`);

    it('come on again in order if they floated off', () => {
      const sim = boot(pins());
      const { order, at } = during(sim, 1000, () => sim.restart());
      expect(order).toEqual(['-pin_en', '-reset_n', '+pin_en', '+reset_n']);
      expect(at('+reset_n') - at('+pin_en')).toBeGreaterThan(29);
    });

    it('stay on if the board holds them, even with a sensor lost', () => {
      const sensor = 'temperatures: { asic: { input: TMON1, over: 90 C, onFault: power-down } }';
      const sim = boot(pins(sensor), { pulls: { 23: 'hold', 32: 'hold' } });
      sim.temperature('asic').diode = 'open';
      expect(during(sim, 1000, () => sim.restart()).order).toEqual([]);
      expect(domainStates(sim)).toEqual({ main: 'on' });
    });

    it('are not driven on for ever into a short that resets the ESP32', () => {
      const sim = boot(pins());
      sim.onSwitch((name, on) => name === 'pin_en' && on && sim.after(2, () => sim.restart()));
      const { order } = during(sim, 5000, () => sim.restart());
      expect(order.filter((change) => change === '+pin_en')).toHaveLength(3);
      expect([sim.outputIsOn('core_en'), latches(sim)]).toEqual([false, ['main']]);
    });
  });

  it('a pin whose rail has failed goes off after the steps above it', () => {
    const steps =
      '{ output: pin_en, rails: io }, { output: core_en, rails: core, offDelay: 20 ms }';
    const sim = boot(board(`{ main: { steps: [${steps}] } }`), held);
    const seen = during(sim, 1000, () => (sim.halt(), sim.rail('io').force(0), sim.restart()));
    expect(seen.at('-pin_en') - seen.at('-core_en')).toBeGreaterThan(20);
  });
});

it('a domain that the reset left on is stopped once the one that it needs is found off', () => {
  const chips = 'u1: { bus: main, address: 0x60 }, u2: { bus: main, address: 0x61 }';
  const sim = boot(
    compileBoard(`
name: two
buses: { main: { sda: 21, scl: 22 } }
chips: { ${chips} }
rails: { core: { chip: u2, input: VMON1, nominal: 1.0 V, ${RAIL} } }
outputs:
  first_en: { chip: u2, output: HVOUT1 }
  core_en: { chip: u2, output: HVOUT2, activeLow: true }
  top_en: { chip: u1, output: HVOUT1, activeLow: true }
domains:
  low: { steps: [{ output: first_en }, { output: core_en, rails: core }] }
  top: { needs: low, steps: [{ output: top_en }] }`),
  );
  expect(switches(sim).map(({ name, on }) => (on ? '+' : '-') + name)).toEqual([
    '-top_en',
    '-core_en',
    '+first_en',
    '+core_en',
    '+top_en',
  ]);
});

it('a domain stays on while the one that it needs has its last step judged again', () => {
  const sim = boot(`
rails: { core: { input: VMON1, nominal: 1.0 V, ${RAIL} } }
outputs: { core_en: { output: HVOUT1 }, top_en: { output: HVOUT2 } }
domains:
  low: { steps: [{ output: core_en, rails: core }], automatic: false }
  top: { needs: low, steps: [{ output: top_en }], automatic: false }`);
  sim.type('power on\n');
  until(sim, () => sim.outputIsOn('top_en'));
  sim.run(10);
  expect(during(sim, 1000, () => sim.restart()).order).toEqual([]);
  expect(domainStates(sim)).toEqual({ low: 'on', top: 'on' });
});

describe('an over-voltage that is found before the last chip has been brought up', () => {
  const chips = [0, 1, 2, 3].map((at) => `u${at + 1}: { bus: main, address: ${0x60 + at} }`);
  const board = compileBoard(`
name: four
buses: { main: { sda: 21, scl: 22, speed: 400 kHz } }
chips: { ${chips.join(', ')} }
rails: { core: { chip: u1, input: VMON1, nominal: 1.0 V, ${RAIL}, onFault: power-down } }
outputs: { core_en: { chip: u1, output: HVOUT1 }, top_en: { chip: u4, output: HVOUT1 } }
sequence: { steps: [{ output: core_en, rails: core }, { output: top_en }] }`);
  const strike = (sim) => {
    sim.halt();
    sim.rail('core').force(1500);
    sim.restart();
  };

  it('still cuts the last step first, and the other straight after', () => {
    const sim = boot(board);
    const { order, at } = during(sim, 500, () => strike(sim));
    expect(order).toEqual(['-top_en', '-core_en']);
    expect(at('-core_en') - at('-top_en')).toBeLessThan(3);
  });

  it('is cut without that step if its chip does not answer', () => {
    const sim = boot(board);
    sim.chip('u4').vanish();
    expect(during(sim, 200, () => strike(sim)).order).toEqual(['-core_en']);
  });
});
