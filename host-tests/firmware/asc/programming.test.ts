// Programming mode is for programming and tags (the text above Figure 41).
import { expect, it } from 'vitest';
import { CORE, oneChip, start } from '../rig.js';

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
