// The harvester with a chip's driver, a scheduler and a journal that is a list. There is no monitor.
import { describe, expect, it } from 'vitest';
import { openChips } from '../../../firmware/asc/open.js';
import { createHarvester } from '../../../firmware/faults/harvester.js';
import { createScheduler } from '../../../firmware/scheduler/scheduler.js';
import { createSimulation } from '../../../hal/sim/index.js';
import { CORE, chipRaws, oneChip } from '../rig.js';

const board = oneChip(CORE);

function harvesterAlone({ rows, flashWorks = true }) {
  const sim = createSimulation(board);
  const stored = [];
  const journal = {
    isMounted: () => true,
    recallWithRecords: () => undefined,
    assume() {},
    report() {},
    store(_key, _cursor, record, onDone) {
      if (record && flashWorks) stored.push(record.raw);
      sim.after(1, () => onDone(flashWorks));
    },
  };
  for (let row = 0; row < rows; row++)
    sim.chip('u1').memory.preload([row >> 1, 0x80, 0, 0, 0x15, 0x55, 0x05]);
  sim.boot((hal) => {
    const scheduler = createScheduler(hal);
    const chips = openChips(hal, board.tables, () => {});
    Object.assign(chips[0], { online: true, usable: true, state: 'ready' });
    createHarvester({ chips, storage: hal, journal, scheduler });
    scheduler.start((_, error) => stored.push(error));
  });
  sim.run(500);
  return { sim, stored, chip: sim.chip('u1') };
}

describe('the harvester, alone', () => {
  it('stores each row once, equal ones too, and leaves the chip recording', () => {
    const { sim, stored, chip } = harvesterAlone({ rows: 4 });
    expect(stored).toEqual(chipRaws(sim));
    expect([stored.length, chip.erases, chip.armed]).toEqual([4, 0, true]);
  });

  it('erases a log that is nearly full, once its rows are stored', () => {
    const { stored, chip } = harvesterAlone({ rows: 12 });
    expect([stored.length, chip.erases, chip.armed]).toEqual([12, 1, true]);
  });

  it('erases nothing that the journal has not taken', () => {
    const { chip } = harvesterAlone({ rows: 16, flashWorks: false });
    expect([chip.erases, chip.memory.used]).toEqual([0, 16]);
  });
});
