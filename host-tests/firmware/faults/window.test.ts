// A request for a log stops recording. Whatever comes between its steps must not leave that so.
import { describe, expect, it } from 'vitest';
import { drop } from '../../../firmware/asc/chip.js';
import { askForLog } from '../../../firmware/asc/log.js';
import { openChips } from '../../../firmware/asc/open.js';
import { createHarvester } from '../../../firmware/faults/harvester.js';
import { createScheduler } from '../../../firmware/scheduler/scheduler.js';
import { createSimulation } from '../../../hal/sim/index.js';
import { compileBoard } from '../../../tools/board/compile.js';
import { longestWindowUs, start } from '../rig.js';

// Table 73.
const READ_FAULT_ENABLE = 0x74;
const RECORD = [1, 0x80, 0, 0, 0x15, 0x55, 0x05];
const SLOW = { readings: { accessComesLater: true } };

const board = compileBoard(`
name: test
period: 0 ms
buses:
  near: { sda: 21, scl: 22, speed: 400 kHz }
  far: { sda: 18, scl: 19, speed: 400 kHz }
chips:
  u1: { bus: near, address: 0x60 }
  u2: { bus: far, address: 0x61 }
rails:
  core: { chip: u1, input: VMON1, nominal: 1.0 V }
  io: { chip: u2, input: VMON1, nominal: 1.8 V }
`);

function readyChips(hal) {
  const ready = { online: true, usable: true, state: 'ready' };
  return openChips(hal, board.tables, () => {}).map((chip) => Object.assign(chip, ready));
}

describe('the window of a fault log', () => {
  it('is given up for a record that began after a request was lost', () => {
    const sim = createSimulation(board);
    const chip = sim.chip('u1');
    let driver;
    sim.boot((hal) => ([driver] = readyChips(hal)));
    sim.run(20);
    sim.buses[0].onTransfer = ({ bytes }) => (bytes[0] === READ_FAULT_ENABLE ? 'ones' : undefined);
    expect(askForLog(driver, 0)).toBe('later');
    sim.buses[0].onTransfer = undefined;
    expect(chip.memory.trigger(new Uint8Array(RECORD), false)).toBe(true);
    expect([askForLog(driver, 1000), chip.armed]).toEqual(['shut', true]);
  });

  it("is closed for a chip that is dropped in a harvest, ahead of another chip's harvest", () => {
    const sim = createSimulation(board, SLOW);
    const chip = sim.chip('u1');
    const journal = {
      isMounted: () => true,
      recallWithRecords: () => undefined,
      report() {},
      store: (_key, _cursor, _record, onDone) => sim.after(100, () => onDone(true)),
    };
    let driver;
    sim.chip('u2').memory.preload(RECORD);
    sim.boot((hal) => {
      const scheduler = createScheduler(hal);
      const chips = readyChips(hal);
      [driver] = chips;
      createHarvester({ chips, storage: hal, journal, scheduler });
      scheduler.start(() => {});
    });
    expect(sim.runUntil(() => !chip.armed, 100)).toBe(true);
    drop(driver, 'reset');
    sim.run(25);
    expect(chip.armed).toBe(true);
  });

  /** The next poll of u2 times out, which puts the background deep in debt to the scan. */
  function stallOtherBus(sim) {
    sim.buses[1].onTransfer = ({ bytes }) => {
      if (bytes[0] !== 0x03) return undefined;
      sim.buses[1].onTransfer = undefined;
      return 'timeout';
    };
  }

  it('is not held open by the pause that follows a time-out on another bus', () => {
    const chips = { u1: { ...SLOW, accessMs: 12 } };
    const sim = start(board, { chips, busTimeoutMs: 100 });
    const chip = sim.chip('u1');
    let stalled = false;
    // The polls come round every 50 ms, so it takes a few records for one to fall in a window.
    sim.buses[1].onTransfer = ({ bytes }) => {
      if (stalled || bytes[0] !== 0x03 || !chip.memory.readRequested) return undefined;
      stalled = true;
      return 'timeout';
    };
    for (let left = 10; left-- && !stalled;) {
      chip.memory.trigger(new Uint8Array(RECORD), false);
      sim.run(137);
    }
    sim.run(1000);
    expect(stalled).toBe(true);
    expect(longestWindowUs(chip)).toBeLessThan(100_000 + 60_000);
  });

  it('is not held open by that pause in an erase', () => {
    const sim = start(board, { chips: { u1: { eraseMs: 100 } }, busTimeoutMs: 400 });
    const chip = sim.chip('u1');
    for (let row = 0; row < 12; row++) chip.memory.preload(RECORD);
    expect(sim.runUntil(() => chip.erases > 0, 3000)).toBe(true);
    stallOtherBus(sim);
    sim.run(2000);
    expect(longestWindowUs(chip)).toBeGreaterThan(400_000);
    expect(longestWindowUs(chip)).toBeLessThan(400_000 + 250_000);
  });
});
