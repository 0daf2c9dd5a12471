// The board around the chips, with no firmware: the test drives the enables and reads the ADC itself.
import { describe, expect, it } from 'vitest';
import { createSimulation, type SimulationOptions } from '../../hal/sim/index.js';
import { compileBoard } from '../../tools/board/compile.js';

const board = compileBoard(`
buses: { main: { sda: 21, scl: 22 } }
chips: { u1: { address: 0x60 }, u2: { address: 0x61, fitted: card } }
rails:
  vin: { chip: u1, input: HVMON, nominal: 12 V, under: 10 % }
  a: { chip: u1, input: VMON1, nominal: 1 V, under: 5 %, enable: a_en, simulate: { ramp: 10 ms } }
  either: { chip: u1, input: VMON3, nominal: 1 V, under: 5 % }
  gate: { chip: u1, input: VMON2, scale: [[0 V, 0 V], [1 V, -2 V]], nominal: -2.7 V, under: -2.2 V, over: -3.5 V }
  vee: { chip: u1, input: VMON4, scale: [[2 V, 0 V], [1 V, -5 V]], nominal: -5 V, tolerance: ±10 % }
  io: { chip: u2, input: VMON5, nominal: 3.3 V, under: 5 % }
currents:
  bias: { chip: u1, input: IMON1, shunt: 20 mOhm, rail: a, under: 100 mA, over: 3 A, simulate: { load: 1 A } }
  load: { chip: u1, input: VMON7, scale: [[0.5 V, 0 A], [1.5 V, 100 A]], over: 80 A, fitted: card }
temperatures:
  air: { chip: u1, input: VMON8, scale: [[1.8 V, 0 C], [0.8 V, 100 C]], over: 70 C }
  die: { chip: u1, input: TMON1, over: 95 C, fitted: card }
inputs:
  card: { pin: 34 }
  good: { pin: 35, onLost: power-down }
  card_hot: { pin: 36, activeLow: true, fitted: card }
outputs: { a_en: { pin: 16 }, b_en: { pin: 17 }, io_en: { chip: u2, output: HVOUT1, activeLow: true } }
sequence:
  supply: vin
  steps: [{ output: [a_en, b_en], rails: [a, either], inputs: good }]
`);

function built(options?: SimulationOptions) {
  const sim = createSimulation(board, options);
  const pins = [16, 17].map((pin) => sim.hal.openPin(pin, false));
  const enable = (a: boolean, b: boolean, ms = 20) => {
    pins[0].write(a);
    pins[1].write(b);
    sim.run(ms);
  };
  /** The pin of VMONn as the ADC has it, at 2 mV a count (Figure 53). */
  const pinMillivolts = (n: number) => {
    sim.secondMaster('u1', [0x51, 0x00, n - 1]);
    sim.run(1);
    const [low, high] = sim.secondMaster('u1', [0x52, 0x01], 2)!;
    return 2 * ((high << 5) | (low >> 3));
  };
  const volts = (...rails: string[]) => rails.map((name) => sim.rail(name).millivolts / 1000);
  return { sim, enable, pinMillivolts, volts };
}

describe('a step with two outputs', () => {
  it('has a rail with an enable follow that alone, and any other wait for both, up and down', () => {
    const { sim, enable, volts } = built();
    const seen = (a: boolean, b: boolean) => {
      enable(a, b);
      return [...volts('a', 'either'), sim.rail('either').undecided];
    };
    expect(seen(true, false)).toEqual([1, 0, true]);
    expect(seen(true, true)).toEqual([1, 1, false]);
    expect(seen(false, true)).toEqual([0, 1, true]);
    expect(seen(false, false)).toEqual([0, 0, false]);
  });

  it('has a power-good that falls with the supply, while its enables stay on', () => {
    const { sim, enable } = built();
    enable(true, true);
    expect(sim.input('good').active).toBe(true);
    sim.rail('vin').force(3000);
    expect(sim.input('good').active).toBe(false);
    sim.rail('vin').release();
    sim.run(4);
    expect(sim.input('good').active).toBe(true);
  });
});

describe('a current with a rail', () => {
  it('begins halfway up the ramp, is whole at its top, and ends when the rail collapses', () => {
    const { sim, enable } = built();
    const after = (ms: number) => (sim.run(ms), Math.round(sim.current('bias').milliamps));
    enable(true, true, 0);
    expect([after(4.9), after(2.6), after(3)]).toEqual([0, 500, 1000]);
    sim.rail('a').force(200);
    expect(after(0)).toBe(0);
  });
});

describe('a scale', () => {
  it('puts the voltage on the pin that its two points give', () => {
    const { sim, pinMillivolts } = built();
    sim.current('load').load(25_000);
    sim.temperature('air').force(60_000);
    expect([2, 4, 7, 8].map(pinMillivolts)).toEqual([1350, 1000, 750, 1200]);
  });

  it('has a negative rail fall towards zero, and be back-fed and shorted by size', () => {
    const { sim, volts } = built();
    sim.short('gate', { inputShare: 1 });
    sim.run(1);
    expect(volts('gate')).toEqual([0]);
    sim.mend('gate');
    sim.rail('vee').backFeed(-1000);
    sim.run(5);
    expect(volts('gate', 'vee')).toEqual([-2.7, -5]);
    sim.unplug(10);
    sim.run(50);
    expect(volts('gate', 'vee')).toEqual([0, -1]);
    expect(() => sim.rail('vee').backFeed(1000)).toThrow('vee is negative');
  });

  it('has a power-good follow a negative rail by size', () => {
    const { sim } = built({ inputs: { good: { follows: 'gate' } } });
    const levels = [-2700, -1000].map((millivolts) => {
      sim.rail('gate').force(millivolts);
      sim.run(5);
      return sim.input('good').active;
    });
    expect(levels).toEqual([true, false]);
  });

  it.each([
    ['gate', -3900, 'A'],
    ['gate', -1800, 'B'],
    ['vee', -6500, 'B'],
    ['vee', -3500, 'A'],
    ['load', 95_000, 'A'],
    ['air', 85_000, 'B'],
  ])('has %s at %i flip comparator %s, and the FPGA log it', (name, value, comparator) => {
    const { sim } = built({ autoTrigger: true });
    sim.run(5);
    sim.channel(name).force(value, 10);
    sim.run(40);
    expect(sim.chip('u1').flips).toMatchObject([{ name, comparator }]);
    expect(sim.chip('u1').records).toHaveLength(1);
  });
});

describe('a slot', () => {
  const state = ({ sim, pinMillivolts, volts }: ReturnType<typeof built>) => ({
    present: sim.input('card').active,
    answers: sim.secondMaster('u2', [0x02], 1) !== undefined,
    io: volts('io')[0],
    sensorPin: pinMillivolts(7),
    hot: sim.input('card_hot').active,
  });
  const FILLED = { present: true, answers: true, io: 3.3, sensorPin: 900, hot: false };
  const EMPTY = { present: false, answers: false, io: 0, sensorPin: 0, hot: true };

  it('starts filled, takes all its parts with it, and brings back a chip that has been reset', () => {
    const rig = built();
    const { sim } = rig;
    expect(state(rig)).toEqual(FILLED);
    sim.secondMaster('u2', [0x51, 0x70, 0x04]);
    expect(sim.outputIsOn('io_en')).toBe(false);
    sim.slot('card').pull();
    expect(state(rig)).toEqual(EMPTY);
    sim.powerCycle();
    expect([state(rig), sim.outputIsOn('io_en')]).toEqual([EMPTY, false]);
    sim.slot('card').fill();
    sim.run(5);
    expect([state(rig), sim.outputIsOn('io_en')]).toEqual([FILLED, true]);
  });

  it('leaves a diode open', () => {
    const { sim } = built({ inputs: { card: { active: false } } });
    sim.run(200);
    expect(Math.abs(sim.chip('u1').tmon.channels[0].reading)).toBe(0x3ff);
  });

  it('keeps its parts behind a contact that bounces or fails open', () => {
    const rig = built();
    rig.sim.input('card').set(false, 5);
    rig.sim.run(10);
    expect(state(rig)).toEqual({ ...FILLED, present: false });
  });

  it('is filled while its contact is held active', () => {
    const rig = built({ inputs: { card: { active: false } } });
    expect(state(rig)).toEqual(EMPTY);
    rig.sim.input('card').set(true);
    rig.sim.run(5);
    expect(state(rig)).toEqual(FILLED);
  });
});
