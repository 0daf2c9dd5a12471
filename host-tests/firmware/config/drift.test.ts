import { describe, expect, it } from 'vitest';
import { CORE, events, oneChip, reading, start, writesTo } from '../rig.js';

const LOAD_CFG_REG = 0x35;
const WRITE_CFG_REG = 0x31;
const HIMON_CONFIG1 = 0x37;

describe('drift', () => {
  const board = oneChip(
    CORE + 'currents:\n  input: { input: HIMON, shunt: 5 mOhm, nominal: 3 A, over: 6 A }',
    'settings: { TMON1: { ideality: 1.008 }, HIMON: { gainA: 25 } }',
  );

  it('writes the named bits where the chip differs, once, in one load, and no others', () => {
    const sim = start(board, { preprogrammed: false });
    const { master, live } = sim.chip('u1').registers;
    // Table 44: 1.008 is 0x11B8. Table 38: 25 times is code 2.
    expect([live[0x38], live[0x39] >> 2, (live[0x37] >> 2) & 3]).toEqual([0x46, 0x38, 2]);
    expect(live[0x39] & 3).toBe(sim.chip('u1').eeprom[0x39] & 3);
    expect(master).toEqual(live);
    const writes = writesTo(sim);
    expect(writes.filter((write) => write.instruction === 'LOAD_CFG_REG')).toHaveLength(1);
    expect(reading(sim, 'input')).toMatchObject({ milliamps: 3008, max: 3008 });
    sim.restart();
    sim.run(3000);
    expect(writesTo(sim)).toEqual(writes);
    expect(events(sim, 'alarm', 'drift')).toEqual([]);
  });

  it('restores what another master rewrote, with no false alarm from the wrong gain', () => {
    const sim = start(board);
    const before = sim.chip('u1').registers.live[HIMON_CONFIG1];
    sim.secondMaster('u1', [WRITE_CFG_REG, HIMON_CONFIG1, before & 0xf3]);
    sim.secondMaster('u1', [LOAD_CFG_REG]);
    sim.run(2500);
    expect(sim.chip('u1').registers.live[HIMON_CONFIG1]).toBe(before);
    expect(events(sim).map((event) => event.kind)).toEqual(['boot', 'drift', 'settings']);
  });

  it.each([false, true])('notices a reset (its flag cleared by another master: %s)', (cleared) => {
    const sim = start(board, { preprogrammed: false });
    const before = Array.from(sim.chip('u1').registers.live);
    sim.chip('u1').reset();
    if (cleared) sim.secondMaster('u1', [0x03], 2);
    sim.run(500);
    expect(events(sim, 'chip')[0].state).toBe('reset');
    expect(Array.from(sim.chip('u1').registers.live)).toEqual(before);
    expect(events(sim, 'alarm')).toEqual([]);
  });

  it('says why the settings of a locked chip fail', () => {
    const sim = start(board, { preprogrammed: false, protection: 'locked' });
    expect(events(sim, 'settings')).toMatchObject([{ state: 'failed', reason: 'write-protected' }]);
  });

  it('loads again if a time-out hides the record that kept the first load out', () => {
    const sim = start(board, { preprogrammed: false, busTimeoutMs: 25, settleMs: 0 });
    sim.bus().onTransfer = ({ bytes }) => {
      if (bytes[0] !== LOAD_CFG_REG) return;
      sim.triggerFault(1);
      sim.bus().onTransfer = () => ((sim.bus().onTransfer = undefined), 'timeout');
    };
    sim.run(1000);
    expect(sim.chip('u1').registers.live).toEqual(sim.chip('u1').registers.master);
  });

  it('loads registers that a restart left written but not live', () => {
    const sim = start(board, { preprogrammed: false, settleMs: 0 });
    sim.bus().onTransfer = ({ bytes }) => {
      if (bytes[0] !== LOAD_CFG_REG || sim.stats.boots > 1) return;
      sim.cutPower({ operation: 1 });
      return 'nack';
    };
    sim.run(1000);
    expect(sim.stats.boots).toBe(2);
    expect(sim.chip('u1').registers.live).toEqual(sim.chip('u1').registers.master);
  });
});

it('notices a reset that comes just before the log of a slow chip is opened', () => {
  const READ_FAULT_ENABLE = 0x74;
  const sim = start(oneChip(CORE), { readings: { accessComesLater: true } });
  sim.bus().onTransfer = ({ bytes }) => {
    if (bytes[0] !== READ_FAULT_ENABLE || !bytes[1]) return;
    sim.bus().onTransfer = undefined;
    sim.chip('u1').reset();
    sim.chip('u1').release();
    // Another master's READ_STATUS takes the chip's own flag.
    sim.after(0.3, () => sim.secondMaster('u1', [0x03], 2));
  };
  sim.run(3000);
  expect(events(sim, 'chip')[0]).toMatchObject({ state: 'reset' });
});

it('notices a reset that comes just before `status` reads an average', () => {
  const currents = 'currents: { input: { input: HIMON, shunt: 5 mOhm, nominal: 3 A } }';
  const sim = start(oneChip(currents, 'currentAveraging: 8 ms'), { settleMs: 510 });
  sim.chip('u1').reset();
  sim.chip('u1').release();
  // Another master's READ_STATUS takes the chip's own flag.
  sim.secondMaster('u1', [0x03], 2);
  sim.command('status');
  sim.run(500);
  expect(events(sim, 'chip')[0]).toMatchObject({ state: 'reset' });
});
