// What a new life makes of the outputs that it finds.
import { describe, expect, it } from 'vitest';
import { compileBoard } from '../../tools/board/compile.js';
import { RAIL, boot, domainStates, during, outputsOn, switches } from './support.js';

describe('steps on ESP32 pins, whose level cannot be read after a reset', () => {
  const board = (domains) => `
rails:
  core: { input: VMON1, nominal: 1.0 V, ${RAIL} }
  io: { input: VMON2, nominal: 1.8 V, ${RAIL} }
outputs:
  core_en: { output: HVOUT1 }
  by_reset: { output: HVOUT2, activeLow: true }
  pin_en: { pin: 23 }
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
