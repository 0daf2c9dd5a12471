import { describe, expect, it } from 'vitest';
import { bench } from './bench.js';

describe('a STOP', () => {
  it('makes the chip forget its instruction', () => {
    const { bus, write, rules, sim } = bench({ logTransfers: true });
    const into = new Uint8Array(1);
    expect([write(0x02), bus().read(0x60, into), into[0]]).toEqual([0, 0, 0xff]);
    expect(sim.transfers[1].endUs - sim.transfers[1].startUs).toBe(20 * 2.5);
    expect(rules()).toEqual(['malformed-instruction']);
    expect(bus().read(0x67, into)).toBe(1);
  });

  it('leaves the register pointer where it was', () => {
    const { write, read, rules } = bench();
    write(0x51, 0x80);
    // 42 degrees, in quarters, from bit 5 of the low byte.
    expect([read([0x52], 2), rules()]).toEqual([[0x15, 0x00], []]);
  });

  it('comes ahead of each read on a faulty controller, until its fall-back is on', () => {
    const bus = bench({ stopsBeforeRead: true }).bus();
    const identify = (address: number) => {
      const into = new Uint8Array(1);
      return [bus.writeRead(address, Uint8Array.of(0x02), into), into[0]];
    };
    expect([identify(0x60), identify(0x67)[0]]).toEqual([[0, 0xff], 1]);
    bus.fallBack!(true);
    expect([...identify(0x60), ...identify(0x67)]).toEqual([0, 0x88, 0, 0xff]);
  });
});

describe('readings 10 to 13', () => {
  it('keep ACTIVE set beside DONE', () => {
    const { convert, read } = bench({ readings: { activeStaysSet: true } });
    expect([convert(0x00), read([0x52, 0x01], 1)[0] & 7]).toEqual([500, 0b011]);
  });

  it('grant access later, and start the wait again after a cancel', () => {
    const { sim, read, rules } = bench({ readings: { accessComesLater: true }, accessMs: 10 });
    const ask = (key: number, afterMs: number) => (sim.run(afterMs), read([0x74, key], 1)[0]);
    expect([ask(0xac, 0), ask(0xac, 8), ask(0, 0), ask(0xac, 0), ask(0xac, 8)]).toEqual(
      Array(5).fill(0xc0),
    );
    read([0x76], 7);
    expect(rules()).toEqual(['read-not-enabled']);
    expect(ask(0xac, 2)).toBe(0xf0);
  });

  it('re-arm later, and record nothing until then', () => {
    const { sim, chip, read } = bench({ readings: { accessComesLater: true }, accessMs: 10 });
    const ask = (key: number, afterMs: number) => (sim.run(afterMs), read([0x74, key], 1)[0]);
    ask(0xac, 0);
    expect([ask(0, 10), ask(0, 9), chip.armed, chip.fpga.trigger()]).toEqual([
      0xf0,
      0xf0,
      false,
      false,
    ]);
    expect([ask(0, 1), chip.armed, chip.fpga.trigger()]).toEqual([0x30, true, true]);
    expect(chip.recordingOff[0].toUs).toBeGreaterThan(20_000);
  });

  it.each([0x00, 0xff] as const)('hide the EEPROM behind %i in user mode', (hiddenEepromByte) => {
    const { write, read } = bench({
      readings: { eepromNeedsProgramming: true },
      hiddenEepromByte,
      chips: { u1: { signature: [0x12, 0x34] } },
    });
    expect(read([0x25, 0x70], 2)).toEqual([hiddenEepromByte, hiddenEepromByte]);
    write(0x04, 0x3d, 0xe5);
    expect(read([0x25, 0x70], 2)).toEqual([0x12, 0x34]);
  });

  it('put the count in the first status byte', () => {
    const { sim, read } = bench({ readings: { countInFirstByte: true } });
    sim.triggerFault();
    sim.run(20);
    expect([...read([0x03], 2), ...read([0x03], 2)]).toEqual([0x01, 0x64, 0x01, 0x60]);
  });
});

describe('what the FPGA design or a bad programming leaves behind', () => {
  it('shows in the status', () => {
    expect(bench({ configDone: false }).read([0x03], 1)).toEqual([0x24]);
    expect(bench({ dualBootCrcError: true }).read([0x03], 1)).toEqual([0xe4]);
  });

  it("gives HIMON the FPGA's gain and trip point only with HI_T set", () => {
    const seen = [false, true].map((himonFromFpga) => {
      const { chip, convert, read } = bench({ himonFromFpga });
      chip.fpga.selectHimonTrip(1, 2);
      return [read([0x33, 0x60], 1)[0], convert(0x13), chip.tripPoint('HIMON', 'A').rising];
    });
    // 3 A over 5 milliohms, at gains of 50 and 25.
    expect(seen).toEqual([
      [0x00, 375, 39],
      [0x40, 188, 40.5],
    ]);
  });

  it("records the flip when a write resets a temperature's comparator", () => {
    const { sim, chip, write, read } = bench();
    write(0x31, 0x3e, read([0x33, 0x3e], 1)[0]);
    sim.run(50);
    expect(chip.flips).toMatchObject([
      { name: 'asic', comparator: 'B', high: false },
      { name: 'asic', comparator: 'B', high: true },
    ]);
  });
});
