import { expect, it } from 'vitest';
import { CORE, journalRaws, oneChip, start } from '../firmware/rig.js';

const PAGE_BYTES = 1024;
const RECORDS = 11;

it('gives up no records while some pages fail to erase and others to write, for a few seconds', () => {
  const sim = start(oneChip(CORE), {
    flash: { pageCount: 8, pageBytes: PAGE_BYTES, image: new Uint8Array(8 * PAGE_BYTES) },
    before(sim) {
      sim.flash.onOperation = ({ kind, offset }) => {
        const failing = { erase: [1, 2, 3], write: [5, 7] }[kind];
        return failing?.includes(Math.floor(offset / PAGE_BYTES)) ? 'silent' : undefined;
      };
    },
  });
  for (let i = 0; i < RECORDS; i++) {
    sim.triggerFault(i);
    sim.run(130);
  }
  sim.flash.onOperation = undefined;
  sim.run(20_000);
  expect(journalRaws(sim)).toHaveLength(RECORDS);
});
