// Ways in which other power managers have let a board come to harm, from their public bug reports.
import { describe, expect, it } from 'vitest';
import {
  DOWN,
  UP,
  VIN,
  boot,
  boundMs,
  during,
  events,
  failures,
  latches,
  listed,
  nowMs,
  outputsOn,
  power,
  spellsOn,
  switches,
  threeRails,
  until,
} from './support.js';

it('a supply that comes up far too high is cut at once, with an alarm, and is not tried again', () => {
  const sim = boot(threeRails({ sequence: 'retries: 2, retryDelay: 100 ms' }), {
    before: (sim) => sim.rail('core').force(1800),
    settleMs: 2000,
  });
  const [spell, ...others] = spellsOn(sim, 'core_en', 0);
  expect(spell).toBeLessThan(sim.rail('core').rampMs + boundMs(sim, 'core'));
  expect([others, sim.rail('aux').starts, latches(sim)]).toEqual([[], 0, ['core']]);
  expect(events(sim, 'alarm')).toMatchObject([{ name: 'core', state: 'over' }]);
});

it.each(['200 ms', '3 s'])(
  'a switch retried into a short after %s is cut as fast each time',
  (delay) => {
    const sim = boot(`
currents:
  port:
    { input: IMON1, shunt: 10 mOhm, nominal: 0.5 A, over: 2 A,
      onFault: { action: output, output: port_en, state: off, retries: 2, retryDelay: ${delay} } }
outputs: { port_en: { output: HVOUT1 } }`);
    sim.command('output port_en on');
    const shortedMs = nowMs(sim);
    sim.short('port');
    until(sim, () => events(sim, 'latch').length, 10_000);
    const spells = spellsOn(sim, 'port_en', shortedMs);
    expect([spells.length, outputsOn(sim)]).toEqual([3, []]);
    expect(Math.max(...spells)).toBeLessThanOrEqual(boundMs(sim, 'port'));
  },
);

it('a short that browns the manager out at each start ends in a latch, and the evidence stays', () => {
  const more = 'temperatures: { asic: { input: TMON1, over: 90 C } }';
  const sim = boot(threeRails({ sequence: 'retries: 1', more }));
  during(sim, 600, () => sim.temperature('asic').force(110_000));
  during(sim, 600, () => sim.temperature('asic').release());
  sim.command('power off');
  const short = sim.short('io', { resets: 'both' });
  during(sim, 5000, () => sim.type('power on\n'));
  expect([short.times, outputsOn(sim)]).toEqual([3, []]);
  expect(sim.command('power on').done.error).toBe('latched');
  const stored = listed(sim, 'events').map(({ kind, name }) => `${kind} ${name}`);
  expect(stored).toContain('alarm asic');
  expect(stored.filter((line) => line.startsWith('latch'))).toHaveLength(1);
});

describe('a fall-back for heat', () => {
  const board = `
rails:
  core:
    { input: VMON1, nominal: 1.0 V, under: 5 %, over: 5 %,
      trim: { min: 0.85 V, max: 1.05 V }, trips: { under: 8 %, over: 8 % } }
temperatures:
  air: { input: TMONINT, over: 60 C, onFault: { action: vid, rail: core, voltage: 0.96 V } }
  asic: { input: TMON1, over: 95 C, onFault: { action: vid, rail: core, voltage: 0.86 V } }`;

  function heat(sim, name) {
    during(sim, 1500, () => sim.temperature(name).force(110_000));
    return sim.setpointMillivolts('core');
  }

  it('does not raise a rail that is lower already, and the owner may go lower still', () => {
    const sim = boot(board);
    sim.command('vid core 0.88V');
    const moves = sim.chip('u1').setpointHistory.length;
    expect([heat(sim, 'air'), sim.chip('u1').setpointHistory.length]).toEqual([880, moves]);
    expect(sim.command('vid core 0.87V').done.ok).toBe(true);
    expect(sim.command('vid core 0.98V').done.ok).toBe(false);
    sim.run(500);
    expect(sim.setpointMillivolts('core')).toBe(870);
  });

  it.each([
    ['air', 'asic', [960, 860]],
    ['asic', 'air', [860, 860]],
  ])('ends at the lower of two, with %s hot before %s', (first, second, setpoints) => {
    const sim = boot(board);
    expect([heat(sim, first), heat(sim, second)]).toEqual(setpoints);
  });
});

describe('a board does not start', () => {
  const board = threeRails({
    rails: 'vin: { input: HVMON, nominal: 9 V, under: 8 V, over: 10 V, onFault: power-down }',
    more: `temperatures:
  asic: { input: TMON1, over: 90 C, onFault: power-down, onUnreadable: power-down }`,
  });

  it.each([
    ['while it is too hot', (sim) => sim.temperature('asic').force(125_000)],
    ['while its sensor is open', (sim) => (sim.temperature('asic').diode = 'open')],
    ['while its input is too high', (sim) => sim.rail('vin').force(12_500)],
    ['while its input is too low', (sim) => sim.rail('vin').force(6000)],
  ])('%s, by itself or when cleared and asked', (_, fault) => {
    const sim = boot(board, {
      before: (sim) => during(sim, 100, () => fault(sim)),
      settleMs: 2000,
    });
    sim.command('clear');
    expect(sim.command('power on').done.ok).toBe(false);
    sim.run(1000);
    expect(switches(sim)).toEqual([]);
  });
});

describe('with rails that fall slowly', () => {
  const slow = (decayMs) => ({ rails: { io: { decayMs }, aux: { decayMs } } });

  it('off and on again waits for each of them', () => {
    const sim = boot(threeRails(), slow(50));
    sim.type('power off\npower on\n');
    for (const enabled of [false, true]) {
      until(sim, () => sim.rail('core').enabled === enabled);
      expect(sim.rail('io').millivolts).toBeLessThan(330);
      expect(sim.rail('aux').millivolts).toBeLessThan(180);
    }
    sim.run(300);
    expect([failures(sim), power(sim).state]).toEqual([[], 'on']);
  });

  it('a rail that outlasts the wait is named', () => {
    const sim = boot(threeRails(), slow(1500));
    expect(during(sim, 1500, () => sim.type('power off\npower on\n')).order).toEqual([
      ...DOWN,
      ...UP,
    ]);
    expect(failures(sim)).toEqual(
      expect.arrayContaining(['still-charged io', 'still-charged aux']),
    );
  });

  it('an over-voltage on the first rail does not wait for the others', () => {
    const sim = boot(threeRails(), slow(1500));
    const { order, at } = during(sim, 500, () => sim.rail('core').force(1800));
    expect(order.toSorted()).toEqual(DOWN.toSorted());
    expect(at('-core_en')).toBeLessThan(boundMs(sim, 'core') + 3);
  });
});

it('a healthy board that is unplugged starts when it is plugged in again', () => {
  const sim = boot(threeRails({ rails: VIN, sequence: 'supply: vin' }));
  // The regulators drop out on the way down, ahead of the manager. Each start outlasts rule 14.
  for (const fallMs of [10, 40, 200, 1000]) {
    during(sim, 1200, () => sim.unplug(fallMs));
    expect(during(sim, 10_500, () => sim.plugIn()).order, `in ${fallMs} ms`).toEqual(UP);
  }
  expect([power(sim).state, events(sim, 'latch')]).toEqual(['on', []]);
});

it('a chip reset does not leave a latched supply on, where a cleared bit means on', () => {
  const sim = boot(`
rails: { core: { input: VMON1, nominal: 1 V, under: 5 %, over: 5 %, onFault: power-down } }
outputs: { en: { output: GPIO2, activeLow: true } }
sequence: { steps: [{ output: en, rails: core }] }`);
  during(sim, 300, () => sim.rail('core').force(1200));
  sim.rail('core').release();
  const { order, at } = during(sim, 3000, () => sim.chip('u1').reset());
  expect([order, latches(sim)]).toEqual([['+en', '-en'], ['core']]);
  expect(at('-en')).toBeLessThan(150);
});
