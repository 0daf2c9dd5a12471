import { describe, expect, it } from 'vitest';
import { BreachError } from '../../hal/sim/index.js';
import { WRITE_PROTECT_PIN, bench } from './bench.js';

const PROG = [0x04, 0x3d, 0xe5];
const TABLE_18 = [
  ...[0x02, 0x03, 0x04, 0x05, 0x25, 0x31, 0x32, 0x33, 0x34, 0x35, 0x41, 0x42, 0x43, 0x44],
  ...[0x51, 0x52, 0x61, 0x62, 0x63, 0x64, 0x65, 0x71, 0x73, 0x74, 0x75, 0x76],
];

describe('a breach', () => {
  it('is recorded for every instruction code outside Table 18, and no other', () => {
    const { sim, write, rules } = bench();
    const accepted = Array.from({ length: 256 }, (_, code) => code).filter((code) => {
      sim.breaches.length = 0;
      write(code);
      return !rules().includes('reserved-instruction');
    });
    expect(accepted).toEqual(TABLE_18);
  });

  it.each([
    ['reserved-address', 0x60, [[0x31, 0x60, 0, 0]]],
    ['reserved-address', 0x60, [[0x31, 0x66, 0]]],
    ['reserved-address', 0x60, [[0x51, 0x01, 0]]],
    ['bad-multiplexer', 0x60, [[0x51, 0x00, 0x0a]]],
    ['bad-multiplexer', 0x60, [[0x51, 0x00, 0x20]]],
    ['prohibited-trip-code', 0x60, [[0x32, 0x16, 0xc0, 0x1f], [0x35]]],
    ['prohibited-trip-code', 0x60, [[0x32, 0x18, 0x0f, 0xc0], [0x35]]],
    ['prohibited-value', 0x60, [[0x32, 0x17, 0x3f, 0x00], [0x35]]],
    ['prohibited-value', 0x60, [[0x31, 0x5b, 0x04], [0x35]]],
    ['prohibited-value', 0x60, [[0x51, 0x07, 0x07]]],
    ['malformed-instruction', 0x60, [[0x04, 0xe5, 0x3d]]],
    ['malformed-instruction', 0x60, [[0x41, 0xdb]]],
    ['malformed-instruction', 0x62, [PROG, [0x64, 0x04]]],
    ['not-in-programming-mode', 0x60, [[0x74, 0xac], [0x71]]],
    ['not-in-programming-mode', 0x62, [[0x62, 1]]],
    ['read-not-enabled', 0x60, [PROG, [0x71]]],
    ['wrong-memory-mode', 0x60, [PROG, [0x61]]],
    ['wrong-memory-mode', 0x62, [[0x74, 0x00]]],
    ['eeprom-busy', 0x62, [PROG, [0x61], [0x64, 0x00]]],
  ])('of the rule %s is recorded (case %#)', (rule, address, transfers) => {
    const { at, rules } = bench();
    for (const bytes of transfers) at(address).write(...bytes);
    expect(rules()).toEqual([rule]);
  });

  it.each([
    [[0x33, 0x61], 1],
    [[0x33, 0x66], 1],
    [[0x34], 103],
    [[0x25, 0x77], 2],
    [[0x52, 0x07], 3],
  ])('is recorded for a read of %j that reaches a reserved address', (bytes, length) => {
    const { read, rules } = bench();
    read(bytes, length);
    expect(rules()).toEqual(['reserved-address']);
  });

  it('is recorded for a tag row that was not erased', () => {
    const { sim, at, rules } = bench();
    for (const bytes of [PROG, [0x62, 1], [0x64, 0x10]]) at(0x62).write(...bytes);
    sim.run(10);
    at(0x62).write(0x64, 0x10);
    expect(rules()).toEqual(['tag-row-not-erased']);
  });

  it('is not recorded for a prohibited code that is mended before the load, or for polling', () => {
    const { write, read, rules } = bench();
    write(0x32, 0x16, 0xc0, 0x1f);
    write(0x32, 0x16, 0xc0, 0x1e);
    write(0x35);
    write(0x51, 0x00, 0x00);
    write(0x51, 0x00, 0x01);
    read([0x52, 0x01], 1);
    expect(rules()).toEqual([]);
  });

  it.each([
    [6, false, ['erratum-0x85']],
    [7, false, ['erratum-0x85']],
    [8, false, []],
    [6, true, []],
  ])('after %i bytes from 0x80, with a read of 0x70 %s, is %j', (length, mended, expected) => {
    const { read, rules } = bench();
    read([0x52, 0x80], length);
    if (mended) read([0x52, 0x70], 1);
    expect(read([0x02], 1)[0] === 0x88).toBe(expected.length === 0);
    expect(rules()).toEqual(expected);
  });

  it('makes the run throw by default, though the firmware catches everything', () => {
    const { sim, write } = bench({ breaches: 'throw' });
    sim.boot((hal) => hal.wakeAfter(100, () => write(0x01)));
    expect(() => sim.run(1)).toThrow(BreachError);
    expect(sim.breaches).toMatchObject([{ chip: 'u1', message: 'sent 0x01' }]);
  });

  it("is never the second master's doing", () => {
    const { sim, write, read, rules } = bench();
    sim.secondMaster('u1', [0x01]);
    sim.secondMaster('u1', [0x31, 0x16, 0x3f]);
    sim.secondMaster('u1', [0x52, 0x85], 1);
    write(0x35);
    read([0x02], 1);
    expect([rules(), sim.unforeseen.map((each) => each.rule)]).toEqual([
      [],
      ['prohibited-trip-code', 'erratum-0x85'],
    ]);
  });

  it('is excused when a reset took programming mode from under the firmware', () => {
    const { sim, at, rules } = bench();
    at(0x62).write(...PROG);
    sim.chip('u3').reset();
    sim.run(5);
    at(0x62).write(0x61);
    expect([rules(), sim.unforeseen.length]).toEqual([[], 1]);
  });
});

describe('the write-protect pin', () => {
  function pulse(made, before = () => {}, leaveHigh = false) {
    made.sim.boot((hal) => {
      const pin = hal.openPin(WRITE_PROTECT_PIN, false);
      hal.wakeAfter(1000, () => {
        before();
        pin.write(true);
        pin.write(leaveHigh);
      });
    });
    made.sim.run(2);
    return [made.rules(), made.sim.unforeseen.map((each) => each.rule)];
  }

  it('may go high and low within one wake-up', () => {
    expect(pulse(bench())).toEqual([[], []]);
  });

  it('may not stay high', () => {
    expect(pulse(bench(), undefined, true)).toEqual([['write-protect-left-open'], []]);
  });

  it.each([{ safeState: true }, { eeprom: { 0x62: 0x54 } }])('shorts a chip with %j', (u2) => {
    expect(pulse(bench({ chips: { u2 } }))).toEqual([['gpio1-short'], []]);
  });

  it('is excused when safe state began within the same wake-up', () => {
    const made = bench();
    expect(pulse(made, () => made.sim.chip('u2').reset())).toEqual([[], ['gpio1-short']]);
  });
});
