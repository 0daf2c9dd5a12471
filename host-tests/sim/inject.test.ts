import { describe, expect, it } from 'vitest';
import { createSimulation } from '../../hal/sim/index.js';
import { INJECTIONS } from '../../tools/sim/inject.js';
import { splitWords } from '../../tools/sim/words.js';
import { ALL, board } from './tree.js';

/** A board that is up, with no firmware. A number in `steps` lets that many milliseconds pass. */
function play(...steps) {
  const sim = createSimulation(board);
  sim.boot(() => {});
  const set = (bits) => sim.secondMaster('u1', [0x51, 0x70, bits]);
  for (const step of ['on', 20, ...steps]) {
    if (typeof step === 'number') sim.run(step);
    else if (step === 'on' || step === 'off') set(step === 'on' ? ALL : 0);
    else {
      const [name, ...words] = splitWords(step);
      const before = sim.nowUs;
      INJECTIONS.find(({ usage }) => usage.split(' ')[0] === name)!.apply(sim, words);
      expect(sim.nowUs).toBe(before);
    }
  }
  return sim;
}

describe('an injection', () => {
  it.each([
    [['force io 1 V # a note', 20], 'io', 1400],
    [['jump GAP 2V'], 'io', 3000],
    [['load port 3 A'], 'port', 3000],
    [['load port 3 A', 'off'], 'port', 0],
    [['high io 2.5V', 'off', 'on', 5], 'io', 2500],
    [['backfeed io 600 mV', 'off', 50], 'io', 600],
    [['decay io 1 s', 'off', 500], 'io', 900],
    [['off', 10, 'ramp io 100ms', 'on', 25], 'io', 450],
    [['short io', 5], 'vin', 9600],
    [['short io', 5, 'release io', 5], 'io', 1800],
    [['unplug', 100], 'vin', 6000],
    [['unplug', 500, 'plug', 5], 'vin', 12_000],
  ])('%j leaves %s at %i', (steps, name, value) => {
    expect(play(...steps).channel(name).value).toBeCloseTo(value, 0);
  });

  it('works the inputs', () => {
    const pressed = (...steps) => play(...steps).input('button').active;
    expect([
      pressed('drive button active'),
      pressed('drive button active', 'release button'),
    ]).toEqual([true, false]);
    expect([pressed('press button', 50), pressed('press button', 110)]).toEqual([true, false]);
    expect([pressed('bounce button 5ms'), pressed('bounce button 5ms', 6)]).toEqual([true, false]);
  });

  it('resets the manager', () => {
    const reason = (step) => play(step, 200).hal.resetReason();
    expect(['crowbar io manager brown-out', 'restart'].map(reason)).toEqual([
      'brown-out',
      'software',
    ]);
    expect(play('blackout', 200).stats.boots).toBe(2);
  });

  it('puts the FPGA on the bus', () => {
    expect([5, 15].map((ms) => play('fpga main 10ms', ms).bus().fpga.holding)).toEqual([
      true,
      false,
    ]);
    expect(play('poll u1 on', 20, 'poll u1 off', 50).chip('u1').adc.conversions).toBe(2);
  });

  it.each([
    [['short gap'], /no rail or current called "gap"/],
    [['crowbar io fpga brown-out'], /manager or chips or both, not "fpga"/],
    [['decay io 5'], /with its unit/],
    [['press io'], /no input called "io"/],
    [['unplug', 'restart'], /unplugged/],
  ])('%j is refused', (steps, cause) => {
    expect(() => play(...steps)).toThrow(cause);
  });
});
