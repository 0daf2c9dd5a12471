/** Tells VID what the actions in force allow each rail. */
import { WHEN_WOKEN, type Clock } from '../scheduler/scheduler.js';
import type { Vid } from '../vid/vid.js';
import type { SetpointWant } from './decide/wants.js';

/** Between looks at whether a move has ended or failed. */
const MOVING_LOOK_US = 10_000;
const HOLD_US = 100_000;

export interface Setpoints {
  /** Returns when to be called again. `isNew`: an action has just been taken, and waits out no earlier failure. */
  drive(wants: SetpointWant[], isNew: boolean): number;
  /** VID has been told that the rail is given back. */
  isSettled(rail: number): boolean;
}

export function createSetpoints(vid: Vid, clock: Clock): Setpoints {
  let last: SetpointWant[] = [];
  return {
    drive(wants, isNew) {
      last.forEach((before) => {
        if (wants.some((want) => want.rail === before.rail)) return;
        vid.adopt(before.rail);
        vid.restrict(before.rail, Infinity, 0);
      });
      last = wants;
      wants.forEach((want) => vid.restrict(want.rail, want.ceiling, want.fallBack || 0, isNew));
      const steady = wants.every((want) => want.culprit && vid.isInPlace(want.rail));
      return wants.length ? clock.nowUs + (steady ? HOLD_US : MOVING_LOOK_US) : WHEN_WOKEN;
    },
    isSettled: (rail) => last.some((want) => want.rail === rail && want.exact),
  };
}
