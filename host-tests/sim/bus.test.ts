import { describe, expect, it } from 'vitest';
import { bench } from './bench.js';

const SET_OUTPUT = Uint8Array.of(0x51, 0x70, 0x08);

describe('the bus', () => {
  it('charges 38 bit times for a select, 57 for a burst of two, and 11 for a NACK', () => {
    const { sim, at, write, read } = bench({ logTransfers: true });
    write(0x51, 0x00, 0x00);
    read([0x52, 0x01], 2);
    expect(at(0x67).write(0x02)).toBe(1);
    expect(sim.transfers.map(({ startUs, endUs }) => (endUs - startUs) / 2.5)).toEqual([
      38, 57, 11,
    ]);
    expect(sim.transfers[1]).toMatchObject({ address: 0x60, written: [0x52, 0x01], status: 0 });
  });

  it('samples the chip as each byte is on the wire', () => {
    const { sim, chip, read } = bench();
    // The first data byte starts after 38 bit times, and the second after 47.
    sim.after(0.105, () => (chip.eeprom[0x70] = chip.eeprom[0x71] = 0xaa));
    expect(read([0x25, 0x70], 2)).toEqual([0x00, 0xaa]);
  });

  it.each([
    ['nack', 1, 0],
    ['timeout', 2, 0],
    ['ones', 0, 0],
    ['junk', 0, 0],
    ['garbled', 0, 8],
    ['lost-ack', 1, 8],
    ['cut-short', 1, 0],
  ] as const)('under the fault %s gives status %i and leaves %i', (fault, status, control) => {
    const { sim, bus, read, rules } = bench();
    sim.bus().failNext(fault);
    expect(bus().write(0x60, SET_OUTPUT)).toBe(status);
    expect([read([0x52, 0x70], 1), rules()]).toEqual([[control], []]);
  });

  it('returns all ones, or junk, as if nothing were wrong', () => {
    const { sim, read } = bench();
    const truth = read([0x34], 8);
    sim.bus().onTransfer = ({ readLength }) => (readLength === 3 ? 'ones' : 'junk');
    expect(read([0x34], 3)).toEqual([0xff, 0xff, 0xff]);
    expect(read([0x34], 8)).not.toEqual(truth);
  });

  it('times out while stuck, until it is cleared or its time is up', () => {
    const { sim, bus, write } = bench();
    sim.bus().stick();
    expect([write(0x05), sim.nowUs]).toEqual([2, 25_000]);
    bus().recover();
    expect(write(0x05)).toBe(0);
    sim.bus().stick(40);
    bus().recover();
    expect([write(0x05), write(0x05), write(0x05)]).toEqual([2, 2, 0]);
  });

  it('gets no answer from a chip that has vanished, or on the wrong pins', () => {
    const { sim, chip, write } = bench();
    chip.vanish();
    expect(write(0x05)).toBe(1);
    chip.reappear();
    expect(write(0x05)).toBe(0);
    expect(sim.hal.openBus({ sda: 22, scl: 21, hz: 100_000 }).write(0x60, SET_OUTPUT)).toBe(1);
  });

  it('lets the second master in between two transfers, but never into one', () => {
    const { sim, write, read } = bench({ logTransfers: true });
    sim.after(0.03, () => sim.moveMultiplexer('u1', 0x04));
    write(0x51, 0x00, 0x00);
    expect(sim.transfers.map(({ startUs, foreign }) => [startUs, foreign])).toEqual([
      [0, false],
      [95, true],
    ]);
    expect(read([0x52, 0x00], 1)).toEqual([0x04]);
    sim.bus().onTransfer = () => sim.moveMultiplexer('u1', 0x89);
    expect(read([0x52, 0x00], 1)).toEqual([0x89]);
  });
});
