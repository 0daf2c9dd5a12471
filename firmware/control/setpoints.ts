/** Drives each rail that an action has taken to the setpoint that was decided, and keeps it there. */
import type { Monitor } from '../monitor/monitor.js';
import { scaleOf } from '../monitor/scale.js';
import type { Outcome } from '../protocol/lines.js';
import { WHEN_WOKEN, type Clock } from '../scheduler/scheduler.js';
import type { Move } from '../vid/parts.js';
import type { Vid } from '../vid/vid.js';
import type { SetpointWant } from './decide/wants.js';

const MOVING_LOOK_US = 10_000;
/** A chip reset undoes a move, and no news tells of a setpoint that another master has written. */
const HOLD_US = 100_000;
/** Between tries of a move that fails. */
const RETRY_US = 1_000_000;

/** A rail that is being held, with the last move that was asked for it. */
interface Held {
  rail: number;
  move?: Move;
  millivolts?: number;
  askedUs: number;
  /** It has been at the wanted setpoint, or the move there has ended. */
  settled?: boolean;
  /** Why the last move that ended did not get there. */
  problem?: Outcome;
}

export interface Setpoints {
  /** Returns when to be called again. `isNew`: an action has just been taken, and waits out no earlier failure. */
  drive(wants: SetpointWant[], isNew: boolean): number;
  /** The rail has been given the last exact setpoint that was wanted, as far as it would go. */
  isSettled(rail: number): boolean;
  /** Why the rail is not where it is wanted. */
  problemOf(rail: number): Outcome | undefined;
}

export function createSetpoints(
  vid: Vid,
  monitor: Pick<Monitor, 'channels' | 'limits'>,
  clock: Clock,
): Setpoints {
  let helds: Held[] = [];

  function heldOf(rail: number): Held {
    return helds.filter((held) => held.rail === rail)[0] || { rail, askedUs: 0 };
  }

  function hold(held: Held, want: SetpointWant): number {
    const { rail, millivolts } = want;
    const count = scaleOf(monitor.channels.tableOf(rail));
    // Another master may have left the setpoint outside the board's range, where the limits do not follow it.
    const present = monitor.limits.setpointOf(rail) || monitor.limits.centreOf(rail);
    const wrong =
      present - want.ceiling >= count || (want.exact && Math.abs(present - millivolts) >= count);
    const sameAim = held.millivolts === millivolts;
    const outcome = held.move && held.move.outcome;
    vid.cap(rail, want.ceiling);
    // A setpoint can be in place although the rail has not followed it.
    const failed = outcome && outcome.error && (wrong || sameAim);
    if (outcome || !wrong) held.problem = failed ? outcome : undefined;
    if (held.move && !outcome && sameAim) return clock.nowUs + MOVING_LOOK_US;
    held.settled = want.exact && (!wrong || (sameAim && !!outcome));
    // A move that is under way to another setpoint has to be stopped, wherever the rail is now.
    if (!wrong && !(held.move && !outcome && want.exact)) held.move = held.millivolts = undefined;
    else if (
      !sameAim ||
      (want.culprit && (!outcome || !outcome.error || clock.nowUs >= held.askedUs + RETRY_US))
    ) {
      held.move = vid.fallBack(rail, millivolts);
      held.millivolts = millivolts;
      held.askedUs = clock.nowUs;
      held.settled = false;
    }
    return clock.nowUs + (want.culprit && !held.move ? HOLD_US : MOVING_LOOK_US);
  }

  return {
    drive(wants, isNew) {
      helds.forEach(
        (held) => wants.some((want) => want.rail === held.rail) || vid.cap(held.rail, Infinity),
      );
      helds = wants.map((want) => heldOf(want.rail));
      if (isNew) helds.forEach((held) => (held.askedUs = -RETRY_US));
      return wants.reduce(
        (nextUs, want, at) => Math.min(nextUs, hold(helds[at], want)),
        WHEN_WOKEN,
      );
    },
    isSettled: (rail) => !!heldOf(rail).settled,
    problemOf: (rail) => heldOf(rail).problem,
  };
}
