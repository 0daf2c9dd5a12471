import Timer from 'timer';
import type { Hal } from '../hal.js';
import { nowUs } from './sdk.js';

/** A timer that does not repeat is freed once it fires. Ours never waits this out. */
const KEEP_ALIVE_MS = 60_000;

/**
 * One timer, used again and again so that nothing is allocated. It counts whole milliseconds, so
 * the last fraction of a wait passes in turns of the event loop.
 */
export function createWakeAfter(): Hal['wakeAfter'] {
  let dueUs = 0;
  let pending: () => void;

  const timer = Timer.set(
    () => {
      const leftUs = dueUs - nowUs();
      if (leftUs > 0) {
        Timer.schedule(timer, leftUs / 1000, KEEP_ALIVE_MS);
      } else {
        Timer.schedule(timer);
        pending();
      }
    },
    KEEP_ALIVE_MS,
    KEEP_ALIVE_MS,
  );
  Timer.schedule(timer);

  return (us, run) => {
    dueUs = nowUs() + us;
    pending = run;
    Timer.schedule(timer, us / 1000, KEEP_ALIVE_MS);
  };
}
