// Programming mode is for programming and tags (the text above Figure 41).
import { expect, it } from 'vitest';
import { CORE, events, oneChip, start } from '../rig.js';

const [ENABLE_PROG, ENABLE_USER, ERASE_FAULT_EEPROM] = [0x04, 0x05, 0x71];
const entries = (sim) => sim.transfers.filter(({ written }) => written[0] === ENABLE_PROG).length;

it.each([false, true])(
  'no start or read enters it on a chip whose 0x66 and signature are zero; count first: %s',
  (countInFirstByte) => {
    const chips = { u1: { eeprom: { 0x66: 0 }, signature: new Uint8Array(8) } };
    const sim = start(oneChip(CORE), { chips, logTransfers: true, readings: { countInFirstByte } });
    sim.restart();
    sim.run(300);
    sim.chip('u1').reset();
    sim.run(1500);
    expect(sim.command('config u1').rows[0].signature).toBe('00'.repeat(8));
    expect(sim.command('doctor').done.ok).toBe(true);
    expect(sim.command('info').rows[0]).toMatchObject({ protection: 'none', memory: 'faults' });
    expect(entries(sim)).toBe(0);
  },
);

it.each([0x00, 0xff])(
  'a chip whose EEPROM reads as %i in user mode is still read rightly',
  (byte) => {
    const sim = start(oneChip(CORE), {
      readings: { eepromNeedsProgramming: true },
      hiddenEepromByte: byte,
      protection: 'locked',
      logTransfers: true,
    });
    expect(sim.command('info').rows[0].protection).toBe('locked');
    expect([entries(sim), sim.chip('u1').programming]).toEqual([1, false]);
  },
);

/** A full log is about to be erased, and the bus driver loses the next six of one instruction. */
function losing(code) {
  const sim = start(oneChip(CORE), { logTransfers: true });
  let left = 6;
  sim.bus().onTransfer = ({ bytes }) => (bytes[0] === code && left-- > 0 ? 'ones' : undefined);
  for (let row = 0; row < 12; row++) {
    sim.chip('u1').fpga.trigger();
    sim.run(20);
  }
  sim.run(1000);
  expect(left).toBeLessThan(1);
  return sim;
}

it('a log is not taken to be erasing until its chip has entered the mode', () => {
  const sim = losing(ENABLE_PROG);
  const asked = sim.transfers.filter(({ written }) => written[0] === ERASE_FAULT_EEPROM);
  expect([asked.length, sim.chip('u1').erases]).toEqual([1, 1]);
});

it('a chip that has not been seen to leave the mode is asked again', () => {
  expect(losing(ENABLE_USER).chip('u1').programming).toBe(false);
});

it('a reset is noticed though a status read that must agree with itself has cleared its flag', () => {
  const [READ_STATUS, WRITE_MEAS_CTRL, MONITOR_SELECT] = [0x03, 0x51, 0x07];
  const sim = start(oneChip(CORE, 'memory: tags'));
  let entered = false;
  sim.bus().onTransfer = ({ bytes }) => {
    entered ||= bytes[0] === ENABLE_PROG;
    if (!entered || bytes[0] !== READ_STATUS) return;
    sim.bus().onTransfer = undefined;
    sim.chip('u1').reset();
    sim.chip('u1').release();
    // The selection of the monitor byte, which is the first sign of a reset, is written over.
    sim.secondMaster('u1', [WRITE_MEAS_CTRL, MONITOR_SELECT, 2]);
  };
  sim.command('tag u1');
  sim.run(200);
  expect(events(sim, 'chip').map(({ state }) => state)).toEqual(['reset', 'ready']);
});

it('a reset in a setpoint write is noticed, even if another master clears its flag', () => {
  const [READ_STATUS, READ_CFG_REG, TRIM1_CLT_P0_SET] = [0x03, 0x33, 0x41];
  const sim = start(oneChip(CORE, 'setpointOrder: low-first'), { protection: 'none' });
  let written = false;
  sim.bus().onTransfer = ({ bytes }) => {
    written ||= bytes[0] === TRIM1_CLT_P0_SET;
    if (!written || bytes[0] !== READ_CFG_REG) return;
    sim.bus().onTransfer = undefined;
    sim.chip('u1').reset();
    sim.chip('u1').release();
    sim.secondMaster('u1', [READ_STATUS], 2);
  };
  sim.command('vid core 0.96V');
  sim.run(200);
  expect(events(sim, 'chip').map(({ state }) => state)).toEqual(['reset', 'ready']);
});
