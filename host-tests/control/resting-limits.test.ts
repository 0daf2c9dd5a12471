// Rule 13 of docs/protection.md: a cut raises no alarm on the rails that it switches off.
import { expect, it } from 'vitest';
import { startFirmware } from '../../firmware/index.js';
import { createSimulation } from '../../hal/sim/index.js';
import { compileBoard } from '../../tools/board/compile.js';
import { oneChip } from '../firmware/rig.js';
import { RAIL, boot, during, events, latches, outputsOn, writeOutputs } from './support.js';

const JUDGED = `nominal: 1.8 V, ${RAIL}, onFault: power-down`;

it('a rail in a step with no output rests as soon as the step under it is cut', () => {
  const sim = boot(
    `
rails:
  bus: { input: VMON1, ${JUDGED} }
  derived: { input: VMON2, ${JUDGED} }
  io: { input: VMON3, ${JUDGED} }
inputs: { hot: { pin: 39, onFault: power-down } }
outputs: { bus_en: { output: HVOUT1 }, io_en: { output: HVOUT2 } }
sequence: { steps: [{ output: bus_en, rails: bus }, { rails: derived }, { output: io_en, rails: io }] }`,
    { rails: { io: { decayMs: 80 } } },
  );
  sim.onSwitch((name, on) => name === 'bus_en' && !on && sim.rail('derived').force(0));
  during(sim, 500, () => sim.input('hot').set(true));
  expect([events(sim, 'alarm'), latches(sim)]).toEqual([[], ['hot']]);
});

it('the rails of a domain that was held on for a drain rest as soon as it is cut', () => {
  const text = `
buses: { main: { sda: 21, scl: 22, speed: 100 kHz } }
chips: { u1: { address: 0x60 }, u2: { address: 0x61 } }
rails:
  bias: { chip: u1, input: VMON1, ${JUDGED} }
  gate: { chip: u1, input: VMON2, nominal: 1.8 V, ${RAIL} }
  drain: { chip: u1, input: VMON3, nominal: 1.8 V, ${RAIL}, offBelow: 1 V, requires: gate }
inputs: { hot: { pin: 39, onFault: { action: power-down, retries: 99, retryDelay: 100 ms } } }
outputs: { bias_en: { chip: u1, output: HVOUT1 }, gate_en: { chip: u2, output: HVOUT2 }, drain_en: { chip: u1, output: HVOUT3 } }
domains:
  low: { steps: [{ output: bias_en, rails: bias }] }
  top: { needs: low, steps: [{ output: gate_en, rails: gate }, { output: drain_en, rails: drain, offDeadline: 1 s }] }`;
  const sim = boot(compileBoard(text));
  sim.onSwitch(
    (name, on) => name === 'bias_en' && sim.rail('bias').limit(sim, on ? undefined : 0, 0),
  );
  for (let ms = 40; ms < 45; ms++) {
    sim.rail('drain').backFeed(1500);
    during(sim, ms, () => sim.input('hot').set(true));
    during(sim, 80, () => sim.rail('drain').backFeed(0));
    expect(outputsOn(sim)).toEqual([]);
    during(sim, 250, () => sim.input('hot').set(false));
  }
  expect(events(sim, 'alarm')).toEqual([]);
});

it('a rail rests as soon as a failed step has cut it, though retries of a lost write follow', () => {
  // Tables 18 and 73.
  const [WRITE_MEAS_CTRL, OUTPUT_CONTROL_BLOCK] = [0x51, 0x70];
  const text = `
buses: { main: { sda: 21, scl: 22, speed: 100 kHz } }
chips: { u1: { address: 0x60 } }
rails: { core: { input: VMON1, ${JUDGED} } }
outputs: { core_en: { pin: 23 }, bus_en: { output: HVOUT1 }, io_en: { output: HVOUT2 } }
sequence: { automatic: false, steps: [{ output: bus_en }, { output: core_en, rails: core, delay: 100 ms }, { output: io_en }] }`;
  const sim = boot(compileBoard(text));
  during(sim, 90, () => sim.type('power on\n'));
  sim.onSwitch((name, on) => name === 'core_en' && !on && sim.rail('core').limit(sim, 0, 0));
  sim.bus().onTransfer = ({ bytes }) =>
    bytes[0] === WRITE_MEAS_CTRL && bytes[1] === OUTPUT_CONTROL_BLOCK ? 'ones' : undefined;
  expect(during(sim, 500, () => writeOutputs(sim, 0)).order).toEqual(['-bus_en', '-core_en']);
  expect(events(sim, 'alarm')).toEqual([]);
});

it('the rails of a cut rest at once, though writes have just thrown', () => {
  const board = oneChip(`
rails: { core: { input: VMON1, ${JUDGED} } }
inputs: { hot: { pin: 39, onFault: power-down } }
outputs: { core_en: { output: HVOUT1 }, lamp: { pin: 23, initiallyOn: true } }
sequence: { steps: [{ output: core_en, rails: core }] }`);
  const sim = createSimulation(board);
  const openPin = (hal) => (pin, high) => (pin === 23 ? JSON.parse('') : hal.openPin(pin, high));
  sim.boot((hal) => startFirmware({ ...hal, openPin: openPin(hal) }, board));
  sim.onSwitch((name, on) => name === 'core_en' && !on && sim.rail('core').limit(sim, 0, 0));
  sim.run(1010);
  expect([sim.outputIsOn('core_en'), events(sim, 'task').length > 3]).toEqual([true, true]);
  sim.input('hot').set(true);
  sim.run(500);
  expect([events(sim, 'alarm'), latches(sim)]).toEqual([[], ['hot']]);
});
