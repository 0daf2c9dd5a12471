// Rule 23 of docs/protection.md: a rail's own enable, a current's rail, and negative rails.
import { describe, expect, it } from 'vitest';
import { compileBoard } from '../../tools/board/compile.js';
import { RAIL, boot, during, events, failures, latches, outputsOn, power } from './support.js';

it('a rail stays judged when a reset drops only the other enable of its step', () => {
  const sim = boot(
    compileBoard(`
buses: { main: { sda: 21, scl: 22 } }
chips: { u1: { address: 0x60 }, u2: { address: 0x61 } }
rails:
  a: { chip: u1, input: VMON1, nominal: 1 V, ${RAIL}, enable: a_en, onFault: { action: power-down, pace: immediate } }
  b: { chip: u2, input: VMON1, nominal: 1 V, ${RAIL}, enable: b_en }
outputs: { a_en: { chip: u1, output: HVOUT1 }, b_en: { chip: u2, output: HVOUT1 }, top_en: { pin: 23 } }
sequence: { steps: [{ output: [a_en, b_en], rails: [a, b] }, { output: top_en, offDelay: 2 s }] }`),
  );
  expect(during(sim, 500, () => sim.chip('u2').reset()).order).toEqual(['-b_en', '-top_en']);
  expect(during(sim, 50, () => sim.rail('a').force(0)).order).toEqual(['-a_en']);
  expect(events(sim, 'alarm').at(-1)).toMatchObject({ name: 'a', state: 'under' });
});

describe('an amplifier with a negative gate and a bias current', () => {
  const BOARD = `
rails:
  gate: { input: VMON2, scale: [[0 V, 0 V], [1 V, -2 V]], nominal: -2.7 V, under: -2.2 V, over: -3.5 V }
  drain: { input: VMON5, nominal: 3.3 V, ${RAIL}, requires: gate }
currents:
  bias: { input: IMON1, shunt: 20 mOhm, rail: drain, under: 100 mA, over: 3 A, onFault: power-down, simulate: { load: 1 A } }
outputs: { gate_en: { output: HVOUT1 }, drain_en: { output: HVOUT2 }, rf_en: { output: HVOUT3 } }
sequence:
  steps: [{ output: gate_en, rails: gate }, { output: drain_en, rails: drain, currents: bias }, { output: rf_en }]`;
  const told = (sim) => events(sim, 'power').find(({ state }) => state === 'failed').message;

  it('starts, stops and restarts with no alarm', () => {
    const sim = boot(BOARD);
    expect(during(sim, 500, () => sim.restart()).order).toEqual([]);
    ['off', 'on'].forEach((state) => expect(sim.command(`power ${state}`).done.ok).toBe(true));
    expect([power(sim).state, events(sim, 'alarm'), failures(sim)]).toEqual(['on', [], []]);
  });

  it('does not go past the step that waits for a current which never flows', () => {
    const sim = boot(BOARD, { before: (sim) => sim.channel('bias').force(0), settleMs: 0 });
    expect(during(sim, 1500).order).toEqual(['+gate_en', '+drain_en', '-drain_en', '-gate_en']);
    expect([failures(sim), told(sim)]).toEqual([
      ['step-failed bias'],
      'bias is at 0 mA after 100 ms',
    ]);
  });

  it('takes a current within its limits for up, however far below nominal', () => {
    const text = BOARD.replace('under: 100 mA', 'nominal: 1 A, under: 100 mA');
    const sim = boot(text.replace('load: 1 A', 'load: 300 mA'));
    expect([power(sim).state, failures(sim)]).toEqual(['on', []]);
  });

  it('stops when the current falls, also after a restart', () => {
    const sim = boot(BOARD);
    during(sim, 500, () => sim.restart());
    during(sim, 500, () => sim.channel('bias').force(0));
    expect([latches(sim), outputsOn(sim)]).toEqual([['bias'], []]);
  });

  it('cuts the drain when the gate comes nearer to zero than its limit, and gives its sign', () => {
    const sim = boot(BOARD);
    const { order, at } = during(sim, 500, () => sim.rail('gate').force(-1000));
    expect([order.slice(0, 2), at('-drain_en') < 20]).toEqual([['-rf_en', '-drain_en'], true]);
    expect(told(sim)).toBe('gate is at -1000 mV, and drain requires it');
  });
});
