import { describe, expect, it } from 'vitest';
import { demo, events, start } from '../rig.js';

const TRIM1_CLT_P0_SET = 0x41;

describe('the write-protect guard', () => {
  it.each([
    ['none', true, false],
    ['gpio1', true, true],
    ['locked', false, false],
  ])('under protection %s: moves %s, raises the pin %s', (protection, moves, raises) => {
    const sim = start(demo, { protection });
    expect(sim.command('vid core 0.98V').done.ok).toBe(moves);
    expect(sim.pinHistory.some((change) => change.high)).toBe(raises);
    expect(sim.pinLevel(4)).toBe(false);
  });

  it('lowers the pin and still answers when the HAL throws inside it', () => {
    const sim = start();
    let throws = 1;
    sim.bus().onTransfer = ({ bytes }) => {
      if (bytes[0] === TRIM1_CLT_P0_SET && bytes[1] === 0xea && throws--) throw new Error('driver');
    };
    expect(sim.command('vid core 0.95V').done.error).toBe('internal-error');
    sim.run(1500);
    expect(events(sim, 'task')).toMatchObject([{ name: 'config', message: 'Error: driver' }]);
    expect([sim.pinLevel(4), sim.setpointMillivolts('core')]).toEqual([false, 1000]);
    expect(sim.command('vid core 0.95V').done.ok).toBe(true);
  });

  it('reports GPIO1 high outside the guard', () => {
    const sim = start();
    sim.chip('u2').pullHigh('GPIO1', true);
    sim.run(200);
    sim.chip('u2').pullHigh('GPIO1', false);
    sim.run(200);
    expect(events(sim, 'gpio1')).toMatchObject([
      { name: 'u2', state: 'high' },
      { name: 'u2', state: 'low' },
    ]);
  });
});
