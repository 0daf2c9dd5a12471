import { describe, expect, it } from 'vitest';
import { WRITE_PROTECT_PIN, bench, smallBoard } from './bench.js';

describe('the configuration registers', () => {
  it('identify the chip, and show a reset in the status once', () => {
    const { chip, read } = bench();
    expect(read([0x02], 1)).toEqual([0x88]);
    expect(bench({ idCode: 0x8a }).read([0x02], 1)).toEqual([0x8a]);
    expect([read([0x03], 2), read([0x03], 2)]).toEqual([
      [0x64, 0],
      [0x60, 0],
    ]);
    chip.reset();
    expect(read([0x03], 1)).toEqual([0x64]);
  });

  it("take the data sheet's masked write to VMON4, and go live only at the load", () => {
    const eeprom = { 0x1f: 0x05, 0x20: 0xf0, 0x21: 0x22 };
    const { chip, write, read, rules } = bench({ chips: { u1: { eeprom } } });
    write(0x32, 0x1f, 0x3f, 0x80, 0xf0, 0x02);
    expect(read([0x33, 0x1f], 3)).toEqual([0x85, 0xf2, 0x22]);
    expect(chip.tripPoint('VMON4', 'A').rising).toBe(1127);
    write(0x35);
    expect(chip.tripPoint('VMON4', 'A')).toEqual({ rising: 1067, falling: 1055 });
    expect(read([0x25, 0x1f], 3)).toEqual([0x05, 0xf0, 0x22]);
    expect(rules()).toEqual([]);
  });

  it('come back from the EEPROM at a reset', () => {
    const { chip, write, read } = bench();
    const before = read([0x34], 102);
    write(0x31, 0x14, 0x03);
    expect(read([0x34], 102)).not.toEqual(before);
    chip.reset();
    expect(read([0x34], 102)).toEqual(before);
  });

  it('keep the protection mode and the signature in the EEPROM alone', () => {
    const signature = [1, 2, 3, 4, 5, 6, 7, 8];
    const { at, read, rules } = bench({ chips: { u1: { signature, protection: 'locked' } } });
    expect([0x60, 0x61, 0x62].map((address) => at(address).read([0x25, 0x66], 1)[0])).toEqual([
      3, 2, 4,
    ]);
    expect(read([0x25, 0x00], 120).slice(0x70)).toEqual(signature);
    expect(rules()).toEqual([]);
  });

  it('acknowledge and ignore writes while GPIO1 is low', () => {
    const { sim, at, rules } = bench();
    const { write, read, monitor } = at(0x61);
    const pin = sim.hal.openPin(WRITE_PROTECT_PIN, false);
    expect([write(0x31, 0x14, 2), write(0x32, 0x14, 0, 2)]).toEqual([0, 0]);
    expect([read([0x33, 0x14], 1), read([0x41, 0x34, 0x01], 2)]).toEqual([[0], [0, 0]]);
    expect(monitor(2) & 0x20).toBe(0);
    pin.write(true);
    write(0x31, 0x14, 2);
    expect([read([0x33, 0x14], 1), monitor(2) & 0x20]).toEqual([[2], 0x20]);
    expect(sim.chip('u2').configWrites.map((each) => each.ignored)).toEqual([
      'protected',
      'protected',
      'protected',
      undefined,
    ]);
    expect(rules()).toEqual([]);
  });

  it('ignore a write to a locked chip even with GPIO1 high', () => {
    const { sim, at } = bench({ protection: 'locked' });
    sim.hal.openPin(WRITE_PROTECT_PIN, true);
    at(0x61).write(0x31, 0x14, 2);
    expect(at(0x61).read([0x33, 0x14], 1)).toEqual([0]);
  });

  it('ignore writes and loads for the 15 ms that a fault record takes', () => {
    const { sim, chip, write, rules } = bench();
    write(0x31, 0x14, 1);
    sim.triggerFault();
    sim.run(14.5);
    write(0x31, 0x14, 2);
    write(0x35);
    expect([chip.registers.master[0x14], chip.registers.live[0x14]]).toEqual([1, 0]);
    sim.run(0.5);
    write(0x35);
    expect([chip.registers.live[0x14], rules()]).toEqual([1, []]);
  });

  it('hold the bits and the ladder rung that the board file names, unless told not to', () => {
    const board = smallBoard();
    const trim = { ladderA: '000080' + '1f4085' + '1f508f' };
    Object.assign(board.tables, {
      chips: [{ name: 'u1', settings: '140302' }],
      channels: [{ name: 'core', trim }],
    });
    const { chip, read } = bench({}, board);
    expect([read([0x25, 0x14], 1), chip.tripPoint('VMON1', 'A').rising]).toEqual([[2], 1097]);
    expect(bench({ preprogrammed: false }, board).read([0x25, 0x14], 1)).toEqual([0]);
  });
});

describe('the comparators', () => {
  it.each([
    ['VMON1', 0x16, 0x0, 0x00, 795, 786],
    ['VMON4', 0x1f, 0xb, 0x1e, 4853, 4792],
    ['VMON2', 0x19, 0x4, 0x21, 150, 150],
    ['VMON5', 0x22, 0x9, 0x0f, 3491, 3451],
    ['VMON9', 0x2e, 0x5, 0x1d, 1612, 1592],
    ['HVMON', 0x31, 0xb, 0x00, 13_218, 13_077],
    ['HVMON', 0x31, 0x0, 0x21, 220, 220],
  ])('of %s trip where Tables 29 to 36 say', (input, address, coarse, fine, rising, falling) => {
    const { chip, write } = bench();
    write(0x31, address, fine, 0xc0, coarse);
    write(0x35);
    expect(chip.tripPoint(input, 'B')).toEqual({ rising, falling });
  });

  it('sit outside the limits over the whole trim range by default', () => {
    const { chip } = bench();
    expect(chip.tripPoint('VMON1', 'A').rising).toBeGreaterThan(1080 * 1.05);
    expect(chip.tripPoint('VMON1', 'B').falling).toBeLessThan(920 * 0.95);
    expect(chip.tripPoint('VMON5', 'A').rising).toBeLessThan(1800 * 1.09);
  });

  it('fill MONITOR_RECORD as in Table 78', () => {
    const { sim, read, monitor } = bench();
    const record = () => [0, 1, 2, 3, 4, 5, 6].map(monitor);
    expect(record()).toEqual([0x05, 0x80, 0x00, 0x10, 0x04, 0x15, 0x55]);
    expect(read([0x52, 0x07], 1)).toEqual([0x86]);
    sim.rail('core').force(1500);
    sim.current('supply').force(8000);
    sim.current('load').force(12_000);
    sim.run(1);
    expect(record()).toEqual([0x05, 0x80, 0x01, 0xf0, 0x04, 0x17, 0x55]);
  });

  it('flip 64 µs after a slope passes the trip point, and come back with hysteresis', () => {
    const { sim, chip } = bench({ chips: { u1: { eeprom: { 0x22: 0x10, 0x24: 0xb5 } } } });
    // B falls at 1.724 V and rises at 1.744 V. The slope is 100 mV a millisecond.
    sim.rail('aux').sag(1700, 1);
    sim.run(2);
    expect(chip.flips).toMatchObject([{ name: 'aux', comparator: 'B', high: false }]);
    expect(Math.abs(chip.flips[0].atUs - (760 + 64))).toBeLessThan(1);
    const flipsAt = (millivolts) => (
      sim.rail('aux').force(millivolts),
      sim.run(1),
      chip.flips.length
    );
    expect([flipsAt(1744), flipsAt(1745)]).toEqual([1, 2]);
  });

  it('hide a glitch of under 64 µs unless the filter is bypassed', () => {
    const flips = [0xc0, 0xe0].map((config1) => {
      const { sim, chip } = bench({ chips: { u1: { eeprom: { 0x23: config1 } } } });
      sim.rail('aux').force(0);
      sim.spend(50);
      sim.rail('aux').release();
      sim.run(1);
      return chip.flips.filter((flip) => flip.comparator === 'B').length;
    });
    expect(flips).toEqual([0, 2]);
  });

  it('report the window of Table 2 on A in window mode', () => {
    const { sim, write, monitor } = bench();
    write(0x32, 0x23, 0xef, 0x10);
    write(0x35);
    const bits = (millivolts) => (
      sim.rail('aux').force(millivolts),
      sim.run(1),
      (monitor(4) >> 1) & 3
    );
    expect([1000, 1800, 2500].map(bits)).toEqual([0b00, 0b11, 0b10]);
  });
});

describe('the outputs', () => {
  it('follow OUTPUT_CONTROL_BLOCK only where they are routed to I2C, and switch their rails', () => {
    const { sim, write, read, monitor } = bench();
    expect(sim.rail('switched').millivolts).toBe(0);
    write(0x51, 0x70, 0x3f);
    expect([read([0x52, 0x70], 1), monitor(2)]).toEqual([[0x3f], 0x04]);
    sim.run(2);
    expect([sim.outputIsOn('enable'), sim.rail('switched').millivolts]).toEqual([true, 1200]);
  });

  it('ramp, decay and fail to start as asked', () => {
    const { sim, write } = bench({ rails: { switched: { rampMs: 10, decayMs: 40 } } });
    const after = (control, ms) => (
      write(0x51, 0x70, control),
      sim.run(ms),
      sim.rail('switched').millivolts
    );
    expect(after(0x08, 5)).toBeCloseTo(600, -1);
    sim.run(5);
    expect(after(0x00, 10)).toBeCloseTo(900, -1);
    sim.run(30);
    sim.rail('switched').failsToStart = true;
    expect([after(0x08, 50), sim.rail('switched').starts]).toEqual([0, 2]);
  });

  it('can be inverted, and go low in safe state with the Valid bit', () => {
    const { sim, chip, write, read } = bench();
    write(0x31, 0x60, 0x08);
    write(0x35);
    expect(sim.outputIsOn('enable')).toBe(true);
    chip.enterSafeState();
    expect([sim.outputIsOn('enable'), read([0x52, 0x07], 1)]).toEqual([false, [0x00]]);
  });

  it('leave safe state 1.8 ms after a reset, unless the FPGA holds it', () => {
    const { sim, chip } = bench();
    chip.reset();
    const safe = (ms) => (sim.run(ms), chip.inSafeState);
    expect([safe(1.7), safe(0.2)]).toEqual([true, false]);
    chip.reset({ hold: true });
    expect(safe(1000)).toBe(true);
  });

  it.each([
    [false, 0x8, true],
    [false, 0x9, false],
    [true, 0x8, false],
    [true, 0x9, true],
  ])('with sources reversed %s, give source %i the fast HIMON trip: %s', (reversed, source, on) => {
    const { sim, write } = bench({ readings: { fastSourcesReversed: reversed } });
    write(0x31, 0x36, 0x00);
    write(0x31, 0x5c, source << 4);
    write(0x35);
    sim.current('supply').force(10_100);
    sim.spend(2);
    expect(sim.outputIsOn('enable')).toBe(on);
  });

  it('follow a GPIO input, the FPGA and a hysteretic module', () => {
    const { sim, chip, write } = bench();
    const route = (source) => (
      write(0x31, 0x5c, source << 4),
      write(0x35),
      sim.outputIsOn('enable')
    );
    chip.pullHigh('GPIO8');
    chip.fpga.drive('HVOUT2', true);
    expect([0x0, 0x2, 0x5, 0xe].map(route)).toEqual([true, false, true, false]);
    chip.fpga.enableHystereticControl();
    expect(sim.outputIsOn('enable')).toBe(true);
    sim.rail('aux').force(2500);
    sim.run(1);
    expect(sim.outputIsOn('enable')).toBe(false);
  });
});
