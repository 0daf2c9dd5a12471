import { describe, expect, test } from 'vitest';
import { events, oneChip, reading, start, writesTo } from '../rig.js';
import { calibrateByMeter, CHANNELS, complaints, corrections, ok, told, unit } from './support.js';

const expectNear = (value, wanted, within) =>
  expect(Math.abs(value - wanted)).toBeLessThanOrEqual(within);
const tripsOf = (sim, name) => ok(sim, 'info').rows.find((row) => row.name === name);

/** The true voltage at which a comparator flips, as the rail is moved slowly towards `goal`. */
function flipsAt(sim, name, goal) {
  const { input } = sim.rail(name).description;
  const monitor = sim.chip('u1').monitors[Number(input.at(-1)) - 1];
  const before = monitor.bits;
  sim.rail(name).force(goal, 200);
  expect(sim.runUntil(() => monitor.bits !== before, 200)).toBe(true);
  const millivolts = sim.rail(name).millivolts;
  sim.rail(name).release();
  sim.run(50);
  return millivolts;
}

describe('a calibrated channel', () => {
  test.each([
    ['bulk', { gain: 1.03 }, 'millivolts', 60],
    ['load', { gain: 0.96 }, 'milliamps', 45],
    ['asic', { offset: 7500 }, 'millicelsius', 250],
  ])(
    '%s reads its true value, also away from the point of calibration',
    (name, error, field, within) => {
      const sim = unit({ before: (it) => it.channel(name).skew(error) });
      const truth = sim.channel(name).value;
      expect(Math.abs(reading(sim, name)[field] - truth)).toBeGreaterThan(2 * within);
      calibrateByMeter(sim, name);
      sim.channel(name).force(0.93 * truth);
      sim.run(700);
      expectNear(reading(sim, name)[field], 0.93 * truth, within);
      ok(sim, `calibrate ${name} off`);
      sim.run(300);
      expect(Math.abs(reading(sim, name)[field] - 0.93 * truth)).toBeGreaterThan(within);
      expect([corrections(sim), told(sim)]).toEqual([{}, ['set', 'off']]);
    },
  );

  test('is judged by its true value, and so are its extremes and its alarm', () => {
    const sim = unit({ before: (it) => it.rail('bulk').skew({ gain: 1.04 }) });
    calibrateByMeter(sim, 'bulk');
    expectNear(reading(sim, 'bulk').max, 48_000, 60);
    sim.rail('bulk').force(52_500);
    sim.run(100);
    expect(complaints(sim)).toEqual([]);
    sim.rail('bulk').force(43_000);
    sim.run(100);
    const [alarm] = complaints(sim);
    expect(alarm).toMatchObject({ kind: 'alarm', state: 'under', limit: 43_200 });
    expectNear(alarm.millivolts, 43_000, 60);
  });

  test('raises the alarm that its error had hidden, although no count has changed', () => {
    const sim = unit({
      rails: { io: { millivolts: 3400 } },
      before: (it) => it.rail('io').skew({ gain: 0.97 }),
    });
    expect(complaints(sim)).toEqual([]);
    calibrateByMeter(sim, 'io');
    sim.run(50);
    expect(complaints(sim)).toMatchObject([{ kind: 'alarm', name: 'io', state: 'over' }]);
  });

  test.each([1, 2, 3])('has its gain from the mean of its samples, with seed %i', (seed) => {
    const sim = unit({ seed, before: (it) => it.rail('bulk').skew({ gain: 1 / 1.02 }) });
    // A single sample would be up to 2 % out.
    sim.rail('bulk').noise = 960;
    expectNear(calibrateByMeter(sim, 'bulk').gain, 1.02, 0.004);
  });

  test('that is scaled, and negative too, is corrected by its size', () => {
    const text = `
rails:
  gate: { input: VMON2, scale: [[0.2 V, 0 V], [1.2 V, -2 V]], nominal: -2.7 V, under: -2.2 V, over: -3.5 V, trips: { under: -2.1 V, over: -3.2 V } }
temperatures:
  sink: { input: VMON3, scale: [[0.5 V, 0 C], [1.5 V, 100 C]], over: 90 C }`;
    const sim = unit({}, text);
    const trip = flipsAt(sim, 'gate', -3400);
    sim.rail('gate').skew({ gain: 1.04 });
    sim.temperature('sink').skew({ offset: -4000 });
    expect(sim.command('calibrate gate 2.7V').done.error).toBe('out-of-range');
    for (const name of ['gate', 'sink']) calibrateByMeter(sim, name);
    expectNear(flipsAt(sim, 'gate', -3400), trip, 15);
    sim.rail('gate').force(-2300);
    sim.temperature('sink').force(80_000);
    sim.run(50);
    expectNear(reading(sim, 'gate').millivolts, -2300, 6);
    expectNear(reading(sim, 'sink').millicelsius, 80_000, 300);
  });
});

describe('a trimmed rail', () => {
  test.each([0.96, 1.04])(
    'with a gain error of %d stays where it is, and then goes to true setpoints',
    (gain) => {
      const sim = unit({ before: (it) => it.rail('core').skew({ gain }) });
      ok(sim, 'vid core 1V');
      const [truth, writes] = [sim.rail('core').millivolts, writesTo(sim).length];
      calibrateByMeter(sim, 'core');
      sim.run(2500);
      expect([sim.rail('core').millivolts, writesTo(sim).length]).toEqual([truth, writes]);
      expectNear(reading(sim, 'core').setpoint, truth, 2);

      for (const target of [924, 1076]) {
        expectNear(ok(sim, `vid core ${target}mV`).done.millivolts, target, 1);
        expectNear(sim.rail('core').millivolts, target, 4);
        const { tripA, tripB } = tripsOf(sim, 'core');
        expectNear(tripA / target, 1.07, 0.008);
        expectNear(tripB / target, 0.93, 0.008);
      }
      expect(sim.command('vid core 1.09V').done.error).toBe('out-of-range');
      sim.run(1500);
      expect(complaints(sim)).toEqual([]);
    },
  );

  test('that would be outside its range is not calibrated, since that would move it', () => {
    const sim = unit();
    ok(sim, 'vid core 1.06V');
    expect(sim.command('calibrate core 1.1V').done.error).toBe('outside-trim');
    ok(sim, 'calibrate core 1.04V');
    ok(sim, 'vid core 1.07V');
    expect(sim.command('calibrate core off').done.error).toBe('outside-trim');
    const setpoint = sim.setpointMillivolts('core');
    sim.run(1500);
    expect([sim.setpointMillivolts('core'), complaints(sim)]).toEqual([setpoint, []]);
  });

  test('keeps its margin through a calibration, and goes back to where it was', () => {
    const sim = unit();
    ok(sim, 'margin core -4% 3s');
    ok(sim, 'calibrate core 0.98V');
    expect(sim.setpointMillivolts('core')).toBe(960);
    sim.run(3500);
    expect([sim.setpointMillivolts('core'), complaints(sim)]).toEqual([1000, []]);
  });

  test("falls back to an action's true voltage, and is not calibrated while it is held there", () => {
    const action = 'over: 95 C, onFault: { action: vid, rail: core, voltage: 0.94 V }';
    const sim = unit(
      { before: (it) => it.rail('core').skew({ gain: 0.97 }) },
      CHANNELS.replace('over: 95 C', action),
    );
    calibrateByMeter(sim, 'core');
    sim.temperature('asic').force(100_000);
    sim.run(1000);
    expectNear(sim.rail('core').millivolts, 940, 4);
    expect(sim.command('calibrate core off').done.error).toBe('busy');
  });
});

describe('the trip points', () => {
  const FIXED = CHANNELS.replace('under: 7 %, over: 7 %', 'under: 0.89 V, over: 1.11 V');

  test.each([
    ['io', 0.96, 3102, 3498],
    ['io', 1.04, 3102, 3498],
    ['core', 0.96, 890, 1110],
    ['core', 1.04, 890, 1110],
  ])(
    'of %s, with a gain error of %d, are at the true voltages, also after a blackout',
    (name, gain, under, over) => {
      const sim = unit({ before: (it) => it.rail(name).skew({ gain }) }, FIXED);
      calibrateByMeter(sim, name);
      for (let life = 0; life < 2; life++) {
        expectNear(flipsAt(sim, name, 0.97 * under) / under, 1, 0.007);
        expectNear(flipsAt(sim, name, 1.03 * over) / over, 1, 0.007);
        sim.powerCycle();
        sim.run(300);
      }
    },
  );

  test('never cross a healthy rail to reach the near side of a gap in the tables', () => {
    // Table 31 has no trip point from 3.794 V to 4.091 V.
    const text =
      'rails: { cell: { input: VMON5, nominal: 3.7 V, tolerance: ±8 %, trips: { over: 3.79 V } } }';
    const sim = unit({ before: (it) => it.rail('cell').skew({ gain: 1.035 }) }, text);
    calibrateByMeter(sim, 'cell');
    expect(tripsOf(sim, 'cell').tripA).toBeGreaterThan(3790);
  });

  test.each([
    ['locked', 'writeProtectPin: 4'],
    ['gpio1', ''],
  ])(
    'that a chip protected as %s cannot take refuse the calibration, and hold nothing off',
    (protection, keys) => {
      const sim = start(oneChip(CHANNELS, keys), { protection, preprogrammed: true });
      expect(sim.command('calibrate io 3.35V').done.error).toBe('write-protected');
      expect(corrections(sim)).toEqual({});
      expectNear(reading(sim, 'io').millivolts, 3300, 3);
      sim.run(2500);
      expect(
        ok(sim, 'doctor').rows.filter((row) => row.check === 'settings' && row.result === 'fail'),
      ).toEqual([]);
      ok(sim, 'calibrate bulk 49V');
    },
  );
});

describe('calibrate refuses', () => {
  const MORE = `${CHANNELS}
spreads:
  gap: { between: [io, core], over: 3 V }
outputs:
  en: { output: HVOUT1, route: true }
sequence:
  automatic: false
  steps: [{ output: en, rails: io }]`;

  test.each([
    ['bulk 50.45V', 'out-of-range'],
    ['bulk 45.55V', 'out-of-range'],
    ['bulk -48V', 'out-of-range'],
    ['bulk 0V', 'out-of-range'],
    ['asic 50.5C', 'out-of-range'],
    ['bulk 48', 'bad-number'],
    ['bulk 48A', 'bad-number'],
    ['bulk 48V 2', 'bad-number'],
    ['bulk', 'usage'],
    ['nothing 1V', 'unknown-name'],
    ['nothing off', 'unknown-name'],
    ['gap 2.3V', 'no-input'],
    ['io 3.3V', 'rail-off'],
    ['load 20mA', 'too-small'],
  ])('%s as %s, and changes nothing', (words, error) => {
    const sim = unit(
      { before: (it) => [it.temperature('asic').force(40_000), it.current('load').force(20)] },
      MORE,
    );
    expect(sim.command(`calibrate ${words}`).done).toMatchObject({ ok: false, error });
    expect(corrections(sim)).toEqual({});
  });

  test('no correction up to 5 % or 10 °C, but counts them from the uncalibrated value', () => {
    const sim = unit({ before: (it) => it.temperature('asic').force(40_000) });
    ok(sim, 'calibrate bulk 50.4 V');
    ok(sim, 'calibrate ASIC 30c');
    expect(sim.command('calibrate bulk 51V').done.error).toBe('out-of-range');
    expect(corrections(sim)).toEqual({ bulk: 1.05, asic: -10_000 });
  });

  test('a channel that loses its reading on the way, and goes back to its own pace', () => {
    const sim = unit({}, CHANNELS);
    sim.after(30, () => sim.chip('u1').vanish());
    expect(sim.command('calibrate bulk 49V').done.error).toBe('unreadable');
    sim.chip('u1').reappear();
    sim.run(1000);
    const sweeps = ok(sim, 'stats').done.sweeps;
    sim.run(1000);
    expect(ok(sim, 'stats').done.sweeps - sweeps).toBeLessThan(115);
    expect(events(sim, 'calibration')).toEqual([]);
  });
});

test("info gives the HAL's unit id", () => {
  expect(ok(unit({ unitId: 'SN "7"' }), 'info').done.unitId).toBe('SN "7"');
});
