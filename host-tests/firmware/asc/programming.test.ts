// Programming mode is for programming and tags (the text above Figure 41).
import { expect, it } from 'vitest';
import { CORE, oneChip, start } from '../rig.js';

const ENABLE_PROG = 0x04;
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
