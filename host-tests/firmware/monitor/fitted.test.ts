import { describe, expect, test } from 'vitest';
import { compileBoard } from '../../../tools/board/compile.js';
import { read } from '../../board/support.js';
import { events, reading, start } from '../rig.js';

const board = compileBoard(read('host-tests/fixtures/slots.yaml'));
const OPTIONAL = ['module_io', 'card_io', 'module_temp', 'card_temp'];
const TROUBLES = ['alarm', 'warning', 'unreadable', 'chip', 'bus', 'drift', 'settings', 'action'];

const chipState = (sim) => sim.command('info').rows.find(({ name }) => name === 'u2').state;
const told = (sim, ...kinds) => events(sim, ...kinds).map(({ name, state }) => `${name} ${state}`);
const checksOf = (sim, name) => sim.command('doctor').rows.filter((row) => row.name === name);

function filled(options = {}) {
  const inputs = { card: { active: true }, module: { active: true } };
  return start(board, { inputs, settleMs: 1000, ...options });
}

describe('an empty slot', () => {
  test('is off and not fitted, with no event and not one transfer to its address', () => {
    const sim = start(board, { logTransfers: true, settleMs: 5000 });
    for (const name of OPTIONAL)
      expect(reading(sim, name)).toMatchObject({ state: 'off', reason: 'not-fitted' });
    expect(chipState(sim)).toBe('not-fitted');
    expect(told(sim, ...TROUBLES).filter((each) => each !== 'u1 applied')).toEqual([]);
    expect(sim.transfers.filter(({ address }) => address === 0x61)).toEqual([]);
    expect(sim.command('config u2').done).toMatchObject({ error: 'not-fitted' });
  });

  test('does not keep the chip that shares its write-protect pin from starting or moving', () => {
    const sim = start(board, { settleMs: 500 });
    expect(sim.outputIsOn('core_en')).toBe(true);
    expect(sim.command('vid core 0.95V').done.ok).toBe(true);
  });

  test('raises nothing when its pin floats high, even before its presence input is debounced', () => {
    const sim = start(board, {
      before: (each) => each.rail('module_io').glitch(5000, 1000),
      settleMs: 1000,
    });
    expect(told(sim, 'alarm')).toEqual([]);
    expect(sim.outputIsOn('core_en')).toBe(true);
  });

  test('passes doctor', () => {
    const rows = start(board, { settleMs: 500 }).command('doctor').rows;
    expect(rows.filter(({ result }) => result === 'fail')).toEqual([]);
    expect(rows.filter(({ message }) => message === 'not fitted').map(({ name }) => name)).toEqual([
      'u2',
      ...OPTIONAL,
    ]);
  });
});

describe('a card', () => {
  test('that is plugged in is watched, and its chip is reported once', () => {
    const sim = start(board, { settleMs: 1000 });
    sim.slot('card').fill(5);
    sim.run(1500);
    expect(reading(sim, 'card_io').state).toBe('ok');
    expect(reading(sim, 'card_temp').state).toBe('ok');
    expect(told(sim, 'chip')).toEqual(['u2 ready']);
    sim.temperature('card_temp').force(90_000);
    sim.run(500);
    expect(told(sim, 'alarm')).toEqual(['card_temp over']);
  });

  test('that is pulled while at fault ends its alarm, and the next card is no drift', () => {
    const sim = filled();
    sim.temperature('card_temp').force(90_000);
    sim.run(500);
    sim.slot('card').pull();
    sim.run(3000);
    expect(events(sim, 'clear').at(-1)).toMatchObject({
      name: 'card_temp',
      state: 'off',
      reason: 'not-fitted',
    });
    expect(told(sim, 'chip').at(-1)).toBe('u2 not-fitted');
    expect(told(sim, 'chip').length).toBeLessThanOrEqual(2);
    // Inside the hysteresis of the card that has gone.
    sim.temperature('card_temp').force(69_500);
    sim.slot('card').fill();
    sim.run(3000);
    expect(reading(sim, 'card_temp').state).toBe('ok');
    expect(told(sim, 'drift')).toEqual([]);
  });

  test('whose contact fails open is switched off before its chip is let go, and doctor tells of it', () => {
    const sim = filled();
    expect(sim.outputIsOn('card_en')).toBe(true);
    sim.input('card').set(false);
    sim.run(1000);
    expect([sim.outputIsOn('card_en'), chipState(sim)]).toEqual([false, 'not-fitted']);
    expect(checksOf(sim, 'u2')).toMatchObject([
      { result: 'warn', message: expect.stringContaining('a chip answers at 0x61') },
    ]);
  });

  test.each([
    ['the firmware restarts', (sim) => sim.restart()],
    [
      'its chip is silent for a while',
      (sim) => {
        sim.chip('u2').vanish();
        sim.after(500, () => sim.chip('u2').reappear());
      },
    ],
  ])('whose contact fails open just as %s is still switched off', (_, upset) => {
    const sim = filled();
    sim.input('card').set(false);
    upset(sim);
    sim.run(2000);
    expect([sim.outputIsOn('card_en'), chipState(sim)]).toEqual([false, 'not-fitted']);
  });

  test('whose contact fails open keeps its chip for as long as a gate is held on', () => {
    const amplifier = compileBoard(`
buses: { main: { sda: 21, scl: 22 } }
chips: { u1: { address: 0x60 }, u2: { address: 0x61, writeProtectPin: 4, fitted: card } }
rails:
  gate: { chip: u2, input: VMON1, nominal: 1 V, under: 10 % }
  drain: { chip: u2, input: VMON5, nominal: 5 V, under: 10 %, requires: gate }
inputs: { card: { pin: 34 } }
outputs: { gate_en: { chip: u2, output: HVOUT1, route: true }, drain_en: { chip: u2, output: HVOUT2, route: true } }
sequence: { steps: [{ output: gate_en, rails: gate }, { output: drain_en, rails: drain, offDeadline: 600 ms }] }`);
    const sim = start(amplifier, { settleMs: 1000 });
    sim.input('card').set(false);
    sim.run(400);
    expect([sim.outputIsOn('gate_en'), chipState(sim)]).toEqual([true, 'ready']);
    sim.run(1000);
    expect([sim.outputIsOn('gate_en'), chipState(sim)]).toEqual([false, 'not-fitted']);
  });

  test('that is pulled while it is on costs no bus time after three seconds', () => {
    const sim = filled({ logTransfers: true });
    sim.slot('card').pull();
    sim.run(3000);
    const fromUs = sim.nowUs;
    sim.run(2000);
    expect(
      sim.transfers.filter(({ address, startUs }) => address === 0x61 && startUs > fromUs),
    ).toEqual([]);
  });

  test("that is being brought up does not delay the base board's protection", () => {
    const { worstMs } = board.reactions.find(({ name }) => name === 'core');
    for (let afterMs = 20; afterMs < 110; afterMs += 6) {
      const sim = start(board, { settleMs: 500 });
      sim.slot('card').fill();
      sim.run(afterMs);
      sim.rail('core').force(1300);
      sim.run(worstMs);
      expect([afterMs, sim.outputIsOn('core_en')]).toEqual([afterMs, false]);
    }
  });
});
