import { expect } from 'vitest';
import { startFirmware } from '../../../firmware/index.js';
import { createSimulation } from '../../../hal/sim/index.js';
import { compileBoard } from '../../../tools/board/compile.js';
import { events } from '../rig.js';

// Tables 18 and 22.
const WRITE_CFG_REG = 0x31;
const LOAD_CFG_REG = 0x35;
const TRIM1_P0 = 0x0c;

export const SEQUENCE = `
outputs: { core_en: { output: HVOUT1, route: true } }
sequence: { steps: [{ output: core_en, rails: core }] }`;

/** A 1 V rail with limits that follow its setpoint, and then the rest of a board file. */
export function core(rest = '', trim = 'min: 0.85 V, max: 1.1 V', keys = '') {
  return `
period: 10 ms
buses: { main: { sda: 21, scl: 22 } }
chips: { u1: { address: 0x60, writeProtectPin: 4 } }
rails:
  core: { input: VMON1, nominal: 1 V, tolerance: ±5 %, trim: { ${trim} }, trips: { under: 8 %, over: 8 % }, ${keys} }
${rest}`;
}

/** Boots a board file. `reflash` restarts the ESP32 with another, on the same chips and journal. */
export function install(text, options = {}) {
  let board = compileBoard(text);
  const sim = createSimulation(board, options);
  sim.boot((hal) => startFirmware(hal, board));
  sim.run(500);
  const reflash = (next) => {
    board = compileBoard(next);
    sim.restart();
  };
  return Object.assign(sim, { reflash });
}

/** Another master writes the setpoint of TRIM1. */
export function overwrite(sim, millivolts) {
  const count = millivolts / 2;
  const high = (sim.chip('u1').registers.master[TRIM1_P0 + 1] & 0xf0) | (count >> 8);
  sim.chip('u1').driveWriteProtect(true, false);
  sim.secondMaster('u1', [WRITE_CFG_REG, TRIM1_P0, count & 0xff, high]);
  sim.secondMaster('u1', [LOAD_CFG_REG]);
  sim.chip('u1').driveWriteProtect(false, false);
}

/** The setpoints that TRIM1 takes while something is done. */
export function setpointsDuring(sim, act) {
  const history = sim.chip('u1').setpointHistory;
  const from = history.length;
  act();
  return history.slice(from).map((change) => change.millivolts);
}

export const vidStates = (sim) => events(sim, 'vid').map((event) => event.state);

export function expectAt(sim, millivolts) {
  expect(sim.setpointMillivolts('core')).toBe(millivolts);
  expect(Math.abs(sim.rail('core').millivolts - millivolts)).toBeLessThan(4);
}
