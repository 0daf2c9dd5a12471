// Rules 1, 2, 5 and 7 of docs/protection.md: what a fault sets off, and how fast.
import { describe, expect, it } from 'vitest';
import {
  DOWN,
  UP,
  boot,
  boundMs,
  during,
  events,
  failures,
  latches,
  nowMs,
  outputsOn,
  power,
  reading,
  spellsOn,
  switches,
  threeRails,
  until,
} from './support.js';

const SLOW = { rails: { io: { decayMs: 80 }, aux: { decayMs: 80 } } };
const LOAD = 'input: IMON1, shunt: 10 mOhm, nominal: 0.5 A, over: 2 A';
const load = (keys) => `currents: { load: { ${LOAD}, ${keys} } }`;
const asic = (keys) => `temperatures: { asic: { input: TMON1, over: 90 C, ${keys} } }`;

describe('upper limits are always judged', () => {
  const board = threeRails({
    core: 'onFault: { action: power-down, retries: 1, retryDelay: 2 s }',
    ioStep: 'delay: 500 ms, offDelay: 500 ms',
    outputs: 'fan: { pin: 23 }',
    more: load('onFault: { action: output, output: fan, state: on }'),
  });
  const trip = (sim) => during(sim, 100, () => sim.rail('core').force(1300));

  it.each([
    ['off', (sim) => sim.command('power off')],
    [
      'starting',
      (sim) => (sim.command('power off'), during(sim, 200, () => sim.type('power on\n'))),
    ],
    ['on', () => {}],
    ['stopping', (sim) => during(sim, 100, () => sim.type('power off\n'))],
    ['waiting for a retry', trip],
    ['latched', (sim) => (trip(sim), until(sim, () => events(sim, 'latch').length))],
  ])('while the board is %s', (_, reach) => {
    const sim = boot(board, { settleMs: 1000 });
    reach(sim);
    const { at } = during(sim, 200, () => sim.current('load').force(3000));
    expect(at('+fan')).toBeLessThanOrEqual(boundMs(sim, 'load'));
  });

  it('on a rail that is switched off, whose lower limit rests', () => {
    const sim = boot(threeRails());
    sim.command('power off');
    sim.run(200);
    expect([reading(sim, 'aux').state, events(sim, 'alarm')]).toEqual(['off', []]);
    during(sim, 200, () => sim.rail('aux').backFeed(2500));
    expect(events(sim, 'alarm')).toMatchObject([{ name: 'aux', state: 'over' }]);
  });
});

describe('the pace fits the fault', () => {
  const overVoltage = (sim) => sim.rail('core').force(1300);
  const underVoltage = (sim) => sim.rail('core').force(700);
  const overCurrent = (sim) => sim.current('load').force(3000);
  const heat = (sim) => sim.temperature('asic').force(110_000);
  const paced = (pace) => ({ core: `onFault: { action: power-down, pace: ${pace} }` });

  it.each([
    ['an over-voltage', {}, overVoltage],
    ['an over-current', { more: load('onFault: power-down') }, overCurrent],
    ['an under-voltage with pace: immediate', paced('immediate'), underVoltage],
  ])('%s switches every step off at once, the last one first', (_, keys, fault) => {
    const sim = boot(threeRails(keys), SLOW);
    const { at } = during(sim, 300, () => fault(sim));
    const times = DOWN.map(at);
    expect(times).toEqual(times.toSorted((a, b) => a - b));
    expect(times[2] - times[0]).toBeLessThan(3);
  });

  it.each([
    ['an under-voltage', {}, underVoltage],
    ['heat', { more: asic('onFault: power-down') }, heat],
    ['an over-voltage with pace: ordered', paced('ordered'), overVoltage],
  ])('%s stops in order, and waits for each rail', (_, keys, fault) => {
    const sim = boot(threeRails(keys), SLOW);
    const { order, at } = during(sim, 1000, () => fault(sim));
    expect(order).toEqual(DOWN);
    // A rail that takes 80 ms to fall is below a tenth after 72 ms.
    expect(at('-aux_en') - at('-io_en')).toBeGreaterThan(71);
    expect(at('-core_en') - at('-aux_en')).toBeGreaterThan(71);
  });

  it('an over-voltage cuts an ordered stop short', () => {
    const sim = boot(threeRails(), SLOW);
    sim.type('power off\n');
    until(sim, () => !sim.outputIsOn('io_en'));
    const { at } = during(sim, 300, () => overVoltage(sim));
    expect(at('-core_en')).toBeLessThan(boundMs(sim, 'core') + 3);
  });

  it('an over-voltage cuts a start short', () => {
    const sim = boot(threeRails(), { rails: { aux: { rampMs: 80, decayMs: 80 } }, settleMs: 0 });
    until(sim, () => sim.outputIsOn('aux_en'));
    const { at } = during(sim, 300, () => overVoltage(sim));
    expect(at('-core_en')).toBeLessThan(boundMs(sim, 'core') + 3);
    expect(sim.rail('io').starts).toBe(0);
  });

  it("a step that meets an over-voltage has its rail's retries, not the sequence's", () => {
    const core = 'onFault: { action: power-down, retries: 1, retryDelay: 50 ms }';
    const sim = boot(threeRails({ core, sequence: 'retries: 5, retryDelay: 50 ms' }), {
      before: overVoltage,
      settleMs: 2000,
    });
    expect([sim.rail('core').starts, latches(sim)]).toEqual([2, ['core']]);
  });

  it('a rail with no action raises its alarm, and has until its deadline', () => {
    const sim = boot(threeRails({ ioStep: 'deadline: 300 ms' }), {
      before: (sim) => sim.rail('io').force(4000),
      settleMs: 1000,
    });
    expect(events(sim, 'alarm')).toMatchObject([{ name: 'io', state: 'over' }]);
    expect(failures(sim)).toEqual(['step-failed io']);
    expect(spellsOn(sim, 'io_en', 0)[0]).toSatisfy((ms) => ms >= 300 && ms < 340);
  });
});

it('nothing is ever blind: a fault at any time after a retry acts within the bound', () => {
  const more = load('onFault: { action: power-down, retries: 1, retryDelay: 300 ms }');
  for (const afterMs of [0, 3, 20, 90, 250]) {
    const sim = boot(threeRails({ more }), { settleMs: 300 });
    during(sim, 50, () => sim.current('load').force(3000));
    sim.current('load').release();
    until(sim, () => sim.outputIsOn('core_en'));
    sim.run(afterMs);
    const { at } = during(sim, 100, () => sim.current('load').force(3000));
    expect(at('-core_en'), `after ${afterMs} ms`).toBeLessThan(boundMs(sim, 'load') + 3);
  }
});

describe('the safest wish wins', () => {
  const faults = {
    load: (sim) => sim.current('load').force(3000),
    asic: (sim) => sim.temperature('asic').force(110_000),
  };

  it.each([
    ['load', 'asic'],
    ['asic', 'load'],
  ])('off beats on for one output, with %s at fault before %s', (...names) => {
    const sim = boot(`
outputs: { fan: { output: HVOUT1 } }
${load('onFault: { action: output, output: fan, state: off }')}
${asic('onFault: { action: output, output: fan, state: on }')}`);
    const seen = names.map((name) => (during(sim, 800, () => faults[name](sim)), outputsOn(sim)));
    expect(seen).toEqual([names[0] === 'asic' ? ['fan'] : [], []]);
    expect(sim.command('output fan on').done.ok).toBe(false);
  });

  it('a fall-back for a lost sensor is a ceiling too', () => {
    const sim = boot(`
rails:
  core:
    { input: VMON1, nominal: 1.0 V, under: 5 %, over: 5 %,
      trim: { min: 0.85 V, max: 1.05 V }, trips: { under: 8 %, over: 8 % } }
${asic('onUnreadable: { action: vid, rail: core, voltage: 0.96 V }')}`);
    sim.command('vid core 0.9V');
    during(sim, 2000, () => (sim.temperature('asic').diode = 'open'));
    expect([events(sim, 'action').length, sim.setpointMillivolts('core')]).toEqual([1, 900]);
  });
});

describe('faultDelay', () => {
  const board = threeRails({ more: load('faultDelay: 80 ms, onFault: power-down') });

  it('lets shorter faults pass, however many come', () => {
    const sim = boot(board);
    const fromMs = nowMs(sim);
    for (let inrush = 0; inrush < 5; inrush++) {
      during(sim, 60, () => sim.current('load').force(3000));
      during(sim, 60, () => sim.current('load').release());
    }
    expect(switches(sim, fromMs)).toEqual([]);
  });

  it('acts on one that lasts, within a bound that counts the delay', () => {
    const sim = boot(board);
    const { at } = during(sim, 300, () => sim.current('load').force(3000));
    expect(at('-io_en')).toBeGreaterThanOrEqual(80);
    expect(at('-io_en')).toBeLessThanOrEqual(boundMs(sim, 'load'));
  });
});

describe('forgiveAfter', () => {
  const RETRY = 'retries: 1, retryDelay: 50 ms';
  const onAction = (keys) => ({ core: `onFault: { action: power-down, ${RETRY}, ${keys} }` });

  function trip(sim) {
    sim.rail('core').force(1300);
    until(sim, () => !sim.outputIsOn('core_en'));
    sim.rail('core').release();
  }

  it.each([
    ['an action', onAction, trip],
    [
      'the sequence',
      (keys) => ({ core: '', sequence: `${RETRY}, ${keys}` }),
      (sim) => sim.chip('u1').reset(),
    ],
  ])('gives %s its retries back after healthy running, and only then', (_, keysFor, fault) => {
    const after = (keys, healthyMs) => {
      const sim = boot(threeRails(keysFor(keys)));
      during(sim, healthyMs, () => fault(sim));
      expect(during(sim, 500, () => fault(sim)).order).toContain('-core_en');
      return [power(sim).state, events(sim, 'forgiven').length];
    };
    expect(after('forgiveAfter: 1 s', 1500)).toEqual(['on', 1]);
    expect(after('forgiveAfter: 1 s', 800)).toEqual(['off', 0]);
    expect(after('', 3000)).toEqual(['off', 0]);
  });
});

it('a rail with a period of its own is guarded at that pace, whenever its fault comes', () => {
  const keys = { core: 'period: 2 ms, onFault: power-down', aux: 'onFault: power-down' };
  for (let phaseMs = 0; phaseMs < 10; phaseMs += 1.3) {
    const sim = boot(threeRails(keys), { settleMs: 300 + phaseMs });
    expect(switches(sim).map(({ name }) => `+${name}`)).toEqual(UP);
    const { at } = during(sim, 50, () => sim.rail('core').force(1300));
    expect(at('-io_en')).toBeLessThanOrEqual(boundMs(sim, 'core'));
    expect(boundMs(sim, 'core')).toBeLessThan(boundMs(sim, 'aux') - 4);
  }
});

it('"clear" does not start a faultDelay again', () => {
  const core = 'faultDelay: 40 ms, onFault: { action: power-down, retries: 1, retryDelay: 20 ms }';
  const sim = boot(threeRails({ core }));
  during(sim, 70, () => sim.rail('core').force(1300));
  during(sim, 500, () => sim.rail('core').release());
  sim.after(45, () => sim.type('clear\n'));
  const { at } = during(sim, 200, () => sim.rail('core').force(1300));
  expect(at('-io_en')).toBeLessThanOrEqual(boundMs(sim, 'core'));
});

it('cuts a reverse over-current at once', () => {
  const sensor = 'input: VMON7, scale: [[0.5 V, -10 A], [1.5 V, 10 A]]';
  const more = `currents: { feed: { ${sensor}, under: -5 A, over: 8 A, onFault: power-down } }`;
  const sim = boot(threeRails({ ioStep: 'offDelay: 1 s', more }));
  expect(during(sim, 50, () => sim.current('feed').force(-8000)).order).toEqual(DOWN);
});
