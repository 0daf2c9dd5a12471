import { describe, expect, it } from 'vitest';
import { compileBoard } from '../../tools/board/compile.js';
import { events, start } from '../firmware/rig.js';

// The scan never rests, and each wake-up takes a millisecond, so the journal has few turns.
const board = compileBoard(`
name: test
period: 0 ms
buses:
  main: { sda: 21, scl: 22, speed: 400 kHz }
chips:
  u1: { bus: main, address: 0x60 }
rails:
  aux: { input: VMON2, nominal: 1.8 V, under: 5 % }
inputs:
  flag: { pin: 25 }
`);

describe('on a full bus', () => {
  it("an alarm's line does not wait long for the page that a record has just used up", () => {
    const sim = start(board, { timer: { resolutionUs: 1000 }, settleMs: 2000 });
    sim.chip('u1').fpga.trigger();
    expect(sim.runUntil(() => sim.lines.at(-1).type === 'record', 1000)).toBe(true);
    sim.run(20);
    const fromUs = sim.nowUs;
    sim.rail('aux').force(1500);
    sim.runUntil(() => events(sim, 'alarm').length > 0, 1000);
    expect((sim.nowUs - fromUs) / 1000).toBeLessThan(40);
  });
});
