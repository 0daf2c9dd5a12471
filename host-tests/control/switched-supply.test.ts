// Rule 10 of docs/protection.md, for a `supply` that is a rail of another domain.
import { describe, expect, it } from 'vitest';
import { RAIL, boot, domainStates, during, latches } from './support.js';

describe('a supply that another domain switches', () => {
  const board = (needs = '') => `
rails:
  mid: { input: VMON5, nominal: 5 V, ${RAIL}, onFault: power-down }
  core: { input: VMON1, nominal: 1.0 V, ${RAIL}, onFault: power-down }
outputs: { mid_en: { output: HVOUT1 }, core_en: { output: HVOUT2 } }
domains:
  a: { steps: [{ output: mid_en, rails: mid }] }
  b: { supply: mid, ${needs} steps: [{ output: core_en, rails: core }] }`;

  it.each(['', 'needs: a,'])('latches its own domain when it is shorted, with "%s"', (needs) => {
    const sim = boot(board(needs));
    const { order } = during(sim, 2000, () => {
      sim.rail('mid').force(500);
      sim.after(60, () => sim.rail('mid').release());
    });
    expect([latches(sim), order]).toEqual([['mid'], expect.not.arrayContaining(['+mid_en'])]);
  });

  it.each(['', 'needs: a,'])('comes on at "power on", with "%s"', (needs) => {
    const sim = boot(board(needs));
    sim.command('power off');
    sim.run(500);
    const { done } = sim.command('power on');
    expect([done.message, domainStates(sim)]).toEqual([undefined, { a: 'on', b: 'on' }]);
  });
});
