// What a new life makes of the outputs that it finds.
import { describe, expect, it } from 'vitest';
import { compileBoard } from '../../tools/board/compile.js';
import { RAIL, boot, boundMs, domainStates, during, switches, until } from './support.js';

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

describe('an over-voltage that is found after a restart', () => {
  const board = (buses, chips, top) =>
    compileBoard(`
name: test
buses: { ${buses} }
chips: { ${chips} }
rails: { core: { chip: u1, input: VMON1, nominal: 1.0 V, ${RAIL}, onFault: power-down } }
outputs: { core_en: { chip: u1, output: HVOUT1 }, top_en: { chip: ${top}, output: HVOUT1 } }
sequence: { steps: [{ output: core_en, rails: core }, { output: top_en }] }`);

  function expectPromptCut(sim, more = () => {}) {
    const { at } = during(sim, 1500, () => {
      sim.halt();
      sim.rail('core').force(1500);
      more();
      sim.restart();
    });
    const alarm = sim.lines.findLast(({ kind }) => kind === 'alarm');
    const RESTART_MS = 50;
    expect(at('-core_en') - RESTART_MS - alarm.uptimeMs).toBeLessThan(boundMs(sim, 'core'));
  }

  it('is cut without waiting for seven other chips', () => {
    const chips = [...Array(8).keys()].map((at) => `u${at + 1}: { address: ${0x60 + at} }`);
    const eight = board('main: { sda: 21, scl: 22, speed: 100 kHz }', chips.join(', '), 'u8');
    expectPromptCut(boot(eight, { overheadUs: 150, settleMs: 3000 }));
  });

  it('is cut without waiting for another bus that is taken', () => {
    const sim = boot(
      board(
        'a: { sda: 21, scl: 22 }, b: { sda: 18, scl: 19, grant: { pin: 35 } }',
        'u1: { bus: a, address: 0x60 }, u2: { bus: b, address: 0x60 }',
        'u2',
      ),
    );
    expectPromptCut(sim, () => sim.bus('b').fpga.take(1000));
  });

  it('is cut at the other chips as soon as they can be brought up', () => {
    const chips = [0, 1, 2, 3].map((at) => `u${at + 1}: { address: ${0x60 + at} }`);
    const sim = boot(board('main: { sda: 21, scl: 22, speed: 400 kHz }', chips.join(', '), 'u4'));
    const { at } = during(
      sim,
      500,
      () => (sim.halt(), sim.rail('core').force(1500), sim.restart()),
    );
    // Three bring-ups of about 12 ms each, with no scanning between them.
    expect(at('-top_en') - at('-core_en')).toBeLessThan(3 * 12);
  });

  it('cuts the pin of a domain that needs it, though the rails of that have no reading yet', () => {
    const chips = [0, 1, 2, 3].map((at) => `u${at + 1}: { address: ${0x60 + at} }`);
    const sim = boot(
      compileBoard(`
name: test
buses: { main: { sda: 21, scl: 22 } }
chips: { ${chips.join(', ')} }
rails:
  core: { chip: u1, input: VMON1, nominal: 1.0 V, ${RAIL}, onFault: power-down }
  io: { chip: u4, input: VMON1, nominal: 1.8 V, ${RAIL} }
outputs: { core_en: { chip: u1, output: HVOUT1 }, io_en: { pin: 23 } }
domains:
  low: { steps: [{ output: core_en, rails: core }] }
  top: { needs: low, steps: [{ output: io_en, rails: io }] }`),
      { pulls: { 23: 'hold' } },
    );
    const { order } = during(
      sim,
      500,
      () => (sim.halt(), sim.rail('core').force(1500), sim.restart()),
    );
    expect(order).toEqual(['-io_en', '-core_en']);
  });
});

it('a step that a blackout has left on is judged, though another chip has yet to show the blackout', () => {
  const chips = [0, 1, 2, 3].map((at) => `u${at + 1}: { address: ${0x60 + at} }`);
  const sim = boot(
    compileBoard(`
name: four
buses: { main: { sda: 21, scl: 22, speed: 100 kHz } }
chips: { ${chips.join(', ')} }
rails: { core: { chip: u1, input: VMON1, nominal: 1.0 V, ${RAIL} } }
outputs: { core_en: { chip: u1, output: HVOUT1, activeLow: true } }
sequence: { steps: [{ output: core_en, rails: core }] }`),
    { settleMs: 1000 },
  );
  sim.powerCycle(20);
  sim.run(25);
  sim.rail('core').force(0);
  sim.run(1500);
  expect(sim.outputIsOn('core_en')).toBe(false);
});

it('an enable that is on by its reset does not speak for the blind steps under it', () => {
  const sim = boot(`
outputs: { first_en: { pin: 23 }, top_en: { output: HVOUT1, activeLow: true } }
rails: { core: { input: VMON1, nominal: 1.0 V, ${RAIL} } }
sequence: { steps: [{ output: first_en, delay: 300 ms }, { output: top_en }] }`);
  const order = switches(sim).map(({ name, on }) => (on ? '+' : '-') + name);
  expect(order).toEqual(['-top_en', '+first_en', '+top_en']);
});
