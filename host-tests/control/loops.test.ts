// Rule 14 of docs/protection.md: no loop is fast, and a lost supply excuses only what it feeds.
import { describe, expect, it } from 'vitest';
import {
  RAIL,
  UP,
  VIN,
  boot,
  during,
  events,
  latches,
  outputsOn,
  power,
  switches,
  threeRails,
} from './support.js';

/** The seconds from one start to the next, to the nearest. */
function gaps(sim) {
  const times = switches(sim).flatMap(({ name, on, atMs }) =>
    on && name === 'core_en' ? atMs : [],
  );
  return times.slice(1).map((ms, at) => Math.floor((ms - times[at]) / 1000));
}

describe('a load that takes the supply away after each start', () => {
  /** Calls `strike` that long after each start that is still on. */
  const afterEachStart = (ms, strike) => (sim) =>
    sim.onSwitch((name, on) => name === 'io_en' && on && sim.after(ms, () => strike(sim)));
  const sag = (sim) => (
    sim.rail('vin').force(10_000),
    sim.after(30, () => sim.rail('vin').release())
  );
  const withSupply = (keys = '') =>
    threeRails({ rails: VIN.replace(' }', `, ${keys} }`), sequence: 'supply: vin' });

  it.each([
    [
      'by a brown-out',
      threeRails(),
      (sim) => sim.cutPower({ operation: 1, wholeBoard: true, offMs: 20, reason: 'brown-out' }),
    ],
    [
      'by a blackout',
      threeRails(),
      (sim) => sim.cutPower({ operation: 1, wholeBoard: true, offMs: 20 }),
    ],
    ['by a sag', withSupply(), sag],
    ['by a sag that has an action', withSupply('onFault: power-down'), sag],
  ])(
    '%s waits from the second time, twice as long each time, and latches nothing',
    (_, board, strike) => {
      const sim = boot(board, { before: afterEachStart(150, strike), settleMs: 9500 });
      expect([gaps(sim), events(sim, 'latch')]).toEqual([[0, 1, 2, 4], []]);
      expect(power(sim).reason).toBe(
        'held off: it lost its supply after 5 starts in a row, and waits 8000 ms',
      );
    },
  );

  it('"power on" skips the wait, which ends at a minute', () => {
    const sim = boot(withSupply(), { before: afterEachStart(150, sag), settleMs: 800 });
    for (let round = 0; round < 8; round++) {
      expect(during(sim, 400, () => sim.type('power on\n')).order.slice(0, 3)).toEqual(UP);
    }
    expect(power(sim).reason).toContain('waits 60000 ms');
  });

  it('also if the control pin falls with it', () => {
    const more = 'inputs: { run: { pin: 34 } }';
    const both = (sim) => (
      sim.input('run').set(false),
      sim.after(10, () => sag(sim)),
      sim.after(60, () => sim.input('run').set(true))
    );
    const sim = boot(threeRails({ rails: VIN, sequence: 'supply: vin, control: run', more }), {
      before: afterEachStart(150, both),
      settleMs: 4500,
    });
    expect(gaps(sim)).toEqual([0, 1, 2]);
  });

  it('a start that lasts ten seconds ends the run', () => {
    const sim = boot(withSupply());
    for (const ms of [300, 11_500, 300]) during(sim, ms, () => sag(sim));
    expect([gaps(sim), power(sim).state]).toEqual([[0, 1, 10], 'on']);
  });
});

describe('with one of two supplies absent', () => {
  const board = (main) => `
rails:
  ${VIN}
  vaux: { input: VMON6, nominal: 5 V, under: 10 %, onFault: { action: power-down, domain: slot } }
  core: { input: VMON1, nominal: 1.0 V, ${RAIL}, onFault: power-down }
  card: { input: VMON5, nominal: 3.3 V, ${RAIL}, onFault: power-down }
inputs: { leak: { pin: 25, pull: down, onFault: power-down } }
outputs: { core_en: { output: HVOUT1 }, card_en: { output: HVOUT2 } }
domains:
  main: { steps: [{ output: core_en, rails: core }], ${main} }
  slot: { supply: vaux, steps: [{ output: card_en, rails: card }] }`;

  it.each(['supply: vin', ''])('a fault that stops a domain with "%s" latches', (main) => {
    const sim = boot(board(main));
    during(sim, 300, () => ['vaux', 'card'].forEach((name) => sim.rail(name).force(0)));
    expect([outputsOn(sim), latches(sim)]).toEqual([['core_en'], []]);
    during(sim, 500, () => sim.input('leak').press(200));
    during(sim, 1500, () => ['vaux', 'card'].forEach((name) => sim.rail(name).release()));
    expect([outputsOn(sim), latches(sim)]).toEqual([[], ['leak']]);
  });
});

describe('an output outside a sequence that browns the board out 250 ms after it closes', () => {
  function looping() {
    const load = { shorted: true };
    const brownOut = { operation: 1, wholeBoard: true, offMs: 20, reason: 'brown-out' };
    const sim = boot(`rails: { ${VIN} }\noutputs: { core_en: { pin: 23, initiallyOn: true } }`, {
      before: (each) =>
        each.onSwitch(
          (_, on) => on && load.shorted && each.after(250, () => each.cutPower(brownOut)),
        ),
      settleMs: 5500,
    });
    load.shorted = false;
    return sim;
  }

  it('waits from the second time, twice as long each time, and comes on in the end', () => {
    const sim = looping();
    expect(sim.command('output').rows[0].reason).toBe(
      'held off: it lost its supply after 4 starts in a row, and waits 4000 ms',
    );
    sim.run(4000);
    expect([gaps(sim), outputsOn(sim)]).toEqual([[0, 1, 2, 4], ['core_en']]);
  });

  it('"output NAME on" skips the wait, and ten seconds on end the run', () => {
    const sim = looping();
    expect(during(sim, 10_500, () => sim.type('output core_en on\n')).at('+core_en')).toBeLessThan(
      100,
    );
    const { at } = during(sim, 500, () =>
      sim.cutPower({ operation: 1, wholeBoard: true, offMs: 20 }),
    );
    expect(at('+core_en')).toBeLessThan(300);
  });
});

it('an upper limit that stays passed uses up its retries while the supply is absent', () => {
  const core = 'onFault: { action: power-down, retries: 1, retryDelay: 20 ms }';
  const sim = boot(threeRails({ core, rails: VIN, sequence: 'supply: vin' }));
  during(sim, 200, () => sim.rail('vin').force(9000));
  during(sim, 500, () => sim.rail('core').backFeed(1300));
  expect(latches(sim)).toEqual(['core']);
});
