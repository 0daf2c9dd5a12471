/** Inputs whose state the app feeds. They have no debounce. */
import { MISSES, miss, sample } from './inputs.js';
import type { Control, Input } from './model.js';

export function feedInput(control: Control, input: Input, active: boolean | undefined): void {
  const listener = control.onFedInput;
  if (!listener) return;
  if (active === undefined) return miss(input, MISSES, listener);
  // A change takes two samples that agree.
  sample(input, active, control.clock.nowUs - 1, listener);
  sample(input, active, control.clock.nowUs, listener);
}
