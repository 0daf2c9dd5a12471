// More situations in which the firmware keeps the rules. Each needs several things at once, so seeds seldom reach it.
import { expect, test } from 'vitest';
import { designOf } from '../draft.js';
import { rest } from '../rest.js';
import { Rig } from '../rig.js';
import { UPSETS, options } from '../search/small-board.js';
import { addChecks } from './index.js';

const HEAD = `name: rare
period: 10 ms
buses:
  main: { sda: 21, scl: 22 }
chips:
  u1: { address: 0x60 }
  u2: { address: 0x61 }
rails:
  core: { chip: u1, input: VMON1, nominal: 1.0 V, tolerance: 5 % }
`;

/** Plays `act` a second after the boot. A check that fails throws. */
function play(text: string, act: (rig: Rig) => void): Rig {
  const rig = new Rig(designOf(HEAD + text), { ...options, overheadUs: 150, rails: {} });
  const expected = addChecks(rig);
  rig.boot();
  rig.run(1000);
  act(rig);
  rest(rig, expected);
  return rig;
}

function whileAway(rig: Rig, name: string, act: () => void): void {
  const chip = rig.sim.chip(name);
  const relent = rig.service.hinderUntil(chip, 'chip away');
  chip.vanish();
  act();
  chip.reappear();
  relent();
  rig.trouble(chip, 'chip away');
}

const CARD = `inputs:
  present: { pin: 25, simulate: { active: false } }
outputs:
  core_en: { chip: u1, output: HVOUT1 }
  io_en: { chip: u1, output: HVOUT2 }
  card_en: { chip: u1, output: HVOUT3, fitted: present }
  card_led: { chip: u2, output: HVOUT1, fitted: present }
sequence:
  steps:
    - { output: core_en, rails: core }
    - { output: [io_en, card_en] }
`;

test('after a restart, a gap is closed though another chip of its domain has yet to be read', () => {
  const text = `outputs:
  first: { chip: u2, output: HVOUT1 }
  core_en: { pin: 23 }
  last: { chip: u1, output: HVOUT1 }
sequence:
  steps:
    - { output: first }
    - { output: core_en, rails: core }
    - { output: last }
`;
  play(text, (rig) =>
    whileAway(rig, 'u2', () => {
      UPSETS.restart(rig);
      rig.run(1500);
      expect(rig.outputs.map(({ on }) => on)).toEqual([true, false, false]);
    }),
  );
});

test('an output whose card was out for a moment may go off when its chip is back', () => {
  const rig = play(CARD, (rig) => {
    rig.sim.slot('present').fill(0);
    rig.run(300);
    rig.terminal.ask('output card_led on');
    whileAway(rig, 'u2', () => {
      for (const move of ['pull', 'fill'] as const) {
        rig.run(200);
        rig.sim.slot('present')[move](0);
      }
      rig.run(300);
    });
  });
  expect(rig.output('card_led')!.previousUs).toBeGreaterThan(2_000_000);
});

test('a stop that a charged drain holds up under its gate goes on after its cause has gone', () => {
  const text = `  vin: { chip: u1, input: HVMON, nominal: 12 V, under: 10.8 V }
  gate: { chip: u1, input: VMON2, nominal: 1.0 V, tolerance: 5 % }
  drain: { chip: u1, input: VMON3, nominal: 1.0 V, tolerance: 5 %, offBelow: 20 %, requires: gate }
outputs:
  core_en: { chip: u1, output: HVOUT1 }
  gate_en: { chip: u1, output: HVOUT2 }
  drain_en: { chip: u1, output: HVOUT3 }
domains:
  base: { supply: vin, steps: [{ output: core_en, rails: core }] }
  amplifier:
    needs: base
    automatic: false
    steps: [{ output: gate_en, rails: gate }, { output: drain_en, rails: drain }]
`;
  const rig = play(text, (rig) => {
    const [vin, drain] = ['vin', 'drain'].map((name) => rig.sim.rail(name));
    drain.backFeed(700);
    rig.run(50);
    vin.force(10_000);
    rig.run(100);
    vin.release();
    rig.run(1000);
    drain.release();
  });
  expect(rig.output('core_en')!.previousUs).toBeGreaterThan(2_100_000);
});
