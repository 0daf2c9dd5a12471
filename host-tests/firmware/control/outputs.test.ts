import { describe, expect, it } from 'vitest';
import { oneChip, start } from '../rig.js';
import { running } from './standalone.js';

describe('outputs', () => {
  const board = oneChip(`
rails:
  r: { input: VMON1, nominal: 1 V }
outputs:
  a: { output: HVOUT4 }
  b: { output: GPIO2, activeLow: true }
  c: { output: GPIO3 }
  led: { pin: 23 }`);
  const register = (sim) => sim.secondMaster('u1', [0x52, 0x70], 1)[0];

  it('change one bit of the shared register', () => {
    const sim = start(board, { before: (sim) => sim.secondMaster('u1', [0x51, 0x70, 0x0d]) });
    const after = ['a on', 'b on', 'c on', 'a off'].map((words) => {
      expect(sim.command(`output ${words}`).done.ok).toBe(true);
      return register(sim);
    });
    // Figure 56: HVOUT4 is bit 5, GPIO3 bit 1 and GPIO2 bit 0.
    expect(after).toEqual([0x2d, 0x2c, 0x2e, 0x0e]);
    expect(
      sim
        .command('output')
        .rows.map((row) => row.state)
        .join(),
    ).toBe('off,on,on,off');
  });

  it.each(['junk', 'ones', 'garbled'])('move no other output when a read gives %s', (fault) => {
    const sim = start(board);
    let faults = 2;
    sim.bus().onTransfer = ({ bytes }) =>
      bytes.join() === '82,112' && faults-- > 0 ? fault : undefined;
    sim.command('output a on');
    expect(register(sim) & 0x1f).toBe(0);
  });

  it("allow for the chip's own inversion", () => {
    const sim = start(board, { chips: { u1: { eeprom: { 0x60: 0x20 } } } });
    sim.command('output a on');
    expect([sim.outputIsOn('a'), register(sim)]).toEqual([true, 0]);
  });

  it('are an error where the chip does not route them to I2C', () => {
    const sim = start(board, { chips: { u1: { eeprom: { 0x5d: 0x00 } } } });
    expect(sim.command('output a on').done).toMatchObject({
      error: 'not-routed',
      message: 'u1 does not route HVOUT4 to I2C',
    });
  });

  it('on ESP32 pins come back as they were after a restart', () => {
    const sim = start(board);
    sim.command('output led on');
    sim.run(50);
    sim.restart();
    sim.run(100);
    expect(sim.pinLevel(23)).toBe(true);
  });

  it('of the sequence are not switched by hand', () => {
    expect(running().command('output core_en off').done.error).toBe('sequenced');
  });
});
