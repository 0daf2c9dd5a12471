import { readFileSync } from 'node:fs';
import { crc32, gunzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { compileBoard } from '../../tools/board/compile.js';
import { CORE, chipRaws, events, journalRaws, listed, oneChip, start } from '../firmware/rig.js';

const board = oneChip(CORE + '  aux: { input: VMON2, nominal: 1.8 V, under: 5 % }');
const fixture = (name) => readFileSync(new URL(`../fixtures/${name}`, import.meta.url));

/** The format as docs/journal-internals.md gives it, read with nothing from the firmware. */
function entriesIn(image) {
  const bytes = Buffer.from(image);
  const entries = [];
  for (let at = 0; at + 20 <= bytes.length; at += 4) {
    const end = at + 16 + bytes.readUInt16LE(at + 2);
    if (bytes[at] !== 0xa5 || bytes[at + 1] >> 4 !== 1 || end + 4 > bytes.length) continue;
    if (crc32(bytes.subarray(at, end)) !== bytes.readUInt32LE(end)) continue;
    const line = bytes
      .toString('ascii', at + 16, end)
      .split('\n')[1]
      .trim();
    entries.push({ at, end, serial: bytes.readUInt32LE(at + 4), line: line && JSON.parse(line) });
  }
  return entries.sort((a, b) => a.serial - b.serial);
}

const linesIn = (image, type) =>
  entriesIn(image)
    .map((entry) => entry.line)
    .filter((line) => line.type === type);

function flap(sim, times, gapMs = 25) {
  for (let i = 0; i < times; i++) {
    sim.rail('aux').force(1500);
    sim.run(gapMs);
    sim.rail('aux').release();
    sim.run(gapMs);
  }
}

function faults(sim, count) {
  for (let i = 0; i < count; i++) {
    sim.triggerFault(i & 0xff);
    sim.run(130);
  }
}

describe('format version 1', () => {
  const image = gunzipSync(fixture('journal-v1.bin.gz'));
  const expected = JSON.parse(fixture('journal-v1.json'));

  it('opens whole, with its lines and its saved state', () => {
    const sim = start(compileBoard(fixture('board-v1.yaml').toString()), {
      flash: { image },
      before: (sim) =>
        expected.chipRows.forEach((raw) => sim.chip('u1').memory.preload(Buffer.from(raw, 'hex'))),
    });
    expect(listed(sim, 'faults')).toEqual(expected.records);
    expect(listed(sim, 'snapshots')).toEqual(expected.snapshots);
    const all = listed(sim, 'events');
    expect(all.slice(0, expected.events.length)).toEqual(expected.events);
    expect(all[expected.events.length]).toMatchObject({ kind: 'boot', boot: expected.boots + 1 });
    expect(sim.command('power').rows).toMatchObject([{ type: 'latch', name: 'aux' }]);
  });

  it('is what the firmware writes today', () => {
    const sim = start(board);
    flap(sim, 2);
    faults(sim, 40);
    expect(linesIn(sim.flash.bytes, 'record')).toEqual(listed(sim, 'faults'));
    expect(linesIn(sim.flash.bytes, 'event')).toEqual(listed(sim, 'events'));
    expect(linesIn(sim.flash.bytes, 'snapshot')).toHaveLength(2);
  });

  it('keeps every intact entry through any damage, and goes on', () => {
    const damage = fc.record({
      at: fc.nat(image.length - 1).map((at) => at % (6 * 4096)),
      bytes: fc.oneof(
        fc.uint8Array({ minLength: 1, maxLength: 600 }),
        fc
          .tuple(fc.constantFrom(0, 0xff, 0xa5), fc.nat(5000))
          .map(([byte, n]) => Buffer.alloc(n, byte)),
      ),
    });
    const property = fc.property(fc.array(damage, { minLength: 1, maxLength: 12 }), (wounds) => {
      const damaged = Buffer.from(image);
      for (const { at, bytes } of wounds) damaged.set(bytes, at);
      const sim = start(board, { flash: { image: damaged } });
      faults(sim, 2);
      sim.restart();
      const records = listed(sim, 'faults');
      expect(records.slice(0, -2)).toEqual(linesIn(damaged, 'record'));
      expect(records.slice(-2).map((record) => record.raw)).toEqual(chipRaws(sim));
      const intact = linesIn(damaged, 'event');
      const all = listed(sim, 'events');
      expect(all.slice(0, intact.length)).toEqual(intact);
      expect(all[intact.length].seq).toBeGreaterThan(intact.at(-1)?.seq ?? 0);
      expect(events(sim, 'task')).toEqual([]);
    });
    fc.assert(property, { seed: 3, numRuns: 40 });
  });
});

describe('the journal', () => {
  it.each([
    [
      'random bytes',
      fc.sample(fc.uint8Array({ minLength: 65_536, maxLength: 65_536 }), {
        seed: 1,
        numRuns: 1,
      })[0],
    ],
    ['zeros', Buffer.alloc(65_536)],
    ['headers with no entry', Buffer.alloc(65_536, Buffer.from([0xa5, 0x11, 0x00, 0x04]))],
  ])('starts cleanly on a flash full of %s', (_, image) => {
    const sim = start(board, { flash: { image } });
    sim.runUntil(() => events(sim).length > 0, 10_000);
    faults(sim, 3);
    sim.run(2000);
    expect(journalRaws(sim)).toEqual(chipRaws(sim));
    expect(listed(sim, 'events')).toMatchObject([{ seq: 1, boot: 1, kind: 'boot' }]);
  });

  it('steps over bad pages', () => {
    const sim = start(board, {
      before: (sim) => [0, 2, 3].forEach((p) => sim.flash.badPages.add(p)),
    });
    faults(sim, 80);
    sim.restart();
    expect(journalRaws(sim)).toEqual(chipRaws(sim));
  });

  it('turns over its ring evenly, erasing ahead of need, and keeps the newest records', () => {
    const sim = start(board);
    faults(sim, 1200);
    sim.restart();
    const raws = journalRaws(sim);
    expect(raws.length).toBeGreaterThan(200);
    expect(raws).toEqual(chipRaws(sim).slice(-raws.length));
    expect(Math.max(...sim.flash.wear)).toBeLessThanOrEqual(6);
    expect(listed(sim, 'events').length).toBeGreaterThan(0);
  });

  it('does not wipe itself looking for a page when writes stop working', () => {
    const sim = start(board);
    faults(sim, 500);
    const before = linesIn(sim.flash.bytes, 'record').length;
    sim.flash.onOperation = ({ kind }) => (kind === 'write' ? 'silent' : undefined);
    faults(sim, 5);
    sim.run(60_000);
    expect(linesIn(sim.flash.bytes, 'record').length).toBeGreaterThan(before - 3 * 32);
  });

  it('gives up no page for a flash that is dead for a few seconds', () => {
    const sim = start(board);
    faults(sim, 60);
    sim.flash.onOperation = ({ kind }) => (kind === 'write' ? 'silent' : undefined);
    faults(sim, 4);
    sim.run(5000);
    sim.flash.onOperation = undefined;
    sim.run(10_000);
    expect(journalRaws(sim)).toEqual(chipRaws(sim));
  });

  it('collapses a flapping rail into counts, keeping the first cause and the records', () => {
    const sim = start(board);
    faults(sim, 2);
    flap(sim, 2000);
    expect(events(sim, 'alarm')).toHaveLength(2000);
    const stored = listed(sim, 'events');
    const alarms = stored.filter((event) => event.kind === 'alarm');
    expect(alarms[0]).toEqual(events(sim, 'alarm')[0]);
    expect(alarms.reduce((sum, event) => sum + (event.count ?? 1), 0)).toBe(2000);
    expect(stored.length).toBeLessThan(20);
    expect(stored.at(-1).kind).toBe('clear');
    expect([sim.flash.erases, journalRaws(sim).length]).toEqual([0, 2]);
  });

  it('gives no seq twice over a restart, not even that of a repeat', () => {
    const sim = start(board);
    flap(sim, 8);
    sim.restart();
    sim.run(100);
    const seqs = events(sim).map((event) => event.seq);
    expect(events(sim).some((event) => event.repeat)).toBe(true);
    expect(seqs).toEqual([...new Set(seqs)].sort((a, b) => a - b));
  });

  it('lets no number of events push out a fault record', () => {
    const sim = start(board);
    faults(sim, 40);
    for (let boot = 0; boot < 150; boot++) {
      sim.restart();
      flap(sim, 3, 40);
    }
    expect(sim.flash.erases).toBeGreaterThan(16);
    expect(journalRaws(sim)).toEqual(chipRaws(sim));
  });

  it('lists only what came after a seq', () => {
    const sim = start(board);
    faults(sim, 3);
    const [first, ...rest] = listed(sim, 'faults');
    expect(listed(sim, `faults ${first.seq}`)).toEqual(rest);
    expect(sim.command('faults x').done.error).toBe('bad-number');
  });

  it.each([
    ['too small', { flash: { pageCount: 2 } }],
    ['throwing', { before: (sim) => (sim.flash.onOperation = () => JSON.parse('')) }],
  ])('still raises alarms, and erases no log, on a flash that is %s', (_, options) => {
    const sim = start(board, options);
    faults(sim, 14);
    flap(sim, 1);
    expect(events(sim, 'alarm')).toMatchObject([{ name: 'aux', stored: false }]);
    expect(sim.chip('u1').erases).toBe(0);
  });

  it('works on small pages', () => {
    const sim = start(board, { flash: { pageCount: 32, pageBytes: 1024 } });
    flap(sim, 1);
    faults(sim, 40);
    sim.restart();
    expect(journalRaws(sim)).toEqual(chipRaws(sim));
  });
});
