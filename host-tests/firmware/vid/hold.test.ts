import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { events } from '../rig.js';
import {
  SEQUENCE,
  core,
  expectAt,
  install,
  overwrite,
  setpointsDuring,
  vidStates,
} from './support.js';

const KEEP = 'min: 0.85 V, max: 1.1 V, keep: true';
const renamed = (text) =>
  text.replaceAll('core', 'vdd').replace('u1', 'pmic').replace('main', 'i2c0');

function movedTo880(text = core(), options = {}) {
  const sim = install(text, options);
  expect(sim.command('vid core 0.88V').done.ok).toBe(true);
  return sim;
}

describe('a setpoint that was asked for', () => {
  const reset = (sim) => sim.chip('u1').reset();

  it.each([
    ['a chip reset', reset],
    ['a restart, and later a chip reset', (sim) => (sim.restart(), sim.run(500), reset(sim))],
    ['a chip reset during a restart', (sim) => (sim.halt(), reset(sim), sim.restart('watchdog'))],
    [
      'the reset button, and a chip reset',
      (sim) => (sim.restart('power-on'), sim.run(500), reset(sim)),
    ],
    ['new names, and a chip reset', (sim) => (sim.reflash(renamed(core())), reset(sim))],
    ["another master's write", (sim) => overwrite(sim, 900)],
  ])('is put back after %s', (_, disturb) => {
    const sim = movedTo880();
    disturb(sim);
    sim.run(3000);
    expectAt(sim, 880);
    expect(vidStates(sim)).toEqual(['done', 'restored']);
    expect(events(sim, 'alarm')).toEqual([]);
  });

  it('is put back whenever a restart cuts that off', () => {
    for (let delayMs = 0; delayMs < 260; delayMs += 13) {
      const sim = movedTo880();
      reset(sim);
      sim.run(delayMs);
      sim.restart();
      sim.run(1000);
      expectAt(sim, 880);
    }
  });

  it('is put back before the step of a sequenced rail counts as up', () => {
    const sim = movedTo880(core(SEQUENCE.replace('{ steps', '{ retries: 1, steps')));
    reset(sim);
    expect(sim.runUntil(() => !sim.outputIsOn('core_en'), 500)).toBe(true);
    expect(sim.runUntil(() => sim.outputIsOn('core_en'), 3000)).toBe(true);
    expect(sim.setpointMillivolts('core')).toBe(880);
    sim.run(1000);
    expectAt(sim, 880);
    expect(events(sim, 'alarm').filter((event) => event.state === 'over')).toEqual([]);
  });

  it('comes back with its margin, which still ends on time', () => {
    const sim = movedTo880();
    sim.command('margin core +5% 3s');
    reset(sim);
    sim.run(2000);
    expectAt(sim, 924);
    sim.run(1500);
    expectAt(sim, 880);
  });

  it('is put back if the chip was lost between a setpoint and its master copy', () => {
    const sim = movedTo880(core(), { readings: { loadUndoesSetpoint: true } });
    sim.bus().onTransfer = () => {
      if (sim.setpointMillivolts('core') !== 880) sim.chip('u1').vanish();
    };
    expect(sim.command('vid core 0.89V').done.error).toBe('no-answer');
    sim.bus().onTransfer = undefined;
    sim.chip('u1').reappear();
    sim.run(2000);
    expectAt(sim, 880);
  });

  it('is saved once a burst of moves has ended', () => {
    const sim = install(core());
    for (let i = 0; i < 20; i++) sim.command(`vid core ${998 - 2 * i}mV`);
    sim.run(6000);
    sim.halt();
    reset(sim);
    sim.restart();
    sim.run(1000);
    expectAt(sim, 960);
  });

  it('is not taken back by a restart in a burst of moves', () => {
    const sim = install(core());
    for (let i = 0; i < 20; i++) sim.command(`vid core ${998 - 2 * i}mV`);
    sim.restart();
    sim.run(1000);
    expectAt(sim, 960);
    reset(sim);
    sim.run(1000);
    expectAt(sim, 960);
  });

  it('stays with its trim cell when two rails swap names', () => {
    const two = (first, second) =>
      core(
        `  ${second}: { input: VMON2, nominal: 1 V, trim: { min: 0.85 V, max: 1.1 V } }`,
      ).replace('core', first);
    const sim = movedTo880(two('core', 'aux'));
    sim.reflash(two('aux', 'core'));
    reset(sim);
    sim.run(2000);
    expect([1, 2].map((cell) => sim.chip('u1').setpointMillivolts(cell))).toEqual([880, 1000]);
  });

  it('is reported once while the chip will not take it, and put back when it does', () => {
    const sim = movedTo880(
      core()
        .replace('chips: {', 'chips: { u2: { address: 0x61, writeProtectPin: 4 },')
        .replace('input: VMON1', 'chip: u1, input: VMON1'),
    );
    sim.chip('u2').vanish();
    sim.run(200);
    reset(sim);
    sim.run(4000);
    expect(events(sim, 'vid').slice(1)).toMatchObject([{ state: 'failed', reason: 'no-answer' }]);
    sim.chip('u2').reappear();
    sim.run(3000);
    expectAt(sim, 880);
  });

  it('is put back from the margin that version 0.2.0 saved, in the byte order that it learnt', () => {
    // That version was sent `vid core 0.96V`, and then `margin core +5% 30min`.
    const saved = readFileSync(new URL('../../fixtures/margined-v2.bin.gz', import.meta.url));
    const options = { flash: { image: gunzipSync(saved) }, readings: { setpointHighFirst: true } };
    // With keep, since a new simulation begins as a loss of supply does.
    const sim = install(core('', KEEP), options);
    const taken = sim.chip('u1').setpointHistory.map((change) => change.millivolts);
    expect(taken).toEqual([990, 980, 970, 960]);
  });
});

it('a rail that was never moved follows another master inside its range', () => {
  const sim = install(core());
  overwrite(sim, 980);
  sim.run(4000);
  expectAt(sim, 980);
  expect(vidStates(sim)).toEqual([]);
});

describe('after a loss of supply', () => {
  it("a rail is at the chip's own setpoint, and one event says so", () => {
    const sim = movedTo880(core(SEQUENCE));
    for (const act of [() => sim.powerCycle(), () => sim.restart(), () => sim.powerCycle()]) {
      act();
      sim.run(2000);
      expectAt(sim, 1000);
    }
    expect(events(sim, 'vid').slice(1)).toMatchObject([{ state: 'lost', millivolts: 1000 }]);
  });

  it.each(['', SEQUENCE])(
    'with keep, it goes back to the last vid, and not to a margin',
    (rest) => {
      const sim = movedTo880(core(rest, KEEP, 'onFault: report'));
      sim.command('margin core +3%');
      sim.powerCycle();
      sim.run(1500);
      expectAt(sim, 880);
      expect(events(sim, 'alarm')).toEqual([]);
      expect(vidStates(sim)).not.toContain('lost');
    },
  );

  it('with keep, even the last move of a burst is kept', () => {
    const sim = install(core('', KEEP));
    for (let i = 0; i < 20; i++) sim.command(`vid core ${998 - 2 * i}mV`);
    sim.powerCycle();
    sim.run(1000);
    expectAt(sim, 960);
  });
});

describe('a setpoint outside the range', () => {
  const narrow = (rest) => core(rest, 'min: 0.95 V, max: 1.02 V', 'onFault: power-down');

  it('is brought inside in steps on a running rail', () => {
    const sim = install(core(SEQUENCE));
    sim.command('vid core 1.1V');
    const taken = setpointsDuring(sim, () => (sim.reflash(narrow(SEQUENCE)), sim.run(1000)));
    expect(taken).toEqual([1090, 1080, 1070, 1060, 1050, 1040, 1030, 1020]);
    expect(events(sim, 'alarm', 'trips')).toEqual([]);
    expect(events(sim, 'vid')[1]).toMatchObject({ state: 'restored', reason: 'out-of-range' });
  });

  it('is brought inside before a start, which then goes through', () => {
    const sim = install(core(SEQUENCE));
    sim.command('vid core 1.1V');
    sim.command('power off');
    sim.reflash(narrow(SEQUENCE));
    sim.type('power on\n');
    expect(sim.runUntil(() => sim.outputIsOn('core_en'), 2000)).toBe(true);
    expect(sim.setpointMillivolts('core')).toBe(1020);
    // No I2C instruction reaches the trim loop's register (Figure 27), so the rail starts where it was left.
    const trace = Array.from({ length: 100 }, () => (sim.run(1), sim.rail('core').millivolts));
    expect(Math.max(...trace)).toBeLessThan(1104);
    expectAt(sim, 1020);
    sim.run(1000);
    expect(events(sim, 'alarm', 'trips')).toEqual([]);
  });

  it.each([0, 800, 1200, 2000])(
    'that another master wrote (%i mV) never goes further out',
    (foreign) => {
      const sim = install(core());
      overwrite(sim, foreign);
      const taken = setpointsDuring(sim, () => sim.run(4000));
      expectAt(sim, 1000);
      const distances = [foreign, ...taken].map((millivolts) => Math.abs(millivolts - 1000));
      expect(distances).toEqual(distances.toSorted((a, b) => b - a));
    },
  );

  it('holds a start off if the chip is locked, and says why', () => {
    // Table 22: 0x258 counts are 1.2 V.
    const chips = { u1: { eeprom: { 0x0c: 0x58, 0x0d: 0x02 } } };
    const text = core(SEQUENCE).replace(', trips: { under: 8 %, over: 8 % }', '');
    const sim = install(text, { chips, protection: 'locked' });
    expect(sim.command('power on').done.error).toBe('write-protected');
    expect(sim.rail('core').starts).toBe(0);
  });
});
