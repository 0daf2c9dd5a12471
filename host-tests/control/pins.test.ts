// Steps on ESP32 pins, which float in a reset of the whole chip and cannot be read after it.
import { describe, expect, it } from 'vitest';
import { compileBoard } from '../../tools/board/compile.js';
import { RAIL, boot, domainStates, during, latches, outputsOn, switches } from './support.js';

const SENSOR = 'temperatures: { asic: { input: TMON1, over: 90 C, onFault: power-down } }';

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
    const sim = boot(
      board(`
  first: { steps: [{ output: pin_en }] }
  second: { needs: first, steps: [{ output: core_en, rails: core }] }
${SENSOR}`),
    );
    sim.temperature('asic').diode = 'open';
    sim.run(100);
    expect(during(sim, 1500, () => sim.restart('brown-out')).order).toEqual([
      '-pin_en',
      '-core_en',
    ]);
  });

  it('a domain of one pin stays on under the domain that it carries', () => {
    const sim = boot(
      board(`
  first: { steps: [{ output: pin_en }] }
  second: { needs: first, steps: [{ output: core_en, rails: core }] }`),
      held,
    );
    expect(during(sim, 1000, () => sim.restart('brown-out')).order).toEqual([]);
    expect(domainStates(sim)).toEqual({ first: 'on', second: 'on' });
  });

  it('a domain of one pin stays on, though it carries nothing', () => {
    const sim = boot(board('{ main: { steps: [{ output: pin_en }] } }'), held);
    expect(during(sim, 1000, () => sim.restart('brown-out')).order).toEqual([]);
    expect(domainStates(sim)).toEqual({ main: 'on' });
  });

  it('and under a domain whose output a reset would turn on', () => {
    const sim = boot(
      board(`
  first: { steps: [{ output: pin_en }] }
  second: { needs: first, steps: [{ output: by_reset, rails: core }] }`),
      held,
    );
    expect(during(sim, 1000, () => sim.restart('brown-out')).order).toEqual([]);
  });

  describe('two pins with a delay between them, above a rail', () => {
    const steps =
      '{ output: core_en, rails: core }, { output: pin_en, delay: 30 ms }, { output: reset_n }';
    const pins = (more = '') => board(`{ main: { steps: [${steps}] } }\n${more}`);

    it('come on again in order if they floated off', () => {
      const sim = boot(pins());
      const { order, at } = during(sim, 1000, () => sim.restart('brown-out'));
      expect(order).toEqual(['-pin_en', '-reset_n', '+pin_en', '+reset_n']);
      expect(at('+reset_n') - at('+pin_en')).toBeGreaterThan(29);
    });

    it('stay on if the board holds them', () => {
      const sim = boot(pins(), { pulls: { 23: 'hold', 32: 'hold' } });
      expect(during(sim, 1000, () => sim.restart('brown-out')).order).toEqual([]);
      expect(domainStates(sim)).toEqual({ main: 'on' });
    });

    it('stay on although a chip with a sensor is late after the restart', () => {
      const sim = boot(
        compileBoard(`
name: two
buses: { main: { sda: 21, scl: 22 } }
chips: { u1: { address: 0x60 }, u2: { address: 0x61 } }
temperatures: { asic: { chip: u2, input: TMON1, over: 90 C, onFault: power-down } }
outputs: { core_en: { chip: u1, output: HVOUT1 }, pin_en: { pin: 23 } }
sequence: { steps: [{ output: core_en }, { output: pin_en }] }`),
        held,
      );
      sim.chip('u2').vanish();
      sim.after(400, () => sim.chip('u2').reappear());
      expect(during(sim, 4000, () => sim.restart('brown-out')).order).toEqual([]);
    });

    it('stay off while a sensor is lost, and the rail under them goes down', () => {
      const sim = boot(pins(SENSOR));
      sim.temperature('asic').diode = 'open';
      expect(during(sim, 1500, () => sim.restart('brown-out')).order).toEqual([
        '-pin_en',
        '-reset_n',
        '-core_en',
      ]);
    });

    it('are not driven on for ever into a short that resets the ESP32', () => {
      const sim = boot(pins());
      sim.onSwitch(
        (name, on) => name === 'pin_en' && on && sim.after(2, () => sim.restart('brown-out')),
      );
      const { order } = during(sim, 5000, () => sim.restart('brown-out'));
      expect(order.filter((change) => change === '+pin_en')).toHaveLength(3);
      expect([sim.outputIsOn('core_en'), latches(sim)]).toEqual([false, ['main']]);
    });
  });

  it('a pin whose rail has failed goes off after the steps above it', () => {
    const steps =
      '{ output: pin_en, rails: io }, { output: core_en, rails: core, offDelay: 20 ms }';
    const sim = boot(board(`{ main: { steps: [${steps}] } }`), held);
    const seen = during(
      sim,
      1000,
      () => (sim.halt(), sim.rail('io').force(0), sim.restart('brown-out')),
    );
    expect(seen.at('-pin_en') - seen.at('-core_en')).toBeGreaterThan(20);
  });
});

describe('a start that takes up such pins', () => {
  const CORE = '{ output: core_en, rails: core }';
  const IO = '{ output: io_en, rails: io }';
  const board = (domains, more = '') => `
rails:
  core: { input: VMON1, nominal: 1.0 V, ${RAIL} }
  io: { input: VMON2, nominal: 1.8 V, ${RAIL} }
outputs:
  core_en: { output: HVOUT1 }
  io_en: { output: HVOUT2 }
  pin_en: { pin: 23 }
  top_en: { pin: 32 }
domains: ${domains}
${more}`;
  const main = (steps, more = '') => board(`{ main: { steps: [${steps}] } }`, more);

  it('does not switch a floated pin on while the board is too hot', () => {
    const sim = boot(main(`${CORE}, { output: pin_en }`, SENSOR));
    sim.halt();
    sim.temperature('asic').force(120_000);
    sim.run(3000);
    expect(during(sim, 1500, () => sim.restart('brown-out')).order).not.toContain('+pin_en');
  });

  it('does not lend its permission to a step that was never on', () => {
    const sim = boot(main(`${CORE}, { output: pin_en, delay: 500 ms }, ${IO}`, SENSOR));
    sim.run(1000);
    sim.command('power step 2');
    sim.temperature('asic').diode = 'open';
    sim.run(1500);
    sim.restart('brown-out');
    sim.run(300);
    expect(during(sim, 2000, () => sim.type('power on\n')).order).not.toContain('+io_en');
  });

  it('does not switch a later pin on ahead of an earlier one', () => {
    const steps = '{ output: pin_en, delay: 30 ms }, { output: top_en, rails: io }';
    const sim = boot(main(steps), { rails: { io: { decayMs: 5000 } } });
    const { order } = during(sim, 1500, () => sim.restart('brown-out'));
    expect(order.filter((change) => change[0] === '+')).toEqual(['+pin_en', '+top_en']);
  });

  it('comes back to its pause although a later rail is back-fed', () => {
    const sim = boot(main(`${CORE}, { output: pin_en }, ${IO}`));
    sim.rail('io').backFeed(400);
    sim.command('power step 2');
    sim.run(500);
    during(sim, 10_000, () => sim.restart('brown-out'));
    expect(domainStates(sim)).toEqual({ main: 'paused' });
  });

  it('does not cut a domain while the one that it needs sits out a long delay', () => {
    const sim = boot(
      board(`
  low: { steps: [${CORE}, { output: pin_en, delay: 4 s }] }
  top: { needs: low, steps: [{ output: top_en }] }`),
      { pulls: { 23: 'hold', 32: 'hold' }, settleMs: 6000 },
    );
    expect(during(sim, 6000, () => sim.restart('brown-out')).order).toEqual([]);
  });
});
