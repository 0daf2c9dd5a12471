// Domains, the kinds of step, and bring-up a step at a time.
import { describe, expect, it } from 'vitest';
import {
  RAIL,
  boot,
  domainStates,
  during,
  events,
  latches,
  outputsOn,
  power,
  switches,
  threeRails,
  until,
} from './support.js';

const RETRY = 'onFault: { action: power-down, retries: 1, retryDelay: 100 ms }';

describe('domains', () => {
  const board = (main = '') => `
rails:
  stby: { input: VMON1, nominal: 3.3 V, ${RAIL}, onFault: power-down }
  core: { input: VMON2, nominal: 1.0 V, ${RAIL}, ${RETRY} }
  io: { input: VMON3, nominal: 1.8 V, ${RAIL} }
  side: { input: VMON5, nominal: 2.5 V, ${RAIL}, ${RETRY} }
currents: { load: { input: IMON1, shunt: 10 mOhm, over: 2 A, onFault: power-down } }
temperatures: { asic: { input: TMON1, over: 90 C, onFault: { action: power-down, domain: main } } }
outputs:
  stby_en: { output: HVOUT1 }
  core_en: { output: HVOUT2 }
  io_en: { output: HVOUT3 }
  side_en: { output: HVOUT4 }
domains:
  standby: { steps: [{ output: stby_en, rails: stby }] }
  main:
    { needs: standby, steps: [{ output: core_en, rails: core }, { output: io_en, rails: io }], ${main} }
  apart: { steps: [{ output: side_en, rails: side }] }`;
  const states = (sim) => Object.values(domainStates(sim)).join(' ');
  const trip = (sim, rail, output) => {
    sim.rail(rail).force(5000);
    until(sim, () => !sim.outputIsOn(output));
    during(sim, 500, () => sim.rail(rail).release());
  };

  it('each starts after those that it needs, and stops before them', () => {
    const sim = boot(board());
    const names = switches(sim).map(({ name }) => name);
    expect(names.filter((name) => name !== 'side_en')).toEqual(['stby_en', 'core_en', 'io_en']);
    expect(during(sim, 300, () => sim.type('power standby off\n')).order).toEqual([
      '-io_en',
      '-core_en',
      '-stby_en',
    ]);
    expect(domainStates(sim)).toEqual({ standby: 'off', main: 'off', apart: 'on' });
    expect(sim.command('power main on').done.error).toBe('needs');
    expect([sim.command('power on').done.ok, states(sim)]).toEqual([true, 'on on on']);
  });

  it('each is switched by its name, and keeps that through a restart', () => {
    const sim = boot(board('automatic: false'));
    expect(domainStates(sim)).toEqual({ standby: 'on', main: 'off', apart: 'on' });
    sim.command('power main on');
    sim.command('power apart off');
    expect(during(sim, 500, () => sim.restart()).order).toEqual([]);
    expect(domainStates(sim)).toEqual({ standby: 'on', main: 'on', apart: 'off' });
    expect(sim.command('power nothing on').done.ok).toBe(false);
  });

  it.each([
    ['a rail stops its domain, and first those that need it', 'stby', 5000, ['side_en']],
    ['another channel stops the domain that it names', 'asic', 110_000, ['stby_en', 'side_en']],
    ['a channel that names none stops all', 'load', 3000, []],
  ])('a fault on %s', (_, name, value, left) => {
    const sim = boot(board());
    const { at } = during(sim, 800, () => sim.channel(name).force(value));
    expect([outputsOn(sim), latches(sim)]).toEqual([left, [name]]);
    expect(at('-core_en')).toBeGreaterThanOrEqual(at('-io_en'));
    expect(at('-stby_en')).not.toBeLessThan(at('-core_en'));
  });

  it('each has its own retries and latch, and is cleared by its name', () => {
    const sim = boot(board());
    trip(sim, 'core', 'core_en');
    trip(sim, 'side', 'side_en');
    expect(states(sim)).toBe('on on on');
    trip(sim, 'core', 'core_en');
    trip(sim, 'side', 'side_en');
    expect(latches(sim).toSorted()).toEqual(['core', 'side']);
    sim.command('clear main');
    expect([latches(sim), outputsOn(sim)]).toEqual([['side'], ['stby_en']]);
    expect(sim.command('power main on').done.ok).toBe(true);
    expect(sim.command('power apart on').done.error).toBe('latched');
  });

  it('each outlasts the retries of the one that it needs', () => {
    const sim = boot(`
rails:
  stby: { input: VMON1, nominal: 1.0 V, ${RAIL}, onFault: { action: power-down, retries: 5, retryDelay: 50 ms } }
  io: { input: VMON2, nominal: 1.8 V, ${RAIL} }
outputs: { stby_en: { output: HVOUT1 }, io_en: { output: HVOUT2 } }
domains:
  low: { steps: [{ output: stby_en, rails: stby }] }
  top: { needs: low, automatic: false, steps: [{ output: io_en, rails: io, delay: 200 ms }] }`);
    let dips = 0;
    sim.onSwitch((name, on) => {
      if (name !== 'io_en' || !on || dips++ >= 3) return;
      sim.after(100, () => sim.rail('stby').force(800));
      sim.after(130, () => sim.rail('stby').release());
    });
    during(sim, 4000, () => sim.type('power top on\n'));
    expect(latches(sim)).toEqual([]);
  });

  it('an ordered stop keeps the offDelay of a domain above it that was cut at once', () => {
    const sim = boot(`
rails:
  stby: { input: VMON1, nominal: 3.3 V, ${RAIL} }
  core: { input: VMON2, nominal: 1.0 V, ${RAIL}, onFault: power-down }
outputs: { stby_en: { output: HVOUT1 }, core_en: { output: HVOUT2 } }
domains:
  low: { steps: [{ output: stby_en, rails: stby }] }
  top: { needs: low, steps: [{ output: core_en, rails: core, offDelay: 80 ms }] }`);
    sim.rail('core').force(1500);
    until(sim, () => !sim.outputIsOn('core_en'));
    expect(during(sim, 300, () => sim.type('power off\n')).at('-stby_en')).toBeGreaterThan(80);
  });

  it('a sensor that guards one domain does not hold the others off', () => {
    const sim = boot(board(), {
      before: (sim) => during(sim, 100, () => (sim.temperature('asic').diode = 'open')),
    });
    expect(domainStates(sim)).toEqual({ standby: 'on', main: 'off', apart: 'on' });
  });
});

describe('steps that switch together, only wait, only pause, and release a reset', () => {
  const board = `
rails:
  vin: { input: HVMON, nominal: 9 V, under: 10 % }
  core: { input: VMON1, nominal: 1.0 V, ${RAIL} }
  serdes: { input: VMON2, nominal: 0.9 V, ${RAIL} }
outputs:
  core_en: { output: HVOUT1 }
  serdes_en: { output: GPIO2 }
  clock_en: { pin: 23 }
  reset_n: { output: HVOUT3 }
sequence:
  automatic: false
  steps:
    - { rails: vin, deadline: 500 ms }
    - { output: [core_en, serdes_en], rails: [core, serdes] }
    - { delay: 40 ms }
    - { output: clock_en, delay: 25 ms }
    - { output: reset_n }`;

  it('go up in order, each after its own wait', () => {
    const sim = boot(board, { rails: { serdes: { rampMs: 60 } } });
    during(sim, 50, () => sim.rail('vin').force(5000));
    sim.after(200, () => sim.rail('vin').release());
    const { at } = during(sim, 800, () => sim.type('power on\n'));
    expect(at('+core_en')).toSatisfy((ms) => ms > 200 && ms < 240);
    expect(at('+serdes_en')).toBe(at('+core_en'));
    expect(at('+clock_en') - at('+core_en')).toSatisfy((ms) => ms > 57 + 40 && ms < 130);
    expect(at('+reset_n') - at('+clock_en')).toSatisfy((ms) => ms >= 24.5 && ms < 30);
    expect(power(sim).state).toBe('on');
  });

  it('go down in reverse, with no wait for a rail that they do not switch', () => {
    const sim = boot(board);
    sim.command('power on');
    const { order, at } = during(sim, 90, () => sim.type('power off\n'));
    expect(order.slice(0, 2)).toEqual(['-reset_n', '-clock_en']);
    expect(at('-serdes_en')).toBe(at('-core_en'));
    expect(events(sim, 'power').at(-1).state).toBe('off');
  });
});

describe('"power step N"', () => {
  const board = threeRails({ sequence: 'automatic: false' });
  const step = (sim, number) => during(sim, 400, () => sim.command(`power step ${number}`)).order;

  it('rests after that many steps, on the way up or down', () => {
    const sim = boot(board);
    expect([step(sim, 1), step(sim, 2)]).toEqual([['+core_en'], ['+aux_en']]);
    expect(power(sim)).toMatchObject({ state: 'paused', step: 2 });
    expect(during(sim, 100, () => sim.command('power on')).order).toEqual(['+io_en']);
    expect(step(sim, 1)).toEqual(['-io_en', '-aux_en']);
    expect(events(sim, 'alarm')).toEqual([]);
  });

  it.each(['4', '-1', '1.5', 'two', ''])('refuses "%s", and switches nothing', (number) => {
    const sim = boot(board);
    expect(sim.command(`power step ${number}`).done.ok).toBe(false);
    sim.run(200);
    expect(switches(sim)).toEqual([]);
  });

  it('guards the rails that are up, and a restart does not take it further', () => {
    const sim = boot(board);
    step(sim, 1);
    expect(during(sim, 500, () => sim.restart()).order).toEqual([]);
    expect(during(sim, 100, () => sim.rail('core').force(700)).order).toEqual(['-core_en']);
  });

  it('gives the time that each step took', () => {
    const sim = boot(board, { rails: { core: { rampMs: 20 }, aux: { rampMs: 70 } } });
    step(sim, 2);
    const [core, aux] = events(sim, 'step');
    expect([core.step, aux.step]).toEqual([1, 2]);
    expect(core.tookMs).toSatisfy((ms) => ms >= 18 && ms < 30);
    expect(aux.tookMs).toSatisfy((ms) => ms >= 66 && ms < 80);
    expect(events(sim, 'power').at(-1)).toMatchObject({ state: 'paused', tookMs: aux.tookMs });
  });
});

describe('permission across domains', () => {
  const board = ({ vin = '', io = '', main = '' }) => `
rails:
  vin: { input: VMON3, nominal: 3.3 V, ${RAIL}, ${vin} }
  core: { input: VMON1, nominal: 1.0 V, ${RAIL} }
  io: { input: VMON2, nominal: 1.8 V, ${RAIL}, ${io} }
outputs: { core_en: { output: HVOUT1 }, io_en: { output: HVOUT2 }, flag: { output: HVOUT3 } }
domains:
  main: { steps: [{ output: core_en, rails: core }], automatic: false, ${main} }
  side: { steps: [{ output: io_en, rails: io }] }`;

  it.each([
    [
      'its supply',
      'vin',
      { vin: 'onFault: { action: power-down, domain: side }', main: 'supply: vin' },
    ],
    [
      "another domain's rail that switches an output",
      'io',
      { io: 'onFault: { action: output, output: flag, state: on }' },
    ],
  ])('a domain does not start while %s is over its limit', (_, rail, keys) => {
    const sim = boot(board(keys));
    during(sim, 100, () => sim.rail(rail).force(4000));
    expect(sim.command('power main on').done).toMatchObject({
      ok: false,
      message: `held off: ${rail} is over its limit`,
    });
    expect(sim.outputIsOn('core_en')).toBe(false);
  });

  it('nor while the supply of a domain that it needs is', () => {
    const text = board({ main: 'needs: side' }).replace(
      'side: { steps',
      'side: { supply: vin, steps',
    );
    const sim = boot(text);
    during(sim, 100, () => sim.rail('vin').force(4000));
    expect(sim.command('power main on').done.message).toBe('held off: vin is over its limit');
  });
});
