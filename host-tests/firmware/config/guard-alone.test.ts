// The guard with nothing above it and no scheduler: only the chips' drivers and the pins.
import { describe, expect, it } from 'vitest';
import { openChips } from '../../../firmware/asc/open.js';
import { createGuard } from '../../../firmware/config/guard.js';
import { openProtectPins } from '../../../firmware/config/pins.js';
import { createSimulation } from '../../../hal/sim/index.js';
import { demo } from '../rig.js';

function guardAlone() {
  const sim = createSimulation(demo);
  const reported = [];
  const pins = openProtectPins(sim.hal, demo.tables.chips);
  const chips = openChips(sim.hal, demo.tables, () => {});
  for (const chip of chips) {
    // Protection by GPIO1 (Table 68), and GPIO1 as an input (Table 65).
    Object.assign(chip, { online: true, usable: true, state: 'ready', mode: 0x02 });
    chip.config[0x62] = 0x01;
  }
  const events = { report: (event) => reported.push(event) };
  return {
    sim,
    chips,
    reported,
    guard: createGuard({ chips, pins, presence: { verify: () => true }, events }),
  };
}

describe('the guard, alone', () => {
  it('has the pin high during the work and at no other time', () => {
    const { sim, chips, guard } = guardAlone();
    let during;
    expect(guard.run(chips[0], () => void (during = sim.pinLevel(4)))).toBeUndefined();
    expect([during, sim.pinLevel(4)]).toEqual([true, false]);
  });

  it('lowers the pin when the work throws', () => {
    const { sim, chips, guard } = guardAlone();
    expect(() => guard.run(chips[0], () => JSON.parse(''))).toThrow(SyntaxError);
    expect(sim.pinLevel(4)).toBe(false);
  });

  it('stays shut while another chip on the pin is in safe state', () => {
    const { sim, chips, guard } = guardAlone();
    sim.chip('u2').enterSafeState();
    expect(guard.run(chips[0], () => undefined)).toMatchObject({ error: 'safe-state' });
    expect(sim.pinHistory).toEqual([]);
  });

  it('reports GPIO1 that is high outside it', () => {
    const { chips, guard, reported } = guardAlone();
    guard.noteGpio1(chips[1], true);
    expect(reported).toEqual([{ kind: 'gpio1', name: 'u2', state: 'high' }]);
  });
});
