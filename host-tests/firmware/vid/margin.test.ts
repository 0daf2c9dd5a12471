import { describe, expect, it } from 'vitest';
import { events, start } from '../rig.js';

const TRIM1_CLT_P0_SET = 0x41;

describe('a margin', () => {
  function margined() {
    const sim = start();
    sim.command('vid core 0.98V');
    sim.command('margin core -2%');
    expect(sim.command('margin core +5% 2s').done).toMatchObject({
      millivolts: 1030,
      expiresMs: 2000,
    });
    return sim;
  }

  it.each([
    ['when it expires', (sim) => sim.run(2000)],
    ['on request', (sim) => sim.command('margin core off')],
    ['after a restart', (sim) => sim.restart()],
  ])('goes back to the last vid setpoint %s', (_, end) => {
    const sim = margined();
    end(sim);
    sim.run(400);
    expect(sim.setpointMillivolts('core')).toBe(980);
    expect(events(sim, 'alarm')).toEqual([]);
    expect(sim.chip('u1').flips).toEqual([]);
  });

  it('is ended by a vid move', () => {
    const sim = margined();
    sim.command('vid core 1.01V');
    sim.run(3000);
    sim.restart();
    sim.run(500);
    expect(sim.setpointMillivolts('core')).toBe(1010);
  });

  it('is undone at once when its chip is lost in the middle of that', () => {
    const sim = margined();
    let failures = 3;
    sim.bus().onTransfer = ({ bytes }) =>
      bytes[0] === TRIM1_CLT_P0_SET && failures-- > 0 ? 'lost-ack' : undefined;
    sim.runUntil(() => failures === 0, 3000);
    sim.run(250);
    expect(sim.setpointMillivolts('core')).toBe(980);
  });

  it('that expires while its chip is away is undone when the chip is back', () => {
    const sim = margined();
    sim.chip('u1').vanish();
    sim.run(3000);
    sim.chip('u1').reappear();
    sim.run(2000);
    expect(sim.setpointMillivolts('core')).toBe(980);
  });
});
