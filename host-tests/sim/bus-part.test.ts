import { describe, expect, it } from 'vitest';
import type { PartModel, PartOptions } from '../../hal/sim/index.js';
import { bench } from './bench.js';

const ADDRESS = 0x40;
const BIT_US = 2.5;

function attached(options?: PartOptions, more?: PartModel) {
  const { sim } = bench({ logTransfers: true });
  const heard: (number[] | 'reset')[] = [];
  const model: PartModel = {
    write: (bytes) => heard.push([...bytes]) > 0 && bytes[0] !== 0xee,
    read: ([command]) => (command === 0x8c ? [0x12, 0x34] : undefined),
    reset: () => heard.push('reset'),
    ...more,
  };
  const part = sim.attach('main', ADDRESS, model, options);
  const bus = sim.hal.openBus({ sda: 21, scl: 22, hz: 400_000 });
  const write = (...bytes: number[]) => bus.write(ADDRESS, Uint8Array.from(bytes));
  const read = (command: number, length: number, address = ADDRESS) => {
    const into = new Uint8Array(length);
    return bus.writeRead(address, Uint8Array.of(command), into) || [...into];
  };
  const tookUs = () => sim.transfers.map(({ startUs, endUs }) => endUs - startUs);
  return { sim, part, bus, heard, write, read, tookUs };
}

describe("a user's model of another part", () => {
  it('hears writes and answers reads, at nine bit times a byte', () => {
    const { heard, write, read, tookUs } = attached();
    expect(write(0x21, 1, 2)).toBe(0);
    expect(read(0x8c, 2)).toEqual([0x12, 0x34]);
    expect(heard).toEqual([[0x21, 1, 2]]);
    expect(tookUs()).toEqual([38 * BIT_US, 48 * BIT_US]);
  });

  it('can refuse a transfer, and leaves the line high past the end of its answer', () => {
    const { write, read } = attached();
    expect([write(0xee), read(0x00, 1), read(0x8c, 3)]).toEqual([1, 1, [0x12, 0x34, 0xff]]);
  });

  it('adds its clock stretching to each transfer', () => {
    const { write, tookUs } = attached({ stretchMs: 3 });
    expect(write(0x03)).toBe(0);
    expect(tookUs()).toEqual([3000 + 20 * BIT_US]);
  });

  it("keeps the chips off the bus past the driver's time-out, however the bus is cleared", () => {
    const { sim, bus, heard, write, read } = attached({ stretchMs: 80 });
    expect(write(0x03)).toBe(2);
    bus.recover();
    expect(read(0x02, 1, 0x60)).toBe(2);
    sim.run(30);
    expect(read(0x02, 1, 0x60)).toEqual([0x88]);
    expect(heard).toEqual([]);
  });

  it("meets the bus's faults: a write whose acknowledge is lost acts, and one cut short is partial", () => {
    const { sim, heard, write } = attached();
    sim.bus().failNext('lost-ack');
    sim.bus().failNext('cut-short');
    expect([write(1, 2, 3), write(1, 2, 3)]).toEqual([1, 1]);
    expect(heard[0]).toEqual([1, 2, 3]);
    expect(heard[1].length).toBeLessThan(3);
  });

  it('is silent while it is gone or its rail is down, and is reset by a loss of power only', () => {
    const { sim, part, heard, write } = attached({ poweredBy: 'aux' });
    part.vanish();
    expect(write(1)).toBe(1);
    part.reappear();
    sim.rail('aux').force(0);
    expect(write(2)).toBe(1);
    sim.rail('aux').release();
    expect(write(3)).toBe(0);
    sim.restart();
    expect(heard).toEqual(['reset', [3]]);
    sim.powerCycle();
    expect(heard).toEqual(['reset', [3], 'reset']);
  });

  it('fails the test when it throws or returns no bytes, where firmware would swallow that', () => {
    const { sim, read } = attached({}, { read: () => [256] });
    expect(read(0x8c, 1)).toBe(1);
    expect(() => sim.run(1)).toThrow(/part at 0x40 on main .* 256, which is not a byte/);
  });

  it('is refused at an address that is taken or has eight bits', () => {
    const { sim } = attached();
    const model = { read: () => [0] };
    expect(() => sim.attach('main', 0x60, model)).toThrow('u1 has that address');
    expect(() => sim.attach('main', ADDRESS, model)).toThrow('another model has');
    expect(() => sim.attach('main', 0x80, model)).toThrow('7-bit address');
  });
});
