// No firmware runs here: the tests switch the outputs themselves.
import { describe, expect, it } from 'vitest';
import { createSimulation } from '../../hal/sim/index.js';
import { ALL, CORE, IO, PORT, board } from './tree.js';

function bench(control = 0, options = {}) {
  const sim = createSimulation(board, options);
  const set = (bits: number, ms = 0) => (sim.secondMaster('u1', [0x51, 0x70, bits]), sim.run(ms));
  const values = (...names) => names.map((name) => Math.round(sim.channel(name).value));
  sim.boot(() => {});
  set(control, 20);
  return { sim, set, values };
}

describe('a rail', () => {
  it('needs every output of its step, and ramps and decays as the file says', () => {
    const { sim, set, values } = bench(CORE);
    expect([values('core', 'io'), sim.stepsOn('main')]).toEqual([[0, 0], [false]]);
    set(CORE | IO, 5);
    expect([values('core', 'io', 'gap'), sim.stepsOn('main')]).toEqual([[500, 1800, 1300], [true]]);
    sim.run(5);
    set(0, 25);
    sim.rail('core').release();
    sim.run(25);
    expect(values('core', 'io')).toEqual([500, 0]);
  });

  it('can come up too high, for good or for a time', () => {
    const { sim, set, values } = bench();
    sim.rail('stby').comeUpAt(5000);
    sim.rail('io').comeUpAt(2500, 10);
    expect(values('stby', 'io')).toEqual([0, 0]);
    set(ALL, 11);
    expect(values('stby', 'io')).toEqual([5000, 2500]);
    sim.run(10);
    expect(values('stby', 'io')).toEqual([5000, 1800]);
  });

  it('falls no lower than what feeds it from behind, and then decays', () => {
    const { sim, set, values } = bench(ALL);
    sim.rail('core').backFeed(400);
    expect(values('core')).toEqual([1000]);
    set(0, 500);
    expect(values('core')).toEqual([400]);
    sim.rail('core').release();
    sim.run(50);
    expect(values('core')).toEqual([200]);
  });

  it('drops out with the supply of its domain, or of one that it needs, and comes back', () => {
    const { sim, values } = bench(ALL);
    sim.rail('vin').sag(0, 120);
    sim.run(59);
    expect(values('stby', 'io')).toEqual([3300, 1800]);
    sim.run(7);
    expect([values('stby', 'io', 'bias'), sim.rail('io').enabled]).toEqual([[0, 0, 1200], true]);
    sim.rail('vin').release();
    sim.run(3);
    expect([values('stby', 'io'), sim.rail('io').starts]).toEqual([[3300, 1800], 1]);
  });
});

describe('a load', () => {
  it('draws only while the output that its action cuts is on, unless it is forced', () => {
    const { sim, set, values } = bench();
    sim.current('port').load(3000);
    expect(values('port', 'total')).toEqual([0, 2000]);
    set(PORT);
    expect(values('port')).toEqual([3000]);
    sim.current('port').force(700);
    set(0);
    expect(values('port')).toEqual([700]);
    sim.current('port').release();
    expect(values('port')).toEqual([0]);
  });

  it('can follow a rail, and stops when that drops out', () => {
    const { sim, values } = bench(ALL, { currents: { total: { rail: 'io', loadMilliamps: 900 } } });
    expect(values('total')).toEqual([900]);
    sim.rail('vin').force(0);
    expect(values('total')).toEqual([0]);
  });
});

describe('a short', () => {
  it('drags the input down and draws through it, only while it is switched on', () => {
    const { sim, set, values } = bench();
    const short = sim.short('core');
    sim.run(5);
    expect(values('vin', 'total')).toEqual([12_000, 2000]);
    set(ALL, 10);
    expect(values('vin', 'total', 'core')).toEqual([9600, 9000, 0]);
    set(0, 5);
    expect([values('vin', 'total'), short.times]).toEqual([[12_000, 2000], 1]);
    expect(short.energisedUs).toBeCloseTo(10_095);
    sim.mend('core');
    set(ALL, 20);
    expect(values('vin', 'core')).toEqual([12_000, 1000]);
  });

  it('empties a charged rail at once', () => {
    const { sim, set, values } = bench(ALL);
    set(0, 1);
    sim.short('core');
    sim.run(0.1);
    expect(values('core')).toEqual([0]);
  });

  it.each([
    ['manager', 'brown-out', 2, true],
    ['chips', 'power-on', 1, false],
    ['both', 'power-on', 2, false],
  ] as const)('can reset %s, once', (resets, reason, boots, stillOn) => {
    const { sim, set, values } = bench();
    sim.short('port', { resets, reason });
    set(ALL, 500);
    expect([sim.stats.boots, sim.hal.resetReason()]).toEqual([boots, reason]);
    expect([sim.outputIsOn('port_en'), values('vin', 'port')]).toEqual([
      stillOn,
      [12_000, stillOn ? 3000 : 0],
    ]);
  });

  it('is refused where there is nothing to short', () => {
    const { sim } = bench();
    expect(() => sim.short('gap')).toThrow(/no rail or current named "gap"/);
    expect(() => sim.short('core', { inputShare: 2 })).toThrow(/from 0 to 1/);
  });
});

describe('unplugging', () => {
  it('takes the input, then the rails, then the manager', () => {
    const { sim, values } = bench(ALL);
    sim.unplug();
    sim.run(50);
    expect(values('vin', 'io', 'bias')).toEqual([9000, 1800, 1200]);
    sim.run(70);
    expect([values('io', 'bias'), sim.alive]).toEqual([[0, 0], true]);
    sim.run(5000);
    expect([sim.alive, sim.chip('u1').answering]).toEqual([false, false]);
    sim.plugIn();
    sim.run(100);
    expect([values('vin', 'io', 'bias'), sim.stats.boots]).toEqual([[12_000, 0, 1200], 2]);
  });

  it('is only a dip if the plug is back in time', () => {
    const { sim, values } = bench(ALL);
    sim.unplug();
    sim.run(120);
    sim.plugIn();
    sim.run(500);
    expect([values('vin', 'io', 'bias'), sim.stats.boots]).toEqual([[12_000, 1800, 1200], 1]);
  });
});

describe('an input', () => {
  it('starts as a healthy board needs it', () => {
    const { sim, set } = bench();
    const states = () => board.inputs.map(({ name }) => +sim.input(name).active);
    expect(states()).toEqual([0, 1, 0, 0]);
    set(ALL, 4);
    expect([states(), sim.chip('u1').pins.level('GPIO5')]).toEqual([[0, 1, 1, 0], true]);
    sim.run(6);
    expect([states(), sim.hal.openInput(39, 'none').read()]).toEqual([[0, 1, 1, 1], true]);
    set(0, 20);
    expect(states()).toEqual([0, 1, 0, 0]);
  });

  it('can be held against the board', () => {
    const { sim } = bench(ALL);
    sim.input('ready').set(false);
    expect(sim.chip('u1').pins.level('GPIO5')).toBe(false);
    sim.input('ready').release();
    expect(sim.chip('u1').pins.level('GPIO5')).toBe(true);
  });

  it('bounces at both ends of a press, and relies on the pull in between', () => {
    const { sim } = bench();
    const pin = sim.hal.openInput(25, 'up');
    const watch = (ms) =>
      new Set(Array.from({ length: ms * 10 }, () => (sim.run(0.1), pin.read())));
    sim.input('button').press(20, 5);
    expect([watch(5).size, watch(14), watch(6).size, watch(10)]).toEqual([
      2,
      new Set([false]),
      2,
      new Set([true]),
    ]);
    expect(sim.hal.openInput(25, 'down').read()).toBe(false);
  });
});
