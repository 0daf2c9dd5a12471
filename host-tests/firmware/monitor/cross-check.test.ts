import { describe, expect, it } from 'vitest';
import { CORE, demo, events, oneChip, reading, start } from '../rig.js';

describe('cross-checks', () => {
  it.each([
    ['aux', 'VMON3', 'A', true],
    ['io_3v3', 'VMON6', 'B', false],
    ['12V', 'HVMON', 'B', false],
  ])('report a stuck comparator on %s', (name, input, side, level) => {
    const sim = start();
    sim.chip('u1').stickComparator(input, side, level);
    sim.run(2000);
    expect(events(sim, 'comparator')).toMatchObject([{ name, state: 'mismatch' }]);
    expect(reading(sim, name).doubt).toBe('comparator');
  });

  it('agree with a comparator in window mode, inside and on both sides', () => {
    const sim = start(oneChip(CORE, 'settings: { VMON1: { window: true } }'));
    for (const millivolts of [1000, 800, 1200]) {
      sim.rail('core').force(millivolts);
      sim.run(2000);
    }
    expect(events(sim, 'comparator')).toEqual([]);
  });

  it('report a trim loop that is saturated, and its recovery', () => {
    const sim = start();
    sim.rail('core').drift(-130, 500);
    sim.run(2500);
    sim.rail('core').drift(0, 500);
    sim.run(2500);
    expect(events(sim, 'trim', 'alarm').map((event) => event.state)).toEqual(['stuck', 'ok']);
  });

  it('report a trim loop that the FPGA has not enabled', () => {
    const sim = start(demo, { chips: { u1: { trimEnabled: false } } });
    sim.rail('core').drift(30);
    sim.run(2000);
    expect(events(sim, 'trim')).toMatchObject([{ name: 'core', millivolts: 1030 }]);
  });
});
