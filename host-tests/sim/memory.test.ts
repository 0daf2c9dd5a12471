import { describe, expect, it } from 'vitest';
import { bench } from './bench.js';

const ENABLE_PROG = [0x04, 0x3d, 0xe5];
const OPEN = [0x74, 0xac];
const REARM = [0x74, 0x00];
/** Table 14 for the healthy bench, after the user byte. */
const HEALTHY = [0x80, 0x00, 0x10, 0x04, 0x15, 0x55];

function logged(count, options = {}) {
  const made = bench(options);
  for (let user = 1; user <= count; user++) {
    made.sim.triggerFault(user);
    made.sim.run(15);
  }
  return made;
}

describe('the fault log', () => {
  it("goes through the data sheet's readout example", () => {
    const { chip, read, rules } = logged(2);
    expect(read(OPEN, 1)).toEqual([0xf0]);
    expect(read([0x03], 2)[1]).toBe(2);
    expect(read([0x76], 21)).toEqual([1, ...HEALTHY, 2, ...HEALTHY, 0, 0, 0, 0, 0, 0, 0]);
    expect(read([0x75, 0x10], 7)).toEqual([2, ...HEALTHY]);
    expect(read([0x73], 7)).toEqual([2, ...HEALTHY]);
    expect(read(REARM, 1)).toEqual([0x30]);
    expect(chip.records.map((record) => record.raw)).toEqual(['01800010041555', '02800010041555']);
    expect([chip.recordingOff.length, chip.armed, rules()]).toEqual([1, true, []]);
  });

  it("goes through the data sheet's erase example, and records nothing until it ends", () => {
    const { sim, chip, write, read, rules } = logged(3, { eraseMs: 30 });
    write(...ENABLE_PROG);
    read(OPEN, 1);
    write(0x71);
    expect([read(REARM, 1), read([0x03], 2)]).toEqual([[0x00], [0x75, 0x43]]);
    write(0x05);
    sim.triggerFault();
    sim.run(30);
    expect([read(REARM, 1), read([0x03], 2)]).toEqual([[0x30], [0x60, 0x00]]);
    expect([chip.erases, chip.missedTriggers[0].reason, rules()]).toEqual([1, 'erasing', []]);
    expect(chip.recordingOff[0].toUs! - chip.recordingOff[0].fromUs).toBeGreaterThan(30_000);
    expect(chip.memory.rows.every((byte) => byte === 0)).toBe(true);
  });

  it('makes a reader wait for a record in progress, as in Table 82', () => {
    const { sim, read, monitor } = bench();
    sim.triggerFault();
    expect([read(OPEN, 1), read([0x03], 2)[1], monitor(0)]).toEqual([[0xc0], 0xa0, 0x25]);
    sim.run(15);
    expect(read(OPEN, 1)).toEqual([0xf0]);
  });

  it('misses triggers while it is read, busy, full or in safe state', () => {
    const { sim, chip, read, monitor } = logged(15);
    read(OPEN, 1);
    sim.restart();
    sim.triggerFault();
    read(REARM, 1);
    sim.triggerFault();
    sim.triggerFault();
    sim.run(15);
    sim.triggerFault();
    expect(monitor(0)).toBe(0x45);
    chip.enterSafeState();
    sim.triggerFault();
    expect(read(OPEN, 1)).toEqual([0x00]);
    expect(chip.missedTriggers.map((each) => each.reason)).toEqual([
      'reading',
      'busy',
      'full',
      'safe-state',
    ]);
  });

  it.each([
    [false, false, [0x00, 0x01, 0x05, 0x10]],
    [false, true, [0x00, 0x00, 0x04, 0x1f]],
    [true, false, [0x00, 0x10, 0x50, 0x08]],
    [true, true, [0x00, 0x00, 0x40, 0xf8]],
  ])('counts with high bits %s and last row %s', (countInHighBits, countIsLastRow, expected) => {
    const readings = { countInHighBits, countIsLastRow };
    const status = (count) => logged(count, { readings }).read([0x03], 2)[1];
    expect([0, 1, 5, 16].map(status)).toEqual(expected);
  });

  it('moves its busy flags with the count, and can read 0x00 when re-armed', () => {
    const { sim, read } = bench({ readings: { countInHighBits: true, rearmReadsZero: true } });
    expect(read(REARM, 1)).toEqual([0x00]);
    sim.triggerFault();
    expect(read([0x03], 2)[1]).toBe(0b101);
  });

  it.each([
    [false, '0190'],
    [true, '0070'],
  ])(
    'with recordHimonFirst %s, places the bits of IMON1 accordingly',
    (recordHimonFirst, digits) => {
      const { sim, chip } = bench({ readings: { recordHimonFirst } });
      sim.current('load').force(12_000);
      sim.run(1);
      sim.triggerFault();
      sim.run(15);
      expect(chip.records[0].raw.slice(4, 8)).toBe(digits);
    },
  );

  it('keeps its rows over a power cycle, and loses the volatile record and one in progress', () => {
    const { sim, chip, read } = logged(1);
    sim.triggerFault(9);
    sim.powerCycle();
    read(OPEN, 1);
    expect(read([0x76], 8)).toEqual([1, ...HEALTHY, 0]);
    expect(read([0x73], 7)).toEqual([0, 0, 0, 0, 0, 0, 0]);
    expect(chip.missedTriggers).toMatchObject([{ reason: 'interrupted' }]);
  });

  it('overwrites only the register when the FPGA picks the volatile log', () => {
    const { chip, read } = bench();
    chip.fpga.logMode = 'volatile';
    chip.fpga.trigger(1);
    chip.fpga.trigger(2);
    read(OPEN, 1);
    expect([read([0x73], 1), read([0x76], 1)]).toEqual([[2], [0]]);
  });

  it('is triggered on all chips by a rail that falls, but not by one switched off', () => {
    const { sim, chip, write } = bench({ autoTrigger: true });
    for (const control of [0x08, 0x00]) {
      write(0x51, 0x70, control);
      sim.run(30);
    }
    expect(chip.records).toEqual([]);
    sim.rail('aux').sag(1000);
    sim.run(30);
    expect([chip.records[0].raw, sim.chip('u2').records.length]).toEqual(['00800010001555', 1]);
  });
});

describe('the user tags', () => {
  it("go through the data sheet's example for row 4", () => {
    const { sim, at, rules } = bench();
    const { write, read } = at(0x62);
    const tag = [1, 2, 3, 4, 5, 6, 7];
    write(...ENABLE_PROG);
    write(0x62, ...tag);
    expect(read([0x63], 7)).toEqual(tag);
    write(0x64, 0x40);
    expect(read([0x03], 2)).toEqual([0x74, 0x80]);
    sim.run(10);
    expect(read([0x65, 0x30], 14)).toEqual([0, 0, 0, 0, 0, 0, 0, ...tag]);
    write(0x61);
    sim.run(20);
    expect(read([0x65, 0x00], 112).every((byte) => byte === 0)).toBe(true);
    write(0x05);
    expect([read([0x03], 1), rules()]).toEqual([[0x60], []]);
  });
});
