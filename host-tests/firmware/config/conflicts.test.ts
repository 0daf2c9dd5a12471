import { describe, expect, it } from 'vitest';
import { events, oneChip, start } from '../rig.js';

// VMON1_Config0 to 2 (Table 28): A at coarse 1, fine 0x08, which is 0.907 V (Table 29), as a power-good.
// B is at coarse 1, fine 0x0A.
const POWER_GOOD = { 0x16: 0x0a, 0x17: 0xc2, 0x18: 0x11 };
const options = { preprogrammed: false, chips: { u1: { eeprom: POWER_GOOD } }, settleMs: 400 };
const tripA = (sim) => sim.command('info').rows.find((row) => row.name === 'core').tripA;

const boardWith = (keys, force = '') =>
  oneChip(`
rails:
  core: { input: VMON1, nominal: 1 V, under: 5 %, over: 5 %, ${keys} trips: { under: 7 %, over: 7 % ${force} } }
outputs: { en: { output: HVOUT1, route: true } }
sequence: { steps: [{ output: en, rails: core }] }`);

describe.each([
  ['a fixed rail', ''],
  ['a trimmed rail', 'trim: { min: 0.96 V, max: 1.04 V },'],
])('on %s whose comparator A is a power-good', (_, keys) => {
  it('trips leaves it alone, says so once, sets B, and lets the board start', () => {
    const sim = start(boardWith(keys), options);
    sim.run(3000);
    expect(events(sim, 'trips')).toMatchObject([{ name: 'core', state: 'conflict' }]);
    expect(sim.command('power').done.state).toBe('on');
    expect(Math.abs(tripA(sim) - 907)).toBeLessThan(3);
    expect(Math.abs(sim.command('info').rows[1].tripB - 930)).toBeLessThan(6);
  });

  it('force: true writes it all the same', () => {
    const sim = start(boardWith(keys, ', force: true'), options);
    expect(events(sim, 'trips')).toEqual([]);
    expect(Math.abs(tripA(sim) - 1070)).toBeLessThan(6);
  });
});

describe('a trimmed rail', () => {
  const board = boardWith('trim: { min: 0.88 V, max: 1.04 V },');

  it('moves without touching that comparator, and not across it', () => {
    const sim = start(board, options);
    const flips = sim.chip('u1').flips.length;
    expect(sim.command('vid core 1.04V').done.ok).toBe(true);
    expect(sim.command('vid core 0.89V').done.error).toBe('outside-window');
    expect(sim.chip('u1').flips).toHaveLength(flips);
  });

  it('does not take a code that its own write left half done for a conflict', () => {
    const [WRITE_CFG_REG_WMASK, VMON1_CONFIG0] = [0x32, 0x16];
    const sim = start(board);
    const chip = sim.chip('u1');
    sim.bus().onTransfer = ({ bytes }) => {
      if (bytes[0] !== WRITE_CFG_REG_WMASK || bytes[1] < VMON1_CONFIG0) return;
      sim.bus().onTransfer = undefined;
      // B's coarse range, far above the rail.
      chip.registers.master[VMON1_CONFIG0 + 2] =
        (chip.registers.master[VMON1_CONFIG0 + 2] & 0xf0) | 5;
      chip.vanish();
      sim.after(100, () => chip.reappear());
    };
    const flips = chip.flips.length;
    expect(sim.command('vid core 0.9V').done.ok).toBe(false);
    sim.run(2000);
    expect([events(sim, 'trips'), chip.flips.length]).toEqual([[], flips]);
  });

  it('does not take the window of its own last setpoint for a conflict', () => {
    const sim = start(board);
    sim.command('vid core 0.88V');
    sim.restart();
    sim.run(500);
    expect([events(sim, 'trips'), sim.command('vid core 1.04V').done.ok]).toEqual([[], true]);
  });
});
