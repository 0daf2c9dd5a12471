import { describe, expect, it } from 'vitest';
import { bench } from './bench.js';

/** 950 mV is 475 counts. */
const TO_950 = [0x41, 0xdb, 0x01];
/** Each DAC step then moves the rail by 1 mV. */
const rails = { core: { trimGain: 0.4 } };

describe('a trim cell', () => {
  it('starts at nominal, with ATT set above 2 V', () => {
    expect(bench().read([0x33, 0x0c], 4)).toEqual([0xf4, 0x01, 0x72, 0x26]);
  });

  it('takes a setpoint at once and moves the supply one DAC step each 860 µs', () => {
    const { sim, chip, read } = bench({ rails });
    expect(read(TO_950, 2)).toEqual([0xdb, 0x01]);
    sim.run(8.6 + 0.3 - sim.nowUs / 1000);
    expect(sim.rail('core').millivolts).toBeCloseTo(990);
    sim.run(100);
    expect(Math.abs(sim.rail('core').millivolts - 950)).toBeLessThanOrEqual(1);
    expect(chip.setpointHistory).toMatchObject([{ trim: 1, millivolts: 950 }]);
    expect(chip.flips).toEqual([]);
  });

  it('steps at the rate of Table 26', () => {
    const { sim, write } = bench({ rails, chips: { u1: { eeprom: { 0x14: 3 } } } });
    write(...TO_950);
    sim.run(277);
    expect(sim.rail('core').millivolts).toBeCloseTo(990);
  });

  it('saturates at the end of its range', () => {
    const { sim, write } = bench({ rails: { core: { trimGain: 0.4, dacRange: [-20, 20] } } });
    write(...TO_950);
    sim.run(500);
    expect(sim.rail('core').millivolts).toBeCloseTo(980);
  });

  it('corrects a supply that drifts, through the attenuator too', () => {
    const { sim } = bench();
    sim.rail('io').drift(-100);
    sim.run(200);
    expect(Math.abs(sim.rail('io').millivolts - 3300)).toBeLessThanOrEqual(6);
  });

  it.each([
    ['the attenuator is off above 2 V', 'io', [0x32, 0x0f, 0xdf, 0x00], 3600],
    ['the polarity is wrong', 'core', [0x31, 0x0c, 0xdb, 0x81], 1100],
  ])('runs away when %s', (_, rail, bytes, beyond) => {
    const { sim, write } = bench({ rails });
    write(...bytes);
    write(0x35);
    sim.run(500);
    expect(sim.rail(rail).millivolts).toBeGreaterThan(beyond);
  });

  it('holds with the loop off, and lets the supply go with the output off', () => {
    const { sim, chip, write } = bench({ rails });
    write(...TO_950);
    sim.run(9);
    chip.fpga.enableLoop(1, false);
    sim.run(100);
    expect(sim.rail('core').millivolts).toBeCloseTo(990);
    chip.fpga.enableTrim(1, false);
    sim.run(1);
    expect(sim.rail('core').millivolts).toBe(1000);
  });

  it('winds up behind a forced rail only when asked', () => {
    const after = [false, true].map((windsUp) => {
      const { sim } = bench({ rails: { core: { trimGain: 0.4, windsUp } } });
      sim.rail('core').force(800);
      sim.run(500);
      sim.rail('core').release();
      return Math.round(sim.rail('core').millivolts);
    });
    expect(after).toEqual([1000, 1127]);
  });

  it('follows the profile that the FPGA selects, which needs no load', () => {
    const { sim, chip, write } = bench({ rails });
    // Profile 2 of TRIM1 at 1.04 V (0x208): its nibble is the upper one of 0x07.
    write(0x32, 0x06, 0x00, 0x08, 0x0f, 0x20);
    chip.fpga.selectProfile(1, 2);
    sim.run(100);
    expect(Math.abs(sim.rail('core').millivolts - 1040)).toBeLessThanOrEqual(1);
  });

  it('swaps the bytes of the write phase under the second reading of Figure 50', () => {
    const { read } = bench({ readings: { setpointHighFirst: true } });
    expect(read(TO_950, 2)).toEqual([0x01, 0x0b]);
    expect(read([0x41, 0x01, 0xdb], 2)).toEqual([0xdb, 0x01]);
  });

  it.each([
    [false, 0xdb, 950],
    [true, 0xf4, 1000],
  ])(
    'with loadUndoesSetpoint %s, keeps %i in the master and %i mV after a load',
    (undoes, low, millivolts) => {
      const { sim, write, read } = bench({ readings: { loadUndoesSetpoint: undoes } });
      write(...TO_950);
      expect(read([0x33, 0x0c], 1)).toEqual([low]);
      write(0x35);
      expect(sim.setpointMillivolts('core')).toBe(millivolts);
    },
  );

  it.each([
    [false, 1016],
    [true, 888],
  ])('in manual mode, with offset binary %s, turns code 0x10 into %i mV', (offset, millivolts) => {
    const { sim, write } = bench({ rails, readings: { manualOffsetBinary: offset } });
    write(0x31, 0x0c, 0x10, 0x40);
    write(0x35);
    sim.run(10);
    expect(sim.rail('core').millivolts).toBeCloseTo(millivolts);
  });
});
