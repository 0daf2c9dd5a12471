// What a restart leaves half done: steps that it did not switch on, and setpoints that a chip never took.
import { expect, it } from 'vitest';
import { compileBoard } from '../../tools/board/compile.js';
import { SEQUENCE, core, install, setpointsDuring, overwrite } from '../firmware/vid/support.js';
import { RAIL, boot, during, events, latches, outputsOn, power, threeRails } from './support.js';

it('a short is a fault in a slow stop that a restart has taken up', () => {
  const sim = boot(
    threeRails({
      ioStep: 'offDelay: 2 s',
      core: 'onFault: { action: power-down, pace: immediate }',
    }).replace('rails: aux }', 'rails: aux, offDelay: 2 s }'),
  );
  during(sim, 100, () => sim.type('power off\n'));
  during(sim, 300, () => sim.restart());
  expect(outputsOn(sim)).toEqual(['core_en']);
  expect(during(sim, 100, () => sim.rail('core').force(500)).order).toEqual(['-core_en']);
  expect(latches(sim)).toEqual(['core']);
});

const SPARES = [6, 7, 8, 9].map((at) => `spare${at}: { input: VMON${at}, nominal: 3.3 V }`);
const AMPLIFIER = `
rails:
  drain: { input: VMON1, nominal: 1.8 V, ${RAIL}, offBelow: 1 V, requires: gate }
  gate: { input: VMON2, nominal: 1.8 V, ${RAIL} }
  ${SPARES.join('\n  ')}
inputs: { hot: { pin: 39, onFault: { action: power-down, retries: 99, retryDelay: 100 ms } } }
outputs: { bias_en: { output: HVOUT1 }, gate_en: { output: HVOUT2 }, bus_en: { pin: 25 }, drain_en: { pin: 23 } }
domains:
  low: { steps: [{ output: bias_en }] }
  top: { needs: low, steps: [{ output: [gate_en, bus_en], rails: gate }, { output: drain_en, rails: drain, offDeadline: 1 s }] }`;

it('a gate pin that a blackout has left on goes off once its drain is known to be', () => {
  const sim = boot(
    `
rails:
  drain: { input: VMON1, nominal: 1.8 V, ${RAIL}, offBelow: 1 V, requires: gate, onFault: power-down }
  gate: { input: VMON2, nominal: 1.8 V, ${RAIL} }
outputs: { bus_en: { pin: 17, activeLow: true }, gate_en: { output: HVOUT1 }, drain_en: { output: HVOUT2 } }
sequence: { steps: [{ output: [bus_en, gate_en], rails: gate }, { output: drain_en, rails: drain }] }`,
    { pulls: { 17: 'hold' } },
  );
  during(sim, 300, () => sim.rail('drain').force(2200));
  sim.rail('drain').release();
  const { order } = during(sim, 500, () =>
    sim.cutPower({ operation: 1, wholeBoard: true, offMs: 20 }),
  );
  expect(order).toEqual(['+bus_en', '-bus_en']);
});

it('steps held on for a drain go off last first across domains, whenever it discharges', () => {
  const sim = boot(AMPLIFIER);
  for (let ms = 40; ms < 65; ms++) {
    sim.rail('drain').backFeed(1500);
    during(sim, ms, () => sim.input('hot').set(true));
    const { order } = during(sim, 80, () => sim.rail('drain').backFeed(0));
    expect(order.slice(-2)).toEqual([expect.stringMatching(/gate|bus/), '-bias_en']);
    during(sim, 250, () => sim.input('hot').set(false));
  }
});

it('a step held on for a drain goes off as that discharges, while a domain above pauses', () => {
  const sim = boot(
    AMPLIFIER.replace('bias_en: {', 'load_en: { output: HVOUT3 }, bias_en: {') +
      '\n  load: { needs: top, steps: [{ output: load_en, offDelay: 150 ms }] }',
  );
  for (let ms = 40; ms < 90; ms += 10) {
    sim.rail('drain').backFeed(1500);
    during(sim, ms, () => sim.input('hot').set(true));
    expect(during(sim, 200, () => sim.rail('drain').backFeed(0)).at('-gate_en')).toBeLessThan(15);
    during(sim, 400, () => sim.input('hot').set(false));
  }
});

it.each([1, 5, 10, 20])(
  'a move that a chip ignores holds no start off, cut off after %i ms',
  (ms) => {
    const sim = install(core(SEQUENCE).replace(', writeProtectPin: 4', ''), {
      protection: 'gpio1',
    });
    sim.command('power off');
    sim.type('vid core 0.9V\n');
    sim.run(ms);
    sim.restart();
    sim.run(500);
    expect(sim.command('power on').done).toMatchObject({ ok: true });
  },
);

const HOT = `
inputs: { hot: { pin: 39, onFault: { action: vid, rail: core, voltage: 0.9 V } } }`;

it('a step fails at its deadline if a locked chip does not take its fall-back', () => {
  const text = core(SEQUENCE + HOT, undefined, 'simulate: { ramp: 60 ms }');
  const sim = boot(compileBoard(text), { protection: 'locked' });
  sim.command('power off');
  sim.type('power on\n');
  sim.runUntil(() => sim.outputIsOn('core_en'), 500);
  expect(during(sim, 300, () => sim.input('hot').set(true)).order).toEqual(['-core_en']);
  expect(events(sim, 'power').find(({ state }) => state === 'failed').message).toBe(
    'core lacks its setpoint after 100 ms',
  );
  expect(power(sim).state).toBe('off');
});

it('a fall-back from a stray setpoint goes straight to its target on a rail with no reading', () => {
  const sim = install(core(SEQUENCE + HOT));
  sim.command('power off');
  sim.halt();
  overwrite(sim, 1400);
  sim.input('hot').set(true);
  const written = setpointsDuring(sim, () => (sim.restart(), sim.run(500)));
  expect([...new Set(written)]).toEqual([900]);
});

it('the top step is judged during the delay of a blind step under it', () => {
  const sim = boot(
    `
rails: { core: { input: VMON1, nominal: 1.0 V, ${RAIL}, onFault: power-down } }
outputs: { bus_en: { pin: 23 }, core_en: { output: HVOUT1 } }
sequence: { steps: [{ output: bus_en, delay: 1 s }, { output: core_en, rails: core }] }`,
    { settleMs: 0 },
  );
  sim.runUntil(() => sim.outputIsOn('core_en'), 1500);
  during(sim, 400, () => sim.restart('power-on'));
  expect(during(sim, 400, () => sim.rail('core').force(500)).at('-core_en')).toBeLessThan(50);
  expect(latches(sim)).toEqual(['core']);
});

it('a gap is stopped at once, though the chip of another step is away', () => {
  const sim = boot(
    compileBoard(`
buses: { main: { sda: 21, scl: 22 } }
chips: { u1: { address: 0x60 }, u2: { address: 0x61 } }
rails: { core: { chip: u1, input: VMON1, nominal: 1.0 V, ${RAIL} } }
outputs: { first: { chip: u2, output: HVOUT1 }, core_en: { pin: 23 }, last: { chip: u1, output: HVOUT1 } }
sequence: { steps: [{ output: first }, { output: core_en, rails: core }, { output: last }] }`),
  );
  sim.chip('u2').vanish();
  expect(during(sim, 400, () => sim.restart('power-on')).order).toEqual(['-core_en', '-last']);
  expect(events(sim, 'power').some(({ reason }) => reason === 'found-down')).toBe(true);
});
