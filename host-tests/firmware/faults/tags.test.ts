import { describe, expect, it } from 'vitest';
import { CORE, oneChip, start } from '../rig.js';

const board = oneChip(CORE);

describe('user tags', () => {
  const tagged = oneChip(CORE, 'memory: tags');
  const rows = (sim) =>
    [...Array(16).keys()].map((row) => Buffer.from(sim.chip('u1').memory.row(row)).toString('hex'));

  it('are written as in the worked example, with no erase for a blank row', () => {
    const sim = start(tagged, { logTransfers: true });
    expect(sim.command('tag u1 write 4 01020304050607').done.ok).toBe(true);
    const sent = sim.transfers.map(({ written }) => written);
    expect(sent).toContainEqual([0x04, 0x3d, 0xe5]);
    expect(sent.filter((bytes) => [0x61, 0x62, 0x64].includes(bytes[0]))).toEqual([
      [0x62, 1, 2, 3, 4, 5, 6, 7],
      [0x64, 0x40],
    ]);
    expect(sim.command('tag u1').rows[4].raw).toBe('01020304050607');
    expect(sim.secondMaster('u1', [0x03], 2)[0] & 0x10).toBe(0);
  });

  it('keep fifteen rows when one is rewritten, and can be erased', () => {
    const sim = start(tagged, { before: (sim) => sim.chip('u1').memory.rows.fill(0xff) });
    expect(sim.command('tag u1 write 9 00000000ABCDEF').done.ok).toBe(true);
    expect(rows(sim)).toEqual(Array(16).fill('ffffffffffffff').with(9, '00000000abcdef'));
    expect(sim.command('tag u1 erase').done.ok).toBe(true);
    expect(rows(sim)).toEqual(Array(16).fill('00000000000000'));
  });

  it('are left alone when the flash cannot hold a copy', () => {
    const sim = start(tagged, { before: (sim) => sim.chip('u1').memory.rows.fill(1) });
    sim.flash.onOperation = ({ kind }) => (kind === 'write' ? 'silent' : undefined);
    expect(sim.command('tag u1 write 0 00000000000002').done.error).toBe('no-journal');
    expect(sim.chip('u1').erases).toBe(0);
  });

  it.each([
    ['tag u1 write 16 01020304050607', 'bad-number'],
    ['tag u1 write 1 0102', 'bad-number'],
    ['tag u1 write 1 0102030405060g', 'bad-number'],
    ['tag u1 erase 3', 'usage'],
    ['volatile u1', 'wrong-mode'],
  ])('refuse "%s"', (command, error) => {
    expect(start(tagged).command(command).done.error).toBe(error);
  });

  it('are refused on a chip that keeps a fault log', () => {
    expect(start(board).command('tag u1').done.error).toBe('wrong-mode');
  });
});

describe('a tag rewrite that meets trouble', () => {
  const tagged = oneChip(CORE, 'memory: tags');
  const filled = () => start(tagged, { before: (sim) => sim.chip('u1').memory.rows.fill(0x11) });
  const others = (sim) => new Set(sim.chip('u1').memory.rows.subarray(7));

  it('takes no ignored read for a row, whenever the chip is reset', () => {
    for (let delayMs = 2; delayMs < 60; delayMs += 0.37) {
      const sim = filled();
      sim.after(delayMs, () => sim.chip('u1').reset());
      sim.command('tag u1 write 0 00000000000002');
      sim.run(500);
      expect(others(sim)).toEqual(new Set([0x11]));
    }
  });

  it('takes no junk status for the end of an erase', () => {
    const sim = start(tagged, { eraseMs: 400 });
    sim.chip('u1').memory.rows.fill(0x11);
    let polls = 0;
    sim.bus().onTransfer = ({ bytes }) =>
      bytes[0] === 0x03 && sim.chip('u1').memory.erasing && ++polls % 4 === 1 ? 'junk' : undefined;
    expect(sim.command('tag u1 write 0 00000000000002').done.ok).toBe(true);
    expect([polls > 100, sim.chip('u1').erases]).toEqual([true, 1]);
  });

  it('stops erasing an EEPROM that fails, and keeps the rows for another try', () => {
    const sim = filled();
    sim.chip('u1').memory.eraseFails = true;
    expect(sim.command('tag u1 write 0 00000000000002').done.error).toBe('not-written');
    const erases = sim.chip('u1').erases;
    sim.run(30_000);
    expect(sim.chip('u1').erases).toBe(erases);
    expect(sim.command('tag u1').rows[0].raw).toBe('00000000000002');
    sim.chip('u1').memory.eraseFails = false;
    expect(sim.command('tag u1 write 0 00000000000003').done.ok).toBe(true);
    expect([sim.chip('u1').memory.rows[6], others(sim)]).toEqual([3, new Set([0x11])]);
  });
});
