import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { compileBoard } from '../../../tools/board/compile.js';
import { CORE, demo, eightChips, events, oneChip, reading, start } from '../rig.js';

const HIMON_CONFIG1 = 0x37;

describe('a start', () => {
  it.each([demo, eightChips])('on a healthy $name writes nothing and raises nothing', (board) => {
    const sim = start(board, { settleMs: 5000, noise: { millivolts: 3, milliamps: 20 } });
    expect(sim.chips.flatMap((chip) => chip.configWrites)).toEqual([]);
    expect(sim.pinHistory.filter((change) => change.high)).toEqual([]);
    expect(events(sim).map((event) => event.kind)).toEqual(['boot']);
    expect(sim.command('status').rows.filter((row) => row.state !== 'ok')).toEqual([]);
  });

  it('answers a command typed at once with readings, not with "starting"', () => {
    const { rows } = start(demo, { settleMs: 0 }).command('status');
    expect(rows.map((row) => row.state)).toEqual(Array(19).fill('ok'));
  });

  it('leaves programming mode and re-arms a log that was left open', () => {
    const sim = start(demo, {
      before(sim) {
        sim.secondMaster('u1', [0x04, 0x3d, 0xe5]);
        sim.secondMaster('u1', [0x74, 0xac], 1);
      },
    });
    expect(sim.chip('u1').armed).toBe(true);
    expect(sim.secondMaster('u1', [0x03], 2)[0] & 0x10).toBe(0);
  });

  it.each([0x88, 0x89, 0x8a])('accepts the ID %i', (idCode) => {
    expect(reading(start(demo, { idCode }), 'core').state).toBe('ok');
  });

  it('names the repeated start as a possible cause of a wrong ID', () => {
    const sim = start(demo, { idCode: 0x12 });
    expect(reading(sim, 'core')).toMatchObject({ state: 'unknown', reason: 'wrong-id' });
    expect(events(sim, 'chip')[0].message).toContain('repeated start');
  });

  it('takes up a chip that comes late', () => {
    const sim = start(demo, { chips: { u2: { absent: true } }, settleMs: 3000 });
    expect(reading(sim, 'ddr')).toMatchObject({ millivolts: null, reason: 'no-answer' });
    expect(reading(sim, 'core').state).toBe('ok');
    sim.chip('u2').reappear();
    sim.run(1000);
    expect(reading(sim, 'ddr').state).toBe('ok');
    expect(events(sim, 'chip').map((event) => event.state)).toEqual(['no-answer', 'ready']);
  });

  it('shares no state with another', () => {
    const [a, b] = [start(), start()];
    a.rail('aux').force(1500);
    a.run(100);
    b.run(100);
    expect([reading(a, 'aux').state, reading(b, 'aux').state]).toEqual(['under', 'ok']);
  });
});

describe('readings', () => {
  const board = oneChip(`
rails:
  low: { input: VMON1, nominal: 1 V, over: 1.9 V }
  high: { input: VMON9, nominal: 3.3 V, over: 5.5 V }
  divided: { input: VMON5, nominal: 12 V, divider: 8, over: 15 V }
  hvLow: { input: HVMON, nominal: 5 V, over: 7.5 V }
  vcca: { input: VCCA, nominal: 3.3 V, over: 3.6 V }
currents:
  himon: { input: HIMON, shunt: 5 mOhm, over: 3.9 A }
  imon: { input: IMON1, shunt: 2 mOhm, over: 9 A }
temperatures:
  t1: { input: TMON1, over: 150 C }
  t2: { input: TMON2, over: 150 C }
  inside: { input: TMONINT, over: 150 C }`);

  // Table 38: the gain of each code.
  it.each([100, 50, 25, 10].map((gain, code) => [gain, code]))(
    'are within one step of the truth at a gain of %i',
    (gain, code) => {
      const eeprom = { 0x35: 0xf0 | (code << 2), 0x37: 0xf0 | (code << 2) };
      const sim = start(board, { chips: { u1: { eeprom } } });
      const channels = {
        low: [100, 1850, 2],
        high: [100, 5400, 6],
        divided: [100, 14_500, 16],
        hvLow: [100, 7400, 8],
        vcca: [2800, 3550, 6],
        himon: [0, 3800, 2000 / gain / 5],
        imon: [0, 8800, 2000 / gain / 2],
        t1: [-40_000, 140_000, 250],
        t2: [-40_000, 140_000, 250],
        inside: [-40_000, 140_000, 250],
      };
      const truths = Object.fromEntries(
        Object.entries(channels).map(([name, [min, max]]) => [name, fc.integer({ min, max })]),
      );
      const property = fc.property(fc.record(truths), (truth) => {
        for (const name in truth) sim.channel(name).force(truth[name]);
        sim.run(400);
        for (const row of sim.command('status').rows) {
          const value = row.millivolts ?? row.milliamps ?? row.millicelsius;
          expect(Math.abs(value - truth[row.name])).toBeLessThanOrEqual(channels[row.name][2]);
        }
      });
      fc.assert(property, { seed: 1, numRuns: 20 });
    },
  );

  it('switch the attenuator on, so that clipping hides no over-voltage', () => {
    const sim = start(board);
    sim.rail('low').force(3000);
    sim.rail('hvLow').force(12_000);
    sim.run(50);
    expect(reading(sim, 'low')).toMatchObject({ state: 'over', millivolts: 3000 });
    expect(reading(sim, 'hvLow')).toMatchObject({ state: 'over', millivolts: 12_000 });
    sim.rail('low').force(1004);
    sim.run(50);
    expect(reading(sim, 'low')).toMatchObject({ state: 'ok', millivolts: 1004 });
  });

  it('give a clipped current as "at least", and as unknown if the limit is beyond it', () => {
    const sim = start(board, { chips: { u1: { eeprom: { [HIMON_CONFIG1]: 0xf0 } } } });
    sim.current('himon').force(9000);
    sim.run(50);
    expect(reading(sim, 'himon')).toMatchObject({ state: 'over', milliamps: null, atLeast: 4092 });

    const blind = start(demo, { chips: { u1: { eeprom: { [HIMON_CONFIG1]: 0xf0 } } } });
    expect(events(blind, 'range')).toMatchObject([{ name: 'input' }]);
    blind.current('input').force(5000);
    blind.run(50);
    expect(reading(blind, 'input')).toMatchObject({
      state: 'unknown',
      reason: 'clipped',
      milliamps: null,
      atLeast: 4092,
    });
  });

  it.each([
    ['open', false],
    ['short', false],
    ['open', true],
    ['short', true],
  ])('call a diode that is %s a sensor fault (signs reversed: %s)', (diode, diodeSignsReversed) => {
    const sim = start(demo, { readings: { diodeSignsReversed } });
    sim.temperature('fpga').diode = diode;
    sim.run(600);
    expect(reading(sim, 'fpga')).toEqual({
      type: 'reading',
      name: 'fpga',
      state: 'unknown',
      millicelsius: null,
      reason: 'sensor-fault',
    });
    sim.temperature('fpga').diode = 'ok';
    sim.run(600);
    expect(events(sim).map((event) => event.kind)).toEqual(['boot', 'unreadable', 'readable']);
  });

  it('keep a minimum and a maximum until they are reset', () => {
    const sim = start();
    for (const millivolts of [1760, 1850, 1800]) {
      sim.rail('aux').force(millivolts);
      sim.run(30);
    }
    expect(reading(sim, 'aux')).toMatchObject({ millivolts: 1800, min: 1760, max: 1850 });
    sim.command('peaks reset');
    sim.run(30);
    expect(reading(sim, 'aux')).toMatchObject({ min: 1800, max: 1800 });
  });

  it('come once a period, and are never older than they say', () => {
    const sim = start(demo, { logTransfers: true });
    const from = sim.transfers.length;
    sim.run(1000);
    const selects = sim.transfers
      .slice(from)
      .filter(({ address, written }) => address === 0x60 && written.join() === '81,0,0');
    expect(selects.length).toBeGreaterThanOrEqual(99);
    expect(selects.length).toBeLessThanOrEqual(101);
    expect(reading(sim, 'core').ageMs).toBeLessThan(15);
  });

  it('are unknown in safe state, unless the board file trusts the ADC there', () => {
    const options = { chips: { u1: { safeState: true } } };
    expect(reading(start(oneChip(CORE), options), 'core').reason).toBe('safe-state');
    const trusting = oneChip(CORE, 'readInSafeState: true');
    expect(reading(start(trusting, options), 'core').millivolts).toBe(1000);
  });

  it('come from both buses, at each speed', () => {
    const sim = start(
      compileBoard(`
name: two
period: 20 ms
buses: { a: { sda: 21, scl: 22, speed: 100 kHz }, b: { sda: 18, scl: 19 } }
chips: { u1: { bus: a, address: 0x60 }, u2: { bus: b, address: 0x60 } }
rails:
  x: { chip: u1, input: VMON1, nominal: 1 V }
  y: { chip: u2, input: VMON1, nominal: 1.5 V }`),
    );
    expect(sim.command('status').rows.map((row) => row.millivolts)).toEqual([1000, 1500]);
  });
});

describe('limits', () => {
  it('raise a warning, then an alarm, and clear with hysteresis', () => {
    const sim = start(
      oneChip(`
rails:
  r: { input: VMON2, nominal: 1.2 V, under: 1.1 V, warnUnder: 1.15 V, hysteresis: 20 mV }`),
    );
    const states = [1150, 1148, 1100, 1098, 1118, 1120, 1168, 1170].map((millivolts) => {
      sim.rail('r').force(millivolts);
      sim.run(30);
      return reading(sim, 'r').state;
    });
    expect(states.join(' ')).toBe('ok warning warning under under warning warning ok');
    expect(events(sim, 'warning', 'alarm', 'clear').map((e) => [e.kind, e.millivolts])).toEqual([
      ['warning', 1148],
      ['alarm', 1098],
      ['warning', 1120],
      ['clear', 1170],
    ]);
  });

  it('see the ok band between two warnings', () => {
    const sim = start();
    const states = [1156, 1244, 1200].map((millivolts) => {
      sim.rail('serdes').force(millivolts);
      sim.run(30);
      return reading(sim, 'serdes').state;
    });
    expect(states).toEqual(['warning', 'warning', 'ok']);
  });

  it.each([
    [2, 0],
    [3, 1],
  ])('take %i samples in a row as %i alarms', (samples, alarms) => {
    const sim = start();
    sim.rail('aux').glitch(1200, samples);
    sim.run(100);
    expect(events(sim, 'alarm')).toHaveLength(alarms);
  });

  it('confirm a temperature only on new samples, however soon the polls come', () => {
    // A bring-up reads the temperatures, and the first poll follows it closely.
    const sim = start(demo, { logTransfers: true });
    sim.halt();
    sim.temperature('fpga').force(140_000);
    sim.run(200);
    sim.restart();
    sim.runUntil(() => events(sim, 'alarm').length > 0, 1000);
    const [first, second, third] = sim.transfers
      .filter(({ address, written }) => address === 0x60 && written.join() === '82,128')
      .map((transfer) => transfer.startUs)
      .slice(-3);
    // Table 9: with three sensors, each has a new sample every 42.6 ms.
    expect(Math.min(second - first, third - second)).toBeGreaterThan(42_600);
  });

  it('hold for currents and temperatures', () => {
    const sim = start();
    sim.current('input').force(6400);
    sim.temperature('ambient').force(-20_000);
    sim.run(600);
    expect(events(sim, 'alarm')).toMatchObject([
      { name: 'input', state: 'over', milliamps: 6400 },
      { name: 'ambient', state: 'under', millicelsius: -20_000 },
    ]);
  });

  it('neither clear nor repeat an alarm while the chip is away', () => {
    const sim = start();
    sim.rail('aux').force(1500);
    sim.run(50);
    sim.chip('u1').vanish();
    sim.run(300);
    sim.chip('u1').reappear();
    sim.run(1500);
    expect(events(sim, 'alarm', 'clear')).toHaveLength(1);
    expect(reading(sim, 'aux').state).toBe('under');
  });
});
