import { describe, expect, test } from 'vitest';
import { nameRecord } from '../../../tools/evidence/records.js';
import { eventSentence } from '../../../tools/words/events.js';
import { events, listed, oneChip, reading, start } from '../rig.js';

const INVERTER = '[[0 V, 0 V], [1 V, -2 V]]';
/** A divider from the rail to a reference: the pin falls as the rail grows. */
const LIFTED = '[[2 V, 0 V], [1 V, -4 V]]';

const gateBoard = (scale) =>
  oneChip(`
rails:
  gate: { input: VMON2, scale: ${scale}, nominal: -2.7 V, under: -2.2 V, over: -3.5 V, hysteresis: 100 mV, trips: { under: -2.1 V, over: -3.6 V } }
  plus: { input: VMON5, nominal: 5 V }
spreads:
  across: { between: [plus, gate], over: 8.7 V }`);

const SENSORS = oneChip(`
currents:
  load: { input: VMON7, scale: [[0.5 V, 0 A], [1.5 V, 100 A]], nominal: 40 A, over: 80 A }
temperatures:
  diode: { input: TMON1, over: 95 C }
  inlet: { input: VMON8, scale: [[2 V, 0 C], [1 V, 100 C]], under: -20 C, over: 70 C }`);

/** Within two of the ADC's steps at this scale. */
const near = (value, step = 8) => expect.toSatisfy((seen) => Math.abs(seen - value) <= 2 * step);
const channelsOf = (sim) => sim.command('info').rows.filter(({ type }) => type === 'channel');

describe.each([INVERTER, LIFTED])('a negative rail with the scale %s', (scale) => {
  const board = gateBoard(scale);

  test('reads negative, with its limits, its trip points and its extremes', () => {
    const sim = start(board);
    sim.rail('gate').force(-3000);
    sim.run(50);
    sim.rail('gate').release();
    sim.run(200);
    expect(reading(sim, 'gate')).toMatchObject({
      state: 'ok',
      millivolts: near(-2700),
      min: near(-3000),
      max: near(-2700),
    });
    expect(reading(sim, 'across').millivolts).toEqual(near(7700));
    const [gate] = channelsOf(sim);
    expect(gate).toMatchObject({ nominal: -2700, under: -2200, over: -3500 });
    expect([gate.tripA, gate.tripB].sort((a, b) => a - b)).toEqual([
      near(-3600, 25),
      near(-2100, 25),
    ]);
    sim.run(2500);
    expect(events(sim, 'alarm', 'comparator', 'trips', 'unreadable')).toEqual([]);
    expect(sim.command('doctor').rows).toContainEqual(
      expect.objectContaining({
        name: 'gate',
        result: 'pass',
        message: expect.stringMatching(/^reads -2\d{3} mV$/),
      }),
    );
  });

  test.each([
    ['under', -1800, -2200, -2250, -2350],
    ['over', -3900, -3500, -3450, -3350],
  ])('is %s by size, and comes back by its hysteresis', (state, past, limit, notYet, back) => {
    const sim = start(board);
    sim.rail('gate').force(past);
    sim.run(300);
    const alarm = events(sim, 'alarm').find(({ name }) => name === 'gate');
    expect(alarm).toMatchObject({ state, limit, millivolts: near(past) });
    expect(eventSentence(alarm)).toContain(`past its ${state} limit of -`);
    sim.triggerFault();
    const { raw } = listed(sim, 'faults').at(-1);
    expect(nameRecord(raw, 'u1', channelsOf(sim)).summary).toBe(`gate ${state}`);
    const snapshot = listed(sim, 'snapshots').find((part) => part.alarm === alarm.seq);
    expect(snapshot.samples[0].slice(-2)).toEqual([near(-2700), near(past)]);
    const stateAt = (millivolts) => {
      sim.rail('gate').force(millivolts);
      sim.run(100);
      return reading(sim, 'gate').state;
    };
    expect([stateAt(notYet), stateAt(back)]).toEqual([state, 'ok']);
  });

  test('widens a spread as it grows', () => {
    const sim = start(board);
    sim.rail('gate').force(-3800);
    sim.run(200);
    expect(reading(sim, 'across')).toMatchObject({ state: 'over', millivolts: near(8800) });
  });
});

test('a negative rail that clips is over, by at least the size that the pin can show', () => {
  const sim = start(gateBoard(INVERTER));
  sim.rail('gate').force(-20_000);
  sim.run(100);
  expect(reading(sim, 'gate')).toMatchObject({
    state: 'over',
    millivolts: null,
    atLeast: expect.toSatisfy((bound) => bound < -11_790 && bound > -20_000),
  });
});

describe('a sensor on a VMON', () => {
  test("reads in its own unit, beside the chip's diode", () => {
    const sim = start(SENSORS);
    sim.temperature('inlet').force(55_000);
    sim.temperature('diode').force(60_000);
    sim.run(500);
    expect(sim.command('status').rows).toMatchObject([
      { name: 'load', milliamps: near(40_000, 200) },
      { name: 'diode', millicelsius: near(60_000, 250) },
      { name: 'inlet', millicelsius: near(55_000, 200) },
    ]);
    expect(events(sim, 'range')).toEqual([]);
  });

  test('raises its alarm within a sweep or two, as a rail does', () => {
    const sim = start(SENSORS);
    sim.temperature('inlet').force(75_000);
    sim.current('load').force(90_000);
    sim.run(40);
    expect(
      events(sim, 'alarm')
        .map(({ name, state, limit }) => `${name} ${state} ${limit}`)
        .sort(),
    ).toEqual(['inlet over 70000', 'load over 80000']);
  });

  test('on a falling scale is under when its pin clips, and claims no lower bound', () => {
    const sim = start(SENSORS);
    sim.temperature('inlet').force(-500_000);
    sim.run(100);
    const line = reading(sim, 'inlet');
    expect([line.state, line.millicelsius, line.atLeast]).toEqual(['under', null, undefined]);
  });

  test('that gives 0 V gets a warning from doctor', () => {
    const sim = start(SENSORS);
    sim.current('load').force(-50_000);
    sim.run(100);
    const sensors = sim.command('doctor').rows.filter(({ check }) => check === 'sensor');
    expect(sensors.map(({ name, result }) => `${name} ${result}`)).toEqual([
      'load warn',
      'inlet info',
    ]);
  });
});

describe('a current with a rail', () => {
  const board = oneChip(`
rails:
  vin: { input: VMON5, nominal: 5 V, under: 10 % }
  aux: { input: VMON6, nominal: 3.3 V }
currents:
  bias: { input: IMON1, shunt: 20 mOhm, rail: vin, nominal: 500 mA, under: 100 mA, over: 900 mA }`);
  const alarms = (sim) => events(sim, 'alarm').map(({ name, state }) => `${name} ${state}`);

  test('is under while that rail is up', () => {
    const sim = start(board);
    sim.current('bias').force(0);
    sim.run(50);
    expect(alarms(sim)).toEqual(['bias under']);
  });

  test('is off with that rail, wherever in a sweep the two fall, and judged again when it is back', () => {
    const sim = start(board);
    for (let phase = 0; phase < 50; phase++) {
      sim.run(30 + phase / 5 - (sim.nowUs % 10_000) / 1000);
      expect(reading(sim, 'bias').state).toBe('ok');
      sim.run(20 + phase / 5 - (sim.nowUs % 10_000) / 1000);
      sim.rail('vin').force(0);
      sim.current('bias').force(0);
      sim.run(30);
      expect(reading(sim, 'bias').state).toBe('off');
      sim.current('bias').force(500);
      sim.rail('vin').force(5000);
      sim.run(20);
    }
    expect(alarms(sim)).not.toContain('bias under');
  });

  test('is still over while that rail is down', () => {
    const sim = start(board);
    sim.rail('vin').force(0);
    sim.run(50);
    sim.current('bias').force(950);
    sim.run(50);
    expect(alarms(sim)).toEqual(['vin under', 'bias over']);
  });
});
