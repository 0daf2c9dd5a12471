// The harvester with a chip's driver, a scheduler and a journal that is a list. There is no monitor.
import { describe, expect, it } from 'vitest';
import { drop } from '../../../firmware/asc/chip.js';
import { openChips } from '../../../firmware/asc/open.js';
import { UT_EN } from '../../../firmware/asc/registers.js';
import { createHarvester } from '../../../firmware/faults/harvester.js';
import { AT_ONCE, createScheduler } from '../../../firmware/scheduler/scheduler.js';
import { createSimulation } from '../../../hal/sim/index.js';
import { CORE, chipRaws, longestWindowUs, oneChip } from '../rig.js';

const board = oneChip(CORE);

function harvesterAlone({
  on = board,
  rows,
  flashWorks = true,
  storeMs = 1,
  rivals = 0,
  ...options
}) {
  const sim = createSimulation(on, options);
  let driver;
  let harvester;
  const saved = new Map();
  const stored = [];
  const journal = {
    isMounted: () => true,
    isSaved: () => true,
    recall: ({ text }) => saved.get(text),
    remember: ({ text }, value) => saved.set(text, value),
    recallWithRecords: () => undefined,
    assume() {},
    report() {},
    store(_key, _cursor, record, onDone) {
      if (record && flashWorks) stored.push(record.raw);
      sim.after(storeMs, () => onDone(flashWorks));
    },
  };
  for (let row = 0; row < rows; row++)
    sim.chip('u1').memory.preload([row >> 1, 0x80, 0, 0, 0x15, 0x55, 0x05]);
  sim.boot((hal) => {
    const scheduler = createScheduler(hal);
    const chips = openChips(hal, on.tables, () => {});
    driver = Object.assign(chips[0], { online: true, usable: true, state: 'ready' });
    if (sim.chip('u1').holdsTags) driver.mode = UT_EN;
    harvester = createHarvester({ chips, storage: hal, journal, scheduler });
    // Each is always due, and takes 30 ms: a long step on a slow bus, and the scan's share after it.
    for (let rival = 0; rival < rivals; rival++) {
      const step = () => (sim.spend(30_000), AT_ONCE);
      scheduler.add({ name: 'rival', priority: 0, deadlineUs: 1000, step });
    }
    scheduler.start((_, error) => stored.push(error));
  });
  sim.run(500);
  return { sim, stored, driver, harvester, chip: sim.chip('u1') };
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

  it('writes the newer tags if they are asked for just as it has begun on others', () => {
    const on = oneChip(CORE, 'memory: tags');
    const { sim, driver, harvester, chip } = harvesterAlone({ on, rows: 0 });
    harvester.writeTags(driver, '11'.repeat(112));
    sim.runUntil(harvester.isBusy, 100);
    const outcome = harvester.writeTags(driver, '22'.repeat(112));
    sim.runUntil(outcome, 3000);
    expect([outcome(), new Set(chip.memory.rows)]).toEqual([{}, new Set([0x22])]);
  });

  it('erases nothing that the journal has not taken', () => {
    const { chip } = harvesterAlone({ rows: 16, flashWorks: false });
    expect([chip.erases, chip.memory.used]).toEqual([0, 16]);
  });

  it('ends an erase within 250 ms, when it and the journal wait long for their turns', () => {
    const { sim, chip } = harvesterAlone({ rows: 12, storeMs: 150, rivals: 4 });
    sim.run(10_000);
    expect([chip.erases, chip.armed]).toEqual([1, true]);
    expect(longestWindowUs(chip)).toBeLessThan(250_000);
  });

  it.each([
    ['reset', true],
    ['bus-stuck', false],
  ])('takes back its request for a log from a chip dropped as %s: %s', (state, armed) => {
    const { sim, driver, chip } = harvesterAlone({ rows: 0, readings: { accessComesLater: true } });
    expect(sim.runUntil(() => !chip.armed, 3000)).toBe(true);
    drop(driver, state);
    sim.run(25);
    expect(chip.armed).toBe(armed);
  });
});
