// Rule 16 of docs/protection.md: a step waits for the setpoints of the rails under it.
import { describe, expect, it } from 'vitest';
import { TRIM_CLT_RATE } from '../../firmware/asc/registers.js';
import { RAIL, boot, during, events, latches, outputsOn, until } from './support.js';

/** Table 73. */
const OUTPUT_CONTROL_BLOCK = 0x70;

describe('a step over a trimmed rail', () => {
  const BOARD = `
rails: { core: { input: VMON1, nominal: 1.0 V, ${RAIL}, trim: { min: 0.85 V, max: 1.1 V } } }
temperatures: { hot: { input: TMON1, warnOver: 70 C, onWarning: { action: vid, rail: core, voltage: 0.9 V } } }
outputs: { core_en: { output: HVOUT1 }, io_en: { output: HVOUT2 } }
domains:
  a: { steps: [{ output: core_en, rails: core }] }
  b: { needs: a, automatic: false, steps: [{ output: io_en }] }`;

  it('is not failed by a warning whose fall-back the rail does not follow', () => {
    const sim = boot(BOARD);
    sim.chip('u1').fpga.enableTrim(1, false);
    during(sim, 2500, () => sim.temperature('hot').force(80_000));
    const { done } = sim.command('power b on');
    expect([done.error, latches(sim)]).toEqual([undefined, []]);
  });

  it('does not read its outputs without a pause while it waits for the setpoint', () => {
    const chips = { u1: { eeprom: { [TRIM_CLT_RATE]: 2 } } };
    const sim = boot(BOARD, { chips, logTransfers: true });
    sim.temperature('hot').force(80_000);
    until(sim, () => events(sim, 'action').length > 0);
    during(sim, 100, () => sim.type('power b on\n'));
    const from = sim.transfers.length;
    sim.run(100);
    const later = sim.transfers.slice(from);
    const count = (at) => later.filter(({ written }) => written[1] === at).length;
    expect(outputsOn(sim)).toEqual(['core_en']);
    expect(count(OUTPUT_CONTROL_BLOCK)).toBeLessThan(60);
  });
});
