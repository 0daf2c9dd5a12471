import type { Signal } from './signal.js';
import type { World } from './world.js';

/** Look just after a crossing, so that rounding cannot leave us short of it. */
const PAST_CROSSING_US = 0.5;

/** Tells `listener` whether a signal is above a level, or below a negative one: now, and at each crossing. */
export function watchLevel(
  world: World,
  signal: Signal,
  level: number,
  listener: (above: boolean) => void,
): void {
  let above: boolean | undefined;
  const look = (): void => {
    crossing.start(signal.usUntil(level) + PAST_CROSSING_US);
    const beyond = level < 0 ? signal.value < level : signal.value > level;
    if (above === beyond) return;
    above = beyond;
    listener(above);
  };
  const crossing = world.clock.timer(look);
  signal.watchers.push(look);
  look();
}
