/** One fault's states: from its cause to its action, and on to a retry or a latch. */
import { LEVEL_OK, LEVEL_OVER } from '../monitor/limits.js';
import { POLL_US } from '../protocol/timing.js';
import { AT_ONCE, WHEN_WOKEN } from '../scheduler/scheduler.js';
import { culpritOf, enforce, findForcing, noteProblem } from './actions.js';
import { NEXT_FRAME, ON_CHANGE } from './agenda.js';
import {
  followFeed,
  isFedBy,
  isPresent,
  isSupplyLost,
  isWell,
  levelOf,
  timeCause,
} from './causes.js';
import { save, type Control, type Fault, type FaultState } from './model.js';
import { problemOf } from './outputs.js';
import { findObstacle } from './permission.js';
import { wasSeenSince } from './rails.js';

/** A fault that a loss of supply could explain is counted only if the supply is still good this much later. */
const SUPPLY_GRACE_US = 100_000;

export function announce(control: Control, fault: Fault, kind: string, message?: string): void {
  const action = fault.action;
  const domain =
    action.domain === undefined ? undefined : control.domains[action.domain].table.name;
  const goodUs = kind === 'action' && action.act !== 'vid' ? fault.goodUs : undefined;
  control.report({ kind, name: culpritOf(fault), state: action.act, message, domain }, goodUs);
}

/** Gives a fault a new state, and carries out what follows from it. */
export function setState(control: Control, fault: Fault, state: FaultState): number {
  const wasArmed = fault.state === 'armed';
  fault.state = state;
  if (wasArmed && state !== 'armed') control.inForce.push(fault);
  if (!wasArmed && state === 'armed') control.inForce.splice(control.inForce.indexOf(fault), 1);
  if (state === 'armed') fault.level = LEVEL_OK;
  if (wasArmed !== (state === 'armed')) enforce(control, fault);
  if (state === 'armed') fault.culprit = fault.error = undefined;
  fault.untilUs = undefined;
  fault.dueUs = ON_CHANGE;
  save(control, wasArmed);
  return ON_CHANGE;
}

export function latch(control: Control, fault: Fault): number {
  announce(control, fault, 'latch', 'until clear');
  return setState(control, fault, 'latched');
}

/** The end of a state's wait, which begins when this is first asked. */
function waitFor(control: Control, fault: Fault, us: number): number {
  return (fault.untilUs = fault.untilUs || control.clock.nowUs + us);
}

/** Begins a state's wait again, once what `news` stands for has come. */
function suspend(fault: Fault, news: number): number {
  fault.untilUs = undefined;
  return news;
}

/** Restores the retries after `forgiveAfter` of healthy running. */
function forgive(control: Control, fault: Fault, afterUs: number): number {
  const running = control.domains.some(
    ({ phase, height, table }, at) =>
      fault.stops & (1 << at) && phase === 'steady' && height === table.steps.length,
  );
  if ((fault.stops && !running) || !isWell(control, fault)) return suspend(fault, ON_CHANGE);
  const untilUs = waitFor(control, fault, afterUs);
  if (control.clock.nowUs < untilUs) return untilUs;
  fault.tries = 0;
  announce(control, fault, 'forgiven');
  return setState(control, fault, 'armed');
}

/** The fault was the board's own: it uses a retry, or latches. */
function count(control: Control, fault: Fault): number {
  return fault.tries < fault.action.retries
    ? setState(control, fault, 'retrying')
    : latch(control, fault);
}

/** Both `tripped` and `excused`: rule 10. Until the journal has been read, the retries are not known. */
function blame(control: Control, fault: Fault): number {
  // No loss of supply takes a value past an upper limit.
  const isOver = fault.channel >= 0 && fault.level === LEVEL_OVER;
  if (!isOver && isSupplyLost(control, fault)) {
    if (fault.state === 'tripped') setState(control, fault, 'excused');
    return suspend(fault, control.clock.nowUs + POLL_US);
  }
  if (control.saved === 'unread') return ON_CHANGE;
  if (isOver || !isFedBy(control, fault, () => true)) return count(control, fault);
  // After a loss, what hangs on the supply has as long to follow it up.
  const untilUs = waitFor(control, fault, SUPPLY_GRACE_US);
  if (control.clock.nowUs < untilUs) return untilUs;
  if (
    isFedBy(control, fault, (supply) => !wasSeenSince(control, supply, untilUs - SUPPLY_GRACE_US))
  )
    return NEXT_FRAME;
  const passed = fault.state === 'excused' && !isPresent(control, fault);
  return passed ? setState(control, fault, 'armed') : count(control, fault);
}

/** Puts an action in force. With `culprit`, it is for a step that failed. */
export function trip(control: Control, fault: Fault, culprit?: string): number {
  fault.level = culprit ? LEVEL_OK : levelOf(control, fault);
  fault.culprit = culprit;
  if (fault.state !== 'armed') enforce(control, fault);
  setState(control, fault, 'tripped');
  announce(control, fault, 'action');
  fault.causeUs = fault.goodUs = undefined;
  return blame(control, fault);
}

function armed(control: Control, fault: Fault): number {
  const nextUs = timeCause(control, fault);
  const afterMs = fault.action.forgiveAfterMs;
  if (nextUs === AT_ONCE) return trip(control, fault);
  if (!fault.tries || !afterMs) return nextUs;
  const forgivenUs = forgive(control, fault, 1000 * afterMs);
  return Math.min(nextUs, forgivenUs);
}

function retrying(control: Control, fault: Fault): number {
  const { retries, retryDelayMs } = fault.action;
  const nowUs = control.clock.nowUs;
  const stopping = control.domains.some(
    (domain, at) => fault.bringsDown & (1 << at) && domain.phase !== 'off',
  );
  // The delay runs from when the board is down, and has its supply.
  if (stopping || isSupplyLost(control, fault)) return suspend(fault, nowUs + POLL_US);
  const untilUs = waitFor(control, fault, 1000 * retryDelayMs);
  if (nowUs < untilUs) return untilUs;
  const present = isPresent(control, fault);
  // A domain asks for its own permission before it starts.
  const obstacle = !present && !fault.stops && findObstacle(control, control.faults, untilUs);
  if (obstacle) return obstacle.certain ? nowUs + POLL_US : NEXT_FRAME;
  announce(control, fault, 'retry', ++fault.tries + ' of ' + retries);
  // A retry into a fault that is still there is used up without being made.
  return present ? trip(control, fault) : setState(control, fault, 'armed');
}

/** An action in force takes the pace of a fault that follows: an over-voltage after an under-voltage. */
function escalate(control: Control, fault: Fault): number {
  const worse = fault.level !== LEVEL_OVER && levelOf(control, fault) === LEVEL_OVER;
  if (!worse) fault.causeUs = undefined;
  const nextUs = worse ? timeCause(control, fault) : ON_CHANGE;
  if (nextUs !== AT_ONCE) return nextUs;
  fault.level = LEVEL_OVER;
  enforce(control, fault);
  save(control, true);
  return ON_CHANGE;
}

/** Reports an output or a fall-back that does not get where the action wants it. */
function followAction(control: Control, fault: Fault): number {
  const { act, target = 0 } = fault.action;
  if (act === 'output' && findForcing(control, target) === fault)
    noteProblem(control, fault, problemOf(control, control.outputs[target]));
  if (act !== 'vid' || !control.vid) return ON_CHANGE;
  noteProblem(control, fault, control.vid.problemOf(target));
  return control.clock.nowUs + 2 * POLL_US;
}

function inForce(control: Control, fault: Fault): number {
  const worseUs = escalate(control, fault);
  const actionUs = followAction(control, fault);
  const waits =
    fault.state === 'retrying' ? retrying : fault.state === 'latched' ? undefined : blame;
  const nextUs = waits ? waits(control, fault) : ON_CHANGE;
  return Math.min(worseUs, actionUs, nextUs);
}

export function runFault(control: Control, fault: Fault): number {
  const feedUs = fault.feed ? followFeed(control, fault, fault.feed) : WHEN_WOKEN;
  const nextUs = fault.state === 'armed' ? armed(control, fault) : inForce(control, fault);
  return Math.min(feedUs, nextUs);
}
