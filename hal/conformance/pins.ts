import assert from 'node:assert/strict';
import type { InputPin } from '../hal.js';
import { FREE_PIN, INPUT_ONLY_PIN, OTHER_FREE_PIN, type Checks } from './rig.js';

/** A pin that floats reads at random, and would not give the same level so often. */
const LOOKS = 16;

const levelsOf = (pin: InputPin): boolean[] => [
  ...new Set(Array.from({ length: LOOKS }, () => pin.read())),
];

export const PIN_CHECKS: Checks = {
  'a pin opens at the level asked for, with no glitch, and follows its writes'(hal, sim) {
    const pin = hal.openPin(FREE_PIN, false);
    assert.equal(sim.pinHistory.length, 0);
    pin.write(true);
    assert.equal(sim.pinLevel(FREE_PIN), true);
    pin.write(false);
    assert.equal(sim.pinLevel(FREE_PIN), false);
    hal.openPin(FREE_PIN, true);
    assert.equal(sim.pinLevel(FREE_PIN), true);
  },

  'an input, where there are any, gives the present level as a boolean'(hal, sim) {
    if (!hal.openInput) return;
    const pin = hal.openInput(INPUT_ONLY_PIN, 'none');
    for (const high of [true, false, true]) {
      sim.drivePin(INPUT_ONLY_PIN, high);
      assert.deepEqual(levelsOf(pin), [high]);
    }
  },

  'an input has the pull asked for, and drives nothing'(hal, sim) {
    if (!hal.openInput) return;
    const [up, down] = [hal.openInput(FREE_PIN, 'up'), hal.openInput(OTHER_FREE_PIN, 'down')];
    assert.deepEqual([levelsOf(up), levelsOf(down)], [[true], [false]]);
    sim.drivePin(FREE_PIN, false);
    sim.drivePin(OTHER_FREE_PIN, true);
    assert.deepEqual([levelsOf(up), levelsOf(down), sim.pinHistory], [[false], [true], []]);
  },
};
