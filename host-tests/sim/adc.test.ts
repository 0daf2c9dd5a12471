import { describe, expect, it } from 'vitest';
import { bench } from './bench.js';

describe('the ADC', () => {
  it('gives 2 mV a count in the layout of Figure 53', () => {
    const { sim, write, read } = bench();
    write(0x51, 0x00, 0x04);
    sim.spend(200);
    // 1.8 V is 900, or 11100 00100 in binary.
    expect(read([0x52, 0x00], 3)).toEqual([0x04, 0b00100_001, 0b11100]);
  });

  it('shows the last DONE while pending, then active, then done at 200 µs', () => {
    const { sim, chip, write, convert } = bench();
    convert(0x00);
    write(0x51, 0x00, 0x04);
    const statuses = [0, 150, 47, 1].map((us) => (sim.spend(us), chip.adc.low & 7));
    expect(statuses).toEqual([0b101, 0b010, 0b010, 0b001]);
  });

  it('still holds the last result when it is read straight after a select', () => {
    const { write, read, convert } = bench();
    expect(convert(0x00)).toBe(500);
    write(0x51, 0x00, 0x04);
    const [low, high] = read([0x52, 0x01], 2);
    expect([low & 7, (high << 5) | (low >> 3)]).toEqual([0b101, 500]);
  });

  it.each([
    ['VMON without the attenuator clips at 2.046 V', 0x01, 1023],
    ['VMON with it moves in steps of 6 mV', 0x81, 1650],
    ['HVMON without it clips at 8.184 V', 0x09, 4092],
    ['HVMON with it moves in steps of 16 mV', 0x89, 6000],
    ['VCCA is selection 0x0C', 0x8c, 1500],
    ['an input with nothing on it reads zero', 0x08, 0],
  ])('%s', (_, mux, code) => {
    expect(bench().convert(mux)).toBe(code);
  });

  it('sees a rail through its divider', () => {
    const { sim, convert } = bench();
    sim.hal.openPin(16, true);
    sim.run(5);
    expect([sim.rail('fan').millivolts, convert(0x06)]).toEqual([12_000, 600]);
  });

  it.each([
    [0b00, 500],
    [0b01, 250],
    [0b10, 125],
    [0b11, 50],
  ])('scales 10 mV across a shunt by gain code %i of amplifier A', (gain, code) => {
    const { sim, write, convert } = bench();
    sim.current('supply').force(2000);
    write(0x31, 0x37, gain << 2);
    write(0x35);
    expect(convert(0x13)).toBe(code);
  });

  it('can read a current at its limit by default, and clips far above it', () => {
    const { sim, convert } = bench();
    sim.current('load').force(8000);
    expect(convert(0x10)).toBe(800);
    sim.current('load').force(30_000);
    expect(convert(0x10)).toBe(1023);
  });

  it('averages a current by one eighth at each sample interval', () => {
    const { sim, write, read } = bench();
    sim.current('load').force(0);
    sim.current('supply').force(1000);
    write(0x51, 0x03, 0b100111);
    sim.current('load').force(8000);
    sim.run(8);
    expect(read([0x52, 0x05], 2)).toEqual([100, 0]);
    sim.run(800);
    expect(read([0x52, 0x05], 2)).toEqual([0x20, 0x03]);
    write(0x51, 0x04, 0b11);
    expect(read([0x52, 0x05], 2)).toEqual([125, 0]);
  });

  it('stays pending in safe state only when told that it does not work there', () => {
    const statuses = [true, false].map((adcInSafeState) => {
      const { sim, chip, write, read } = bench({ adcInSafeState });
      chip.enterSafeState();
      write(0x51, 0x00, 0x00);
      sim.run(5);
      return read([0x52, 0x01], 1)[0] & 7;
    });
    expect(statuses).toEqual([0b001, 0b100]);
  });

  it('adds noise that is bounded and that a seed repeats', () => {
    const codes = (seed) => {
      const { convert } = bench({ seed, noise: { millivolts: 10 } });
      return Array.from({ length: 50 }, () => convert(0x04));
    };
    expect(codes(7)).toEqual(codes(7));
    expect(codes(7)).not.toEqual(codes(8));
    expect(codes(7).every((code) => Math.abs(code - 900) <= 5)).toBe(true);
  });

  it('gives one wild sample without moving the rail', () => {
    const { sim, chip, convert } = bench();
    sim.rail('aux').glitch(100);
    expect([convert(0x04), convert(0x04), chip.flips]).toEqual([50, 900, []]);
  });
});
