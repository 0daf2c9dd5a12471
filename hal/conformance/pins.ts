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

  'drivenLevel, where there is one, finds a pin as it was left, and it opens there unmoved'(
    hal,
    sim,
  ) {
    if (!hal.drivenLevel) return;
    // The simulator's own HAL stands for the start before this one.
    sim.hal.openPin(FREE_PIN, true);
    sim.hal.openPin(OTHER_FREE_PIN, false);
    assert.deepEqual([hal.drivenLevel(FREE_PIN), hal.drivenLevel(OTHER_FREE_PIN)], [true, false]);
    const pin = hal.openPin(FREE_PIN, true);
    hal.openPin(OTHER_FREE_PIN, false);
    assert.equal(sim.pinHistory.length, 1);
    pin.write(false);
    assert.equal(sim.pinLevel(FREE_PIN), false);
  },

  'drivenLevel, where there is one, does not take a level from outside for its own'(hal, sim) {
    if (!hal.drivenLevel) return;
    sim.drivePin(FREE_PIN, true);
    assert.equal(hal.drivenLevel(FREE_PIN), undefined);
    assert.equal(hal.drivenLevel(OTHER_FREE_PIN), undefined);
  },

  'restart, where there is one, starts the firmware again and leaves each pin driven'(hal, sim) {
    if (!hal.restart) return;
    hal.openPin(FREE_PIN, true);
    hal.restart();
    sim.run(1000);
    assert.equal(sim.stats.boots, 2);
    assert.deepEqual([sim.hal.drivenLevel(FREE_PIN), sim.pinHistory.length], [true, 1]);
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
