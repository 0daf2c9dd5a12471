import { describe, expect, it } from 'vitest';
import { bench } from './bench.js';

function warm(options = {}) {
  const made = bench(options);
  const code = () => {
    const [high, low] = made.read([0x52, 0x80], 2);
    return (high << 3) | (low >> 5);
  };
  const hold = (celsius, ms = 50) => {
    made.sim.temperature('asic').force(celsius * 1000);
    made.sim.run(ms);
  };
  return { ...made, code, hold };
}

describe('a temperature monitor', () => {
  it.each([
    [155, 0x26c],
    [154.75, 0x26b],
    [0.25, 0x001],
    [-0.25, 0x7ff],
    [-63.75, 0x701],
    [161, 0x3ff],
  ])('reads %f °C as in Table 79', (celsius, expected) => {
    const { code, hold } = warm();
    hold(celsius);
    expect(code()).toBe(expected);
  });

  it('is settled when the simulation begins', () => {
    expect(bench().read([0x52, 0x80], 8)).toEqual([21, 0, 21, 0, 21, 0, 0, 0b111]);
  });

  it('reads -64 °C after any write to its configuration, and for good when disabled', () => {
    const { sim, write, read, code } = warm();
    write(0x31, 0x3f, 0x00);
    expect(read([0x52, 0x80], 4)).toEqual([0xe0, 0, 21, 0]);
    sim.run(43);
    expect(code()).toBe(168);
    write(0x32, 0x39, 0xfc, 0x00);
    sim.run(200);
    expect(code()).toBe(0x700);
  });

  it('adds the offset of Table 46', () => {
    const { write, code, hold } = warm();
    write(0x32, 0x3a, 0x00, 0xff, 0xfe, 0x01);
    hold(25);
    expect(code()).toBe(99);
  });

  it('errs in proportion to kelvin when the ideality code is wrong', () => {
    const { write, code, hold } = warm();
    // 0x11B8 is 1.0079, so 300 K reads as 297.64 K.
    write(0x31, 0x38, 0x11b8 >> 6, ((0x11b8 & 0x3f) << 2) | 1);
    hold(26.85);
    expect(code() / 4).toBe(24.5);
  });

  it('averages by the coefficient of Table 49, one sample each 42.6 ms', () => {
    const { write, code, hold } = warm();
    write(0x32, 0x3d, 0xe7, 0b01 << 3);
    hold(0, 42.6);
    hold(80, 42.6);
    expect(code() / 4).toBe(10);
  });

  it.each([
    [false, 0, 'open', 0x3ff],
    [false, 0, 'short', 0x401],
    [false, 1, 'open', 0x401],
    [true, 0, 'short', 0x3ff],
    [true, 1, 'open', 0x3ff],
  ])(
    'with signs reversed %s and FLT %i reads a diode that is %s',
    (reversed, flt, diode, expected) => {
      const { sim, write, code } = warm({ readings: { diodeSignsReversed: reversed } });
      write(0x32, 0x3d, 0xdf, flt << 5);
      sim.temperature('asic').diode = diode as 'open';
      sim.run(50);
      expect(code()).toBe(expected);
    },
  );

  it('holds the low byte from the moment that the high byte is read', () => {
    const { read, hold } = warm();
    hold(10.25);
    read([0x52, 0x80], 1);
    hold(11.5);
    expect(read([0x52, 0x81], 1)).toEqual([0x20]);
  });

  it('raises alarm A through its filter, and drops it with hysteresis', () => {
    const { write, read, hold } = warm();
    // A at 80 °C (0x050), filter depth 2, hysteresis -10 °C (0x76).
    write(0x31, 0x3b, 0x28, 0x00, 0x00, 0x10, 0x76);
    const alarm = (celsius, samples) => (hold(celsius, 42.6 * samples), read([0x52, 0x86], 2)[0]);
    expect([alarm(81, 1), alarm(81, 1), alarm(75, 4), alarm(69, 4)]).toEqual([0, 1, 1, 0]);
  });
});
