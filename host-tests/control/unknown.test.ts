// What holds after a restart while the firmware cannot know everything yet: the journal is unread, or a chip is away.
import { describe, expect, it } from 'vitest';
import { startFirmware } from '../../firmware/index.js';
import { createSimulation } from '../../hal/sim/index.js';
import { compileBoard } from '../../tools/board/compile.js';
import { RAIL, latches, outputsOn } from './support.js';

const HEAD = `
period: 10 ms
buses: { main: { sda: 21, scl: 22, speed: 400 kHz } }`;
const ONE = `${HEAD}
chips: { u1: { address: 0x60 } }`;

/** `slowRestart` makes each read of the flash take `us`, so that the journal takes seconds to read. */
function rig(text, options = {}) {
  const board = compileBoard(text);
  const sim = createSimulation(board, options);
  const log = [];
  let slowUntilUs = 0;
  let readUs = 0;
  sim.onSwitch((name, on) => log.push((on ? '+' : '-') + name));
  sim.boot((hal) => {
    const read = (offset, into) => {
      if (sim.nowUs < slowUntilUs) sim.spend(readUs);
      return hal.flash.read(offset, into);
    };
    startFirmware(Object.assign(Object.create(hal), { flash: { ...hal.flash, read } }), board);
  });
  sim.run(800);
  const slowRestart = (reason, forMs = 3000, us = 10_000) => {
    slowUntilUs = sim.nowUs + 1000 * forMs;
    readUs = us;
    log.length = 0;
    sim.restart(reason);
  };
  return Object.assign(sim, { log, slowRestart });
}

describe('while the journal is unread', () => {
  const PLAIN = `${ONE}
rails: { core: { input: VMON1, nominal: 1.0 V, ${RAIL}, onFault: power-down } }
outputs: { core_en: { output: HVOUT1 } }
sequence: { steps: [{ output: core_en, rails: core }] }`;

  it('"power off" and then "power on" does not start a latched board', () => {
    const sim = rig(PLAIN);
    sim.rail('core').force(1500);
    sim.run(100);
    sim.rail('core').release();
    for (let i = 0; i < 30; i++) {
      sim.command('power off');
      sim.restart();
      sim.run(200);
    }
    expect(latches(sim)).toEqual(['core']);
    sim.slowRestart('software', 15_000, 30_000);
    sim.run(300);
    const answers = [sim.command('power off').done, sim.command('power on').done];
    sim.run(15_000);
    expect(sim.log, JSON.stringify(answers)).toEqual([]);
  });

  it('"power off" is answered as not stored', () => {
    const sim = rig(PLAIN);
    for (let i = 0; i < 30; i++) {
      sim.restart();
      sim.run(200);
    }
    sim.slowRestart('software', 15_000, 30_000);
    sim.run(100);
    const done = sim.command('power off').done;
    expect(done).toMatchObject({ ok: true, stored: false });
  });

  const card = (drainEn, gateEn = 'chip: u1, output: HVOUT2, fitted: present') => `${HEAD}
chips: { u1: { address: 0x60 }, u2: { address: 0x61, fitted: present } }
rails:
  core: { chip: u1, input: VMON1, nominal: 1.0 V, ${RAIL}, onFault: power-down }
  gate: { chip: u2, input: VMON1, nominal: 1.8 V, ${RAIL} }
  drain: { chip: u2, input: VMON5, nominal: 5 V, ${RAIL}, offBelow: 1 V, requires: gate }
  io: { chip: u1, input: VMON2, nominal: 1.8 V, ${RAIL}, onFault: power-down }
inputs: { present: { pin: 34, debounce: 5 ms } }
outputs:
  core_en: { chip: u1, output: HVOUT1 }
  gate_en: { ${gateEn} }
  drain_en: { ${drainEn} }
  io_en: { chip: u1, output: HVOUT3 }
sequence:
  steps:
    - { output: core_en, rails: core }
    - { output: gate_en, rails: gate }
    - { output: drain_en, rails: drain }
    - { output: io_en, rails: io }`;
  const EMPTY = { inputs: { present: { active: false } } };

  it.each([
    ['pin', 'power-on', true, false],
    ['pin', 'power-on', false, false],
    ['chip', 'software', true, true],
  ])(
    'a restart beside a left-out card with requires moves nothing: %s %s slow=%s late=%s',
    (on, reason, slow, late) => {
      const sim = rig(
        card(on === 'pin' ? 'pin: 23, fitted: present' : 'chip: u2, output: HVOUT1'),
        EMPTY,
      );
      if (late) {
        sim.slot('present').fill();
        sim.run(1000);
      }
      expect(outputsOn(sim)).toEqual(['core_en', 'io_en']);
      sim.log.length = 0;
      if (slow) sim.slowRestart(reason);
      else sim.restart(reason);
      sim.run(5000);
      expect(sim.log).toEqual([]);
    },
  );

  it.each([true, false])('a short above a slot is cut at once: empty=%s', (empty) => {
    const sim = rig(
      card('chip: u2, output: HVOUT1').replace(', requires: gate', ''),
      empty ? EMPTY : {},
    );
    for (let i = 0; i < 10; i++) {
      sim.restart();
      sim.run(300);
    }
    sim.slowRestart();
    sim.run(600);
    sim.rail('io').force(500);
    const fromUs = sim.nowUs;
    sim.runUntil(() => !sim.outputIsOn('io_en'), 6000);
    expect((sim.nowUs - fromUs) / 1000).toBeLessThan(200);
  });

  it.each([false, true])(
    'a card that is pulled is cut while a base chip is away: restart=%s',
    (restart) => {
      const sim = rig(
        card('pin: 23, fitted: present')
          .replace(', requires: gate', '')
          .replace('chips: {', 'chips: { u3: { address: 0x62 },')
          .replace('core_en: { chip: u1', 'core_en: { chip: u3'),
      );
      sim.chip('u3').vanish();
      if (restart) sim.restart();
      sim.run(2000);
      sim.slot('present').pull();
      sim.run(10_000);
      expect(outputsOn(sim)).toEqual(['core_en']);
    },
  );

  it('a left-out drain whose enable is on a chip that is read later cuts nothing', () => {
    const text = card('chip: u3, output: HVOUT1, fitted: present');
    const sim = rig(text.replace('present } }', 'present }, u3: { address: 0x62 } }'), EMPTY);
    sim.slowRestart();
    sim.run(5000);
    expect(sim.log).toEqual([]);
  });
});

it.each([false, true])(
  'a rail of a step with no output is judged while another chip is away: restart=%s',
  (restart) => {
    const sim = rig(`${HEAD}
chips: { u1: { address: 0x60 }, u2: { address: 0x61 } }
rails:
  core: { chip: u1, input: VMON1, nominal: 1.0 V, ${RAIL}, onFault: power-down }
  ldo: { chip: u1, input: VMON2, nominal: 1.8 V, ${RAIL}, onFault: { action: power-down, pace: immediate } }
outputs: { core_en: { chip: u1, output: HVOUT1 }, io_en: { chip: u2, output: HVOUT1 } }
sequence: { steps: [{ output: core_en, rails: core }, { rails: ldo }, { output: io_en }] }`);
    sim.chip('u2').vanish();
    if (restart) sim.restart();
    sim.run(2000);
    sim.rail('ldo').force(300);
    sim.run(10_000);
    expect(sim.outputIsOn('core_en')).toBe(false);
  },
);
