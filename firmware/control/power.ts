/** The power feature: what is wanted of the board, and the `power` command. */
import { PRIORITY_POWER } from '../scheduler/priorities.js';
import { type Core, type Power } from './context.js';
import { createSequencer } from './sequencer.js';

export function addPower(core: Core): void {
  const power: Power = (core.power = { state: 'unknown' });
  power.task = core.scheduler.add({
    name: 'power',
    priority: PRIORITY_POWER,
    deadlineUs: 0,
    step: createSequencer(core, power),
  });
}
