// Temperatures and registers are read at polls, which a slow, full bus makes late.
import { describe, expect, it } from 'vitest';
import { compileBoard } from '../../../tools/board/compile.js';
import { exampleText, start } from '../rig.js';

// Tables 18 and 73.
const READ_MEAS_CTRL = 0x52;
const TMON_MEAS_CH1_HIGH = 0x80;

const slow = compileBoard(exampleText('eight-chips').replace('400 kHz', '100 kHz'));
const SLOW_ENGINE = { settleMs: 4000, overheadUs: 150, timer: { resolutionUs: 1000 } };

/** Gives the way to ask for the longest time for which the temperatures of u1 have gone unread since. */
function watchGaps(sim) {
  const times: number[] = [];
  sim.bus('main').onTransfer = ({ address, bytes }) => {
    if (address === 0x60 && bytes[0] === READ_MEAS_CTRL && bytes[1] === TMON_MEAS_CH1_HIGH)
      times.push(sim.nowUs);
  };
  return () => Math.max(...times.slice(1).map((us, at) => us - times[at])) / 1000;
}

describe('temperatures on a slow, full bus', () => {
  it('are read at the first poll after 200 ms', () => {
    const sim = start(slow, SLOW_ENGINE);
    const gapMs = watchGaps(sim);
    sim.run(3000);
    // A round of polls takes over 100 ms here.
    expect(gapMs()).toBeLessThan(350);
  });

  it('are read while the other chips are brought up, one after another', () => {
    const sim = start(slow, SLOW_ENGINE);
    const gapMs = watchGaps(sim);
    sim.run(600);
    for (const chip of sim.chips.slice(1)) chip.reset();
    sim.run(3000);
    expect(gapMs()).toBeLessThan(750);
  });
});

it('each block of registers is compared within 2.5 s on such a bus', () => {
  const READ_CFG_REG = 0x33;
  const sim = start(slow, SLOW_ENGINE);
  const times: number[] = [];
  sim.bus('main').onTransfer = ({ address, bytes }) => {
    if (address === 0x67 && bytes[0] === READ_CFG_REG && bytes[1] === 0) times.push(sim.nowUs);
  };
  sim.run(12_000);
  expect(times.length).toBeGreaterThan(3);
  expect(Math.max(...times.slice(1).map((us, at) => us - times[at]))).toBeLessThan(2_500_000);
});
