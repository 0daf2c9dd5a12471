// One job writes to the chips at a time. None may keep a fall-back waiting past its printed time.
import { describe, expect, it } from 'vitest';
import { compileBoard } from '../../../tools/board/compile.js';
import { events, start } from '../rig.js';

const RAIL = 'nominal: 1 V, trim: { min: 0.85 V, max: 1.1 V }, trips: { under: 8 %, over: 8 % }';
const fallBack = (rail) => `{ action: vid, rail: ${rail}, voltage: 0.88 V }`;
const board = compileBoard(`
period: 10 ms
buses: { main: { sda: 21, scl: 22, speed: 100 kHz } }
chips:
  u1: { address: 0x60, setpointOrder: low-first }
  u2: { address: 0x61, setpointOrder: low-first }
rails:
  io: { chip: u1, input: VMON1, ${RAIL} }
  core: { chip: u2, input: VMON1, ${RAIL} }
  load:
    { chip: u2, input: VMON5, nominal: 2 V, warnOver: 3 %, over: 5 %, onWarning: ${fallBack('io')}, onFault: ${fallBack('core')} }
inputs:
  hot: { pin: 35, onFault: ${fallBack('core')} }
  warm: { pin: 34, onFault: ${fallBack('io')} }
`);

const boot = () => start(board, { protection: 'none', settleMs: 1000 });
const failFlash = (sim) => (sim.flash.onOperation = () => 'silent');

/** A chip takes no writes while it records. */
function keepRecording(sim, name) {
  const chip = sim.chip(name);
  Object.defineProperty(chip.memory, 'recording', { get: () => true, configurable: true });
}

function expectFallBack(sim, name = 'hot', cause = () => sim.input('hot').set(true)) {
  const { worstMs } = board.reactions.find((each) => each.name === name && !each.key);
  cause();
  expect(sim.runUntil(() => sim.setpointMillivolts('core') < 1000, worstMs)).toBe(true);
}

describe('a fall-back keeps its printed time', () => {
  it.each([
    ['a move', (sim) => sim.type('vid io 0.9V\n')],
    ["another fault's fall-back", (sim) => sim.input('warm').set(true)],
    [
      'a fall-back that waits for settings',
      (sim) => {
        expect(sim.command('vid io 0.9V').done.error).toBe('chip-busy');
        sim.input('warm').set(true);
      },
    ],
  ])('behind %s whose chip does not take its trip points', (_, begin) => {
    const sim = boot();
    keepRecording(sim, 'u1');
    begin(sim);
    sim.run(60);
    expectFallBack(sim);
  });

  it.each([
    ['wait for a dead flash', failFlash],
    ['their chip does not take', (sim) => keepRecording(sim, 'u1')],
  ])('behind settings that %s', (_, hinder) => {
    const sim = boot();
    // WRITE_CFG_REG to VMON1_Config0 (Table 28).
    sim.secondMaster('u1', [0x31, 0x16, sim.chip('u1').registers.master[0x16] ^ 1]);
    hinder(sim);
    expect(sim.runUntil(() => events(sim, 'drift').length > 0, 3000)).toBe(true);
    expectFallBack(sim);
  });

  it("behind another fault's fall-back, at any point of that move and with a dead flash", () => {
    for (let afterMs = 40; afterMs < 500; afterMs += 110) {
      const sim = boot();
      failFlash(sim);
      sim.input('warm').set(true);
      sim.run(afterMs);
      expectFallBack(sim);
      sim.run(2000);
      expect(['io', 'core'].map((rail) => sim.setpointMillivolts(rail))).toEqual([880, 880]);
      expect(events(sim, 'comparator')).toEqual([]);
    }
  });

  it('while another chip is reset in each of its bring-ups', () => {
    const sim = boot();
    // READ_CFG_EEPROM (Table 18), which only a bring-up sends.
    sim.bus().onTransfer = ({ address, bytes }) => {
      if (address === 0x60 && bytes[0] === 0x25) sim.chip('u1').reset();
    };
    sim.chip('u1').reset();
    sim.run(3000);
    expectFallBack(sim);
  });

  it("ahead of its own channel's warning, which one jump sets off too", () => {
    const sim = boot();
    expectFallBack(sim, 'load', () => sim.rail('load').force(2200));
    expect(sim.runUntil(() => sim.setpointMillivolts('io') < 1000, 1000)).toBe(true);
    expect(sim.setpointMillivolts('core')).toBe(880);
  });
});
