import { expect, it } from 'vitest';
import { READING_NAMES, allReadings } from '../../../hal/sim/index.js';
import { CORE, chipRaws, events, journalRaws, oneChip, reading, start } from '../rig.js';

const board = oneChip(CORE);
/** These change only how the host decodes, or what a board without manual mode never meets. */
const UNSEEN = [
  'diodeSignsReversed',
  'recordHimonFirst',
  'fastSourcesReversed',
  'manualOffsetBinary',
];
const SEEN = READING_NAMES.filter((name) => !UNSEEN.includes(name));

it('measures, moves rails and harvests rightly under every reading of the data sheet', () => {
  const all = allReadings(SEEN);
  expect(all).toHaveLength(512);
  all.forEach((chosen, turn) => {
    const readings = {
      ...chosen,
      ...Object.fromEntries(UNSEEN.map((name, bit) => [name, !!((turn * 7) & (32 << bit))])),
    };
    const what = JSON.stringify(readings);
    const sim = start(board, { readings, hiddenEepromByte: turn % 3 ? 0xff : 0, settleMs: 80 });
    const chip = sim.chip('u1');
    expect(reading(sim, 'core'), what).toMatchObject({ state: 'ok', millivolts: 1000 });
    for (const millivolts of [940, 1060]) {
      expect(sim.command(`vid core ${millivolts}mV`).done.ok, what).toBe(true);
      sim.secondMaster('u1', [0x35]);
      expect(sim.setpointMillivolts('core'), what).toBe(millivolts);
      expect(Math.abs(sim.rail('core').millivolts - millivolts)).toBeLessThanOrEqual(4);
    }
    expect(chip.flips).toEqual([]);
    while (chip.records.length < 14 && sim.nowUs < 5e6) {
      sim.triggerFault(chip.records.length >> 1);
      sim.run(130);
    }
    expect(events(sim, 'alarm', 'drift', 'trim', 'chip'), what).toEqual([]);
    expect(chip.records, what).toHaveLength(14);
    expect(journalRaws(sim), what).toEqual(chipRaws(sim));
    expect([chip.erases, chip.armed, chip.programming], what).toEqual([1, true, false]);
  });
});
