// Rule 10 of docs/protection.md, for a `supply` that is a rail of another domain.
import { describe, expect, it } from 'vitest';
import { RAIL, boot, domainStates, during, latches, outputsOn } from './support.js';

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

describe('a domain whose supply another one switches', () => {
  const RAILS = `
rails:
  mid: { input: VMON5, nominal: 5 V, ${RAIL}, onFault: power-down }
  core: { input: VMON1, nominal: 1.0 V, ${RAIL}, onFault: power-down }`;

  it('does not keep "power on" waiting while that supply is left out', () => {
    const sim = boot(
      `
rails: { slot: { input: VMON5, nominal: 5 V, ${RAIL}, fitted: present } }
inputs: { present: { pin: 34, debounce: 5 ms } }
outputs:
  base_en: { output: HVOUT1 }
  slot_en: { output: HVOUT2, fitted: present }
  card_en: { output: HVOUT3, fitted: present }
domains:
  base: { steps: [{ output: base_en }, { output: slot_en, rails: slot }] }
  card: { supply: slot, automatic: false, steps: [{ output: card_en }] }`,
      { inputs: { present: { active: false } } },
    );
    during(sim, 300, () => sim.input('present').set(true));
    expect(sim.command('power card on', 20_000).done.error).toBe('held-off');
  });

  it('comes on at "power on" when that one needs a third', () => {
    const sim = boot(`${RAILS}
outputs: { first_en: { output: HVOUT3 }, mid_en: { output: HVOUT1 }, core_en: { output: HVOUT2 } }
domains:
  first: { steps: [{ output: first_en }] }
  a: { needs: first, steps: [{ output: mid_en, rails: mid }] }
  b: { supply: mid, needs: a, steps: [{ output: core_en, rails: core }] }`);
    sim.command('power off');
    sim.run(500);
    const { done } = sim.command('power on');
    expect([done.message, outputsOn(sim).length]).toEqual([undefined, 3]);
  });

  it('comes on at "power on" after the supply has taken its rail down', () => {
    const sim = boot(`${RAILS}
outputs: { mid_en: { output: HVOUT1 }, core_en: { output: HVOUT2 } }
domains:
  a: { steps: [{ output: mid_en, rails: mid }] }
  b: { supply: mid, steps: [{ output: core_en, rails: core }] }`);
    const core = sim.rail('core');
    sim.onSwitch((name, on) => name === 'mid_en' && (on ? core.release() : core.force(0)));
    sim.rail('mid').backFeed(5000);
    sim.after(40, () => sim.rail('mid').backFeed(0));
    sim.command('power a off');
    sim.run(500);
    const { done } = sim.command('power on');
    sim.run(1000);
    expect([done.message, domainStates(sim)]).toEqual([undefined, { a: 'on', b: 'on' }]);
  });
});
