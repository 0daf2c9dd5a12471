import { expect, test } from 'vitest';
import { Random } from '../../../hal/sim/index.js';
import { reading } from '../rig.js';
import { calibrateByMeter, CHANNELS, complaints, ok, unit } from './support.js';

const SEEDS = Array.from(
  { length: Number(process.env.CALIBRATION_SEEDS ?? 6) },
  (_, seed) => seed + 1,
);

/** Whatever else happens to a calibrated unit, it reads the truth, and calibrating it again moves nothing. */
test.each(SEEDS)(
  'a calibrated unit stays true through moves, resets and blackouts, with seed %i',
  (seed) => {
    const random = new Random(seed);
    const gains = { core: 1 + random.within(0.045), io: 1 + random.within(0.045) };
    // Its limits are tighter than its error, so a sample that is taken uncalibrated raises an alarm.
    const text = CHANNELS.replace('max: 1.08 V }', 'max: 1.08 V, keep: true }');
    const sim = unit({ seed, noise: { millivolts: 2 }, rails: { core: { trimGain: 0.5 } } }, text);
    for (const [name, gain] of Object.entries(gains)) {
      sim.rail(name).skew({ gain });
      sim.run(200);
      calibrateByMeter(sim, name);
    }
    sim.run(1500);
    sim.lines.length = 0;

    const target = () => 930 + random.below(140);
    const deeds = [
      () => ok(sim, `vid core ${target()}mV`),
      () => sim.command(`margin core ${random.below(5) - 2}% 300ms`),
      () => sim.restart(),
      () => sim.powerCycle(),
      () => {
        sim.type(`vid core ${target()}mV\n`);
        sim.run(random.below(60));
        sim.restart();
      },
      () => {
        sim.type('calibrate io 3.3V\n');
        sim.run(120 + random.below(40));
        sim.restart();
      },
      () => {
        const setpoint = sim.setpointMillivolts('core');
        calibrateByMeter(sim, 'core');
        sim.run(600);
        expect(sim.setpointMillivolts('core')).toBe(setpoint);
      },
    ];
    for (let count = 0; count < 8; count++) {
      deeds[random.below(deeds.length)]();
      sim.run(800);
      const core = reading(sim, 'core');
      expect(Math.abs(core.millivolts - sim.rail('core').millivolts)).toBeLessThan(6);
      expect(Math.abs(core.setpoint - sim.rail('core').millivolts)).toBeLessThan(6);
      expect(Math.abs(reading(sim, 'io').millivolts - 3300)).toBeLessThan(10);
    }
    expect(complaints(sim)).toEqual([]);
  },
);
