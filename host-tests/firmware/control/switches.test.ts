import { describe, expect, it } from 'vitest';
import { events, oneChip, start } from '../rig.js';

const boardWith = (output, retries = 0) =>
  oneChip(`
currents:
  port: { input: IMON1, shunt: 10 mOhm, nominal: 0.5 A, over: 2 A,
          onFault: { action: output, output: port_en, state: off, retries: ${retries}, retryDelay: 50 ms } }
outputs: { port_en: { ${output} } }`);

describe.each([
  ['a chip output', 'output: HVOUT1', 'both'],
  ['a chip output', 'output: HVOUT1', 'chips'],
  ['an ESP32 pin', 'pin: 32', 'manager'],
])('a short behind %s that resets', (_, output, resets) => {
  it(`${resets} is energised three more times, and then left off`, () => {
    const sim = start(boardWith(output, 5), { restartMs: 20 });
    sim.command('output port_en on');
    const short = sim.short('port', { resets, reason: 'brown-out', afterMs: 0.3 });
    sim.run(4000);
    expect([short.times, sim.outputIsOn('port_en')]).toEqual([4, false]);
    expect(events(sim, 'output').at(-1)).toMatchObject({ state: 'off', reason: 'unfinished' });
    sim.mend('port');
    expect(sim.command('output port_en on').done.ok).toBe(true);
  });
});

it('an output that stays on comes back after any number of restarts and resets', () => {
  const sim = start(boardWith('output: HVOUT1'));
  sim.command('output port_en on');
  for (let round = 0; round < 6; round++) {
    sim.chip('u1').reset();
    if (round % 2) sim.restart();
    sim.run(300);
    expect(sim.outputIsOn('port_en')).toBe(true);
  }
});
