// Fall-backs that meet trouble.
import { describe, expect, it } from 'vitest';
import { compileBoard } from '../../tools/board/compile.js';
import { boot, boundMs, during, events, until } from './support.js';

const FALL_BACK = '{ action: vid, rail: core, voltage: 0.96 V, retries: 0 }';

/** `load` has a fall-back on `core`, and `aux` switches an output off. */
const board = ({ speed = '400 kHz', chip = 'writeProtectPin: 4', core = '' } = {}) =>
  compileBoard(`
name: test
period: 10 ms
buses:
  main: { sda: 21, scl: 22, speed: ${speed} }
chips:
  u1: { bus: main, address: 0x60, setpointOrder: low-first, ${chip} }
rails:
  core: { input: VMON1, nominal: 1.0 V, under: 7 %, over: 7 %, trim: { min: 0.92 V, max: 1.08 V }, ${core} }
  load: { input: VMON2, nominal: 1.2 V, over: 5 %, onFault: ${FALL_BACK} }
  aux: { input: VMON3, nominal: 1.8 V, over: 5 %, onFault: { action: output, output: brake, state: true } }
outputs:
  brake: { pin: 17 }
`);

/** Each setpoint that `core` has, in turn, over that time. */
function setpointsOver(sim, ms) {
  const seen = [sim.setpointMillivolts('core')];
  sim.runUntil(() => {
    const now = sim.setpointMillivolts('core');
    if (now !== seen.at(-1)) seen.push(now);
  }, ms);
  return seen;
}

describe('a fall-back that the chip does not take', () => {
  it('keeps the bound of another channel', () => {
    const slow = board({ speed: '100 kHz', chip: '' });
    for (let afterMs = 12; afterMs < 24; afterMs++) {
      const sim = boot(slow, { protection: 'gpio1', overheadUs: 150 });
      during(sim, afterMs, () => sim.rail('load').force(1400));
      const { at } = during(sim, 150, () => sim.rail('aux').force(2000));
      expect(at('+brake')).toBeLessThanOrEqual(boundMs(sim, 'aux'));
    }
  });

  it('blinds no other channel on a slow bus with a 1 ms timer', () => {
    for (const afterMs of [20, 40, 60, 100, 200]) {
      const options = {
        protection: 'gpio1',
        overheadUs: { main: 150 },
        timer: { resolutionUs: 1000 },
      };
      const sim = boot(board({ speed: '100 kHz', chip: '' }), options);
      sim.rail('load').force(1400);
      sim.run(afterMs);
      expect(during(sim, 100, () => sim.rail('aux').force(2000)).at('+brake')).toBeLessThan(45);
      until(sim, () => events(sim, 'vid').some(({ reason }) => reason === 'write-protected'));
    }
  });
});

describe('a fall-back that its rail does not follow', () => {
  it.each([700, 1250])('stays at its ceiling while the rail is held at %i mV', (millivolts) => {
    const sim = boot(board());
    sim.rail('core').force(millivolts);
    sim.rail('load').force(1400);
    expect(setpointsOver(sim, 3000)).toEqual([1000, 990, 980, 970, 960]);
    expect(events(sim, 'action').at(-1)).toMatchObject({ name: 'load', state: 'failed' });
  });

  it('goes back no higher than the rail stands', () => {
    const sim = boot(board());
    sim.rail('core').force(976);
    sim.rail('load').force(1400);
    until(sim, () => events(sim, 'vid').length > 0);
    expect(Math.max(...setpointsOver(sim, 3000))).toBe(976);
  });

  it('is tried again within the bound of a new fault that asks for the same', () => {
    const sim = boot(board({ core: `onFault: ${FALL_BACK}` }));
    sim.chip('u1').fpga.enableLoop(1, false);
    sim.rail('load').force(1400);
    until(sim, () => events(sim, 'vid').length > 0);
    sim.chip('u1').fpga.enableLoop(1);
    sim.rail('core').force(1200);
    expect(setpointsOver(sim, boundMs(sim, 'core'))).toContain(990);
  });

  it('is not undone when a margin would have run out', () => {
    const sim = boot(board({ core: `onFault: ${FALL_BACK}` }));
    sim.command('margin core +2% 500ms');
    sim.rail('core').force(700);
    until(sim, () => events(sim, 'vid').some(({ state }) => state === 'failed'));
    expect(setpointsOver(sim, 2000)).toEqual([960]);
  });
});

it('a fall-back narrows its window only once its note is in flash', () => {
  // Table 18, and VMON1_Config0 of Table 28.
  const [WRITE_CFG_REG, WRITE_CFG_REG_WMASK, VMON1_CONFIG0] = [0x31, 0x32, 0x16];
  const sim = boot(board({ core: 'trips: { under: 9 %, over: 9 % }' }));
  let narrowedUs = 0;
  sim.bus().onTransfer = ({ bytes }) => {
    const writes = bytes[0] === WRITE_CFG_REG || bytes[0] === WRITE_CFG_REG_WMASK;
    if (writes && bytes[1] >= VMON1_CONFIG0) narrowedUs = sim.nowUs;
  };
  const failsUntilUs = sim.nowUs + 300_000;
  sim.flash.onOperation = ({ kind }) =>
    kind === 'write' && sim.nowUs < failsUntilUs ? 'silent' : undefined;
  during(sim, 100, () => sim.rail('load').force(1400));
  expect(sim.setpointMillivolts('core')).toBe(960);
  until(sim, () => events(sim, 'vid').length > 0);
  expect(narrowedUs).toBeGreaterThan(failsUntilUs);
});

it('a move whose master copy is lost, and whose chip then drops out, is taken back', () => {
  const [WRITE_CFG_REG_WMASK, TRIM1_P0_LO, WRITE_MEAS_CTRL, ADC_MUX] = [0x32, 0x0c, 0x51, 0x00];
  const sim = boot(board(), { readings: { loadUndoesSetpoint: true } });
  sim.bus().onTransfer = ({ bytes }) => {
    const moved = sim.setpointMillivolts('core') !== 1000;
    if (!moved || bytes[0] !== WRITE_CFG_REG_WMASK || bytes[1] !== TRIM1_P0_LO) return undefined;
    // The scan's next select finds the chip gone, before the write is tried again.
    sim.bus().onTransfer = ({ bytes }) => {
      if (bytes[0] !== WRITE_MEAS_CTRL || bytes[1] !== ADC_MUX) return;
      sim.bus().onTransfer = undefined;
      sim.chip('u1').vanish();
    };
    sim.after(100, () => sim.chip('u1').reappear());
    return 'junk';
  };
  expect(sim.command('vid core 992mV').done.ok).toBe(false);
  sim.run(2000);
  expect(sim.setpointMillivolts('core')).toBe(1000);
});

describe('`clear` after a restart, before the chip has been read', () => {
  function clearUnread(sim) {
    during(sim, 500, () => sim.rail('load').force(1400));
    sim.rail('load').release();
    sim.chip('u1').vanish();
    sim.restart();
    sim.run(300);
    expect(sim.command('clear').done.ok).toBe(true);
    during(sim, 2000, () => sim.chip('u1').reappear());
    return sim.setpointMillivolts('core');
  }

  it('gives up a fall-back that a locked chip never took', () => {
    const sim = boot(board(), { protection: 'locked' });
    expect(clearUnread(sim)).toBe(1000);
    expect(events(sim, 'vid')).toEqual([]);
  });

  it('raises no rail that has fallen back', () => {
    expect(clearUnread(boot(board()))).toBe(960);
  });

  it('keeps a lower setpoint that was asked for, even if the chip is reset', () => {
    const sim = boot(board());
    sim.command('vid core 940mV');
    clearUnread(sim);
    during(sim, 1000, () => sim.chip('u1').reset());
    expect(sim.setpointMillivolts('core')).toBe(940);
  });
});
