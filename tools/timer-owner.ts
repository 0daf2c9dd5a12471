/** A HAL has one timer, so a second user would silently stop the first. */
import type { Hal } from '../hal/hal.js';

type Owner = 'firmware' | 'scheduler';

const owners = new WeakMap<object, Owner>();

/** Firmware that starts on a HAL which firmware had is a restart, and takes the timer over. */
export function claimTimer(hal: Pick<Hal, 'wakeAfter'>, claimant: Owner): void {
  // A copy such as `{ ...hal }` has the same timer. The instances of a class each have their own.
  const timer = Object.hasOwn(hal, 'wakeAfter') ? hal.wakeAfter : hal;
  const owner = owners.get(timer);
  if (owner && (owner === 'scheduler' || claimant === 'scheduler')) {
    const holder = owner === 'firmware' ? 'the firmware' : 'a scheduler';
    const remedy =
      owner === claimant
        ? 'Add the tasks to that scheduler'
        : 'To run code beside the firmware, write it as an app';
    throw new Error(`A HAL has one timer, and ${holder} is using this one. ${remedy}.`);
  }
  owners.set(timer, claimant);
}
