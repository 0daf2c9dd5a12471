import { describe, expect, it } from 'vitest';
import { events, oneChip, reading, start } from '../rig.js';

const SEQUENCE = `
outputs: { core_en: { output: HVOUT1, route: true } }
sequence: { steps: [{ output: core_en, rails: core }] }`;

describe('a comparator that keeps contradicting the ADC', () => {
  const BOTH = 'trips: { under: 8 %, over: 8 % }';
  const boot = (keys, options = {}) =>
    start(
      oneChip(`
rails:
  core: { input: VMON1, nominal: 1 V, tolerance: ±5 %, onFault: power-down, ${keys} }${SEQUENCE}`),
      { settleMs: 1500, ...options },
    );

  it.each([1400, 600])('takes the reading from a rail that is frozen, and truly at %i mV', (to) => {
    const sim = boot(`${BOTH}, onUnreadable: power-down`);
    sim.rail('core').glitch(1000, 1e9);
    sim.rail('core').force(to);
    expect(sim.runUntil(() => !sim.outputIsOn('core_en'), 1400)).toBe(true);
    sim.run(3000);
    expect(events(sim, 'unreadable')).toMatchObject([{ name: 'core', reason: 'mismatch' }]);
    expect(reading(sim, 'core')).toMatchObject({
      state: 'unknown',
      reason: 'mismatch',
      millivolts: null,
    });
    sim.command('clear');
    expect(sim.command('power on').done.ok).toBe(false);
  });

  it('gives the reading back when they agree again', () => {
    const sim = boot(BOTH);
    sim.chip('u1').stickComparator('VMON1', 'A', true);
    sim.run(2000);
    expect(reading(sim, 'core').reason).toBe('mismatch');
    sim.chip('u1').stickComparator('VMON1', 'A', undefined);
    sim.run(1500);
    expect(reading(sim, 'core').state).toBe('ok');
    expect(events(sim, 'unreadable', 'readable').map((event) => event.kind)).toEqual([
      'unreadable',
      'readable',
    ]);
  });

  it('sets off no onUnreadable if they agree again well within its `after`', () => {
    const sim = boot(`${BOTH}, onUnreadable: { action: power-down, after: 300 ms }`);
    sim.chip('u1').stickComparator('VMON1', 'A', true);
    expect(sim.runUntil(() => events(sim, 'unreadable').length > 0, 2000)).toBe(true);
    sim.chip('u1').stickComparator('VMON1', 'A', undefined);
    sim.run(1500);
    expect(sim.outputIsOn('core_en')).toBe(true);
  });

  it('holds a start off after a restart too, and only until they agree', () => {
    const sim = boot(BOTH);
    sim.chip('u1').stickComparator('VMON1', 'A', true);
    sim.run(2000);
    sim.command('power off');
    sim.restart();
    sim.run(150);
    expect(sim.command('power on').done).toMatchObject({ ok: false, error: 'held-off' });
    expect([sim.rail('core').starts, events(sim, 'unreadable').length]).toEqual([1, 2]);
    sim.restart();
    sim.chip('u1').stickComparator('VMON1', 'A', undefined);
    sim.run(300);
    expect(sim.command('power on').done.ok).toBe(true);
  });

  it('is not held against the next card in its slot', () => {
    const sim = start(
      oneChip(`
rails:
  core: { input: VMON1, nominal: 1 V, ${BOTH}, fitted: card, onUnreadable: { action: output, output: led, state: on, after: 0 ms } }
inputs: { card: { pin: 34, simulate: { active: true } } }
outputs: { led: { pin: 23 } }`),
      { settleMs: 1500 },
    );
    sim.chip('u1').stickComparator('VMON1', 'A', true);
    expect(sim.runUntil(() => sim.outputIsOn('led'), 2000)).toBe(true);
    sim.input('card').set(false);
    sim.run(300);
    sim.chip('u1').stickComparator('VMON1', 'A', undefined);
    sim.command('clear');
    sim.input('card').set(true);
    sim.run(300);
    expect([reading(sim, 'core').state, events(sim, 'action').length]).toEqual(['ok', 1]);
  });

  it('does not keep the ADC from cutting an over-voltage', () => {
    const sim = boot(BOTH);
    sim.chip('u1').stickComparator('VMON1', 'B', false);
    sim.run(2000);
    sim.rail('core').force(1200);
    expect(sim.runUntil(() => !sim.outputIsOn('core_en'), 30)).toBe(true);
  });

  it('is only reported if trips does not set it', () => {
    const sim = boot('trips: { under: 8 % }, onUnreadable: power-down');
    sim.chip('u1').stickComparator('VMON1', 'A', true);
    sim.run(3000);
    expect(reading(sim, 'core')).toMatchObject({ state: 'ok', doubt: 'comparator' });
    expect(sim.outputIsOn('core_en')).toBe(true);
  });

  it('is not concluded from a trip point that another master has just moved', () => {
    for (let delayMs = 0; delayMs < 2000; delayMs += 400) {
      const sim = boot(`${BOTH}, onUnreadable: power-down`, { protection: 'none' });
      sim.run(delayMs);
      // WRITE_CFG_REG and LOAD_CFG_REG. Table 29: coarse code 0 puts A below 0.8 V.
      sim.secondMaster('u1', [0x31, 0x18, sim.chip('u1').registers.live[0x18] & 0x0f]);
      sim.secondMaster('u1', [0x35]);
      sim.run(3000);
      expect(events(sim, 'drift', 'unreadable').map((event) => event.kind)).toEqual(['drift']);
    }
  });
});

describe('an input whose GPIO the chip has as an output', () => {
  function boot(gpio, address, bit, keys = '') {
    const board = oneChip(`
rails: { core: { input: VMON1, nominal: 1 V, tolerance: ±5 % } }
inputs: { hot: { input: ${gpio}, onFault: power-down, ${keys} } }${SEQUENCE}`);
    const asOutput = start(board, { settleMs: 0 }).chip('u1').eeprom[address] & ~bit;
    return start(board, { settleMs: 1500, chips: { u1: { eeprom: { [address]: asOutput } } } });
  }

  // Table 65.
  it.each([
    ['GPIO4', 0x62, 0x40],
    ['GPIO5', 0x63, 0x01],
    ['GPIO6', 0x63, 0x04],
    ['GPIO8', 0x63, 0x40],
    ['GPIO9', 0x64, 0x01],
    ['GPIO10', 0x64, 0x04],
  ])('is unknown, and holds the start off (%s)', (gpio, address, bit) => {
    const sim = boot(gpio, address, bit);
    expect(sim.command('input').rows).toMatchObject([{ state: 'unknown', reason: 'mismatch' }]);
    expect(events(sim, 'input')).toMatchObject([{ state: 'unknown', reason: 'mismatch' }]);
    expect(sim.rail('core').starts).toBe(0);
  });

  it('is made an input by route, with no event', () => {
    const sim = boot('GPIO5', 0x63, 0x01, 'route: true');
    expect([events(sim, 'input'), sim.outputIsOn('core_en')]).toEqual([[], true]);
  });
});
