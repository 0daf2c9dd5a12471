/** One fault's machine: from its cause to its action, and on to a retry or a latch. */
import { LEVEL_OK, LEVEL_OVER, LEVEL_UNDER } from '../monitor/limits.js';
import { mayUse } from '../protocol/features.js';
import { AT_ONCE, WHEN_WOKEN } from '../scheduler/scheduler.js';
import { enforce, findForcing, noteProblem } from './actions.js';
import { findObstacle, isAbsent, isBelow, isMasked, isUp, isWithinLimits } from './channels.js';
import { isPulled, limitPassed, readingOf, sampledUs, tableOf } from './channels.js';
import { warningPassed, wasSeenSince } from './channels.js';
import { isActive, isFaulty, isLost } from './inputs.js';
import { countLoss } from './loads.js';
import { NEXT_FRAME, ON_CHANGE, nowOf, poll, save } from './model.js';
import type { Channel, Fault, Output } from './model.js';
import { isFitted, isOn, notFitted, problemOf } from './outputs.js';

/** A chip that is late at start is not yet a channel that cannot be read. */
const START_GRACE_US = 1_000_000;
/** A fault that a loss of supply could explain counts only if the supply is still good this much later. */
const SUPPLY_GRACE_US = 100_000;
/** A channel behind a switch has this long to rise; and this long to fall, or it is not behind it. */
const RISE_US = 100_000;
const FALL_US = 1_000_000;
/** A value below this share of its lower limit is that of a rail or a load that is switched off. */
const SWITCHED_OFF_SHARE = 0.1;

function levelOf({ kind, channel, input }: Fault): number {
  if (mayUse('warnings') && kind === 'warning' && channel) return warningPassed(channel);
  if (kind !== 'fault') return LEVEL_OK;
  if (channel) return limitPassed(channel);
  // A power-good that is lost counts as a lower limit.
  return input && isFaulty(input, input.level)
    ? input.level
      ? LEVEL_OVER
      : LEVEL_UNDER
    : LEVEL_OK;
}

function isPresent(fault: Fault): boolean {
  const { channel, input } = fault;
  if (fault.kind !== 'unreadable') return levelOf(fault) !== LEVEL_OK;
  return channel ? channel.monitor.hasFailed(channel.index) : !!input && isLost(input);
}

/** True if what it watches has a reading within its limits, or is not fitted. */
function isWell({ channel, input }: Fault): boolean {
  if (!channel) return !input || isActive(input) !== undefined;
  if (mayUse('fitted') && isPulled(channel)) return true;
  return readingOf(channel) !== undefined && limitPassed(channel) === LEVEL_OK;
}

/** Rule 13: lets a channel's lower limit rest while its switch is off, and until it has risen again. */
function followSwitch(fault: Fault, channel: Channel, feed: Output): number {
  const closed = !!feed.level && feed.wanted !== false;
  const endUs = feed.changedUs + (closed ? RISE_US : FALL_US);
  const early = nowOf(fault) < endUs || (feed.wanted === false && feed.level !== false);
  const down = isMasked(channel) && !isUp(channel);
  // A value that was too low before its switch opened, and has stayed there, has another source.
  const falling = (early && fault.level !== LEVEL_UNDER) || isBelow(channel, SWITCHED_OFF_SHARE);
  const rests = closed ? down && early : down || falling;
  channel.monitor.judge.supervise(channel.index, !rests);
  // No news tells of a value that is too low already, and falls further.
  if (!closed && limitPassed(channel) === LEVEL_UNDER) return poll(fault);
  return closed && rests ? NEXT_FRAME : nowOf(fault) < endUs ? endUs : ON_CHANGE;
}

/** True if its alarm may be only that of a channel whose switch has opened. */
export function mayBeResting({ switched, output }: Fault): boolean {
  return !!switched && !!output && !isOn(output) && limitPassed(switched) !== LEVEL_OVER;
}

/** AT_ONCE if the cause has been there for long enough to act on, and else what to wait for. */
function timeCause(fault: Fault): number {
  const channel = fault.channel;
  const present = isPresent(fault);
  // Readings that are out of limits do not start the time of a lost reading again.
  if (!present && (fault.kind === 'fault' || isWell(fault))) fault.causeUs = undefined;
  if (!present) return WHEN_WOKEN;
  if (fault.kind === 'unreadable') {
    fault.causeUs = fault.causeUs || Math.max(nowOf(fault), START_GRACE_US);
    const endUs = fault.causeUs + 1000 * (fault.action.afterMs || 0);
    return nowOf(fault) < endUs ? endUs : AT_ONCE;
  }
  const delayMs = channel && tableOf(channel).faultDelayMs;
  if (!channel || !delayMs) return AT_ONCE;
  // The level lags behind by the hysteresis, so the value is asked, in a sample from after the delay.
  const value = readingOf(channel);
  const seenUs = value === undefined ? nowOf(fault) : sampledUs(channel);
  const beyond = value === undefined || !isWithinLimits(channel, value);
  fault.causeUs = beyond ? fault.causeUs || nowOf(fault) : undefined;
  const lasted = fault.causeUs && seenUs >= fault.causeUs + 1000 * delayMs;
  return lasted ? AT_ONCE : NEXT_FRAME;
}

/** True if the loss of a supply that `picks` could explain it: its own, its domain's, or else every domain's. */
function dependsOn(fault: Fault, picks: (supply: Channel) => boolean): boolean {
  const { control, channel, home } = fault;
  // No loss of supply takes a value past an upper limit.
  if (channel && fault.level === LEVEL_OVER) return false;
  const fed = home ? [home] : control.domains;
  // A supply that a step brings up is that step's rail, and cannot excuse itself.
  const isSupply =
    channel && !channel.step && control.domains.some((each) => each.table.supply === channel.index);
  if (isSupply && picks(channel)) return true;
  return fed.length > 0 && fed.every((domain) => domain.supplies.some(picks));
}

/** A supply that another domain has switched off is lost too, unless this very fault keeps that off. */
function isSupplyLost(fault: Fault): boolean {
  const isOwnDoing = (supply: Channel): boolean =>
    isMasked(supply) && !!supply.step && !!(fault.stops & supply.step.domain.restsOn);
  return dependsOn(fault, (supply) => isAbsent(supply) && !isOwnDoing(supply));
}

export function announce(fault: Fault, kind: string, message?: string): void {
  const { control, action } = fault;
  const domain =
    action.domain === undefined ? undefined : control.domains[action.domain].table.name;
  const event = { kind, name: fault.culprit || fault.name, state: action.act, message, domain };
  const goodUs =
    kind === 'action' && action.act !== 'vid' && fault.kind === 'fault' && fault.goodUs;
  const tookMs = goodUs ? Math.ceil((control.clock.uptimeUs() - goodUs) / 1000) : undefined;
  const reason =
    mayUse('warnings') && kind === 'action' && fault.kind === 'warning' ? 'warning' : undefined;
  control.report(Object.assign(event, { tookMs, reason }));
}

/** Gives a fault a new state, and carries out what follows from it. */
export function setState(fault: Fault, state: Fault['state']): number {
  const inForce = fault.control.inForce;
  const wasArmed = fault.state === 'armed';
  fault.state = state;
  if (wasArmed && state !== 'armed') inForce.push(fault);
  if (!wasArmed && state === 'armed') inForce.splice(inForce.indexOf(fault), 1);
  if (wasArmed || state === 'armed' || state === 'tripped') enforce(fault);
  if (state === 'armed') {
    fault.level = LEVEL_OK;
    fault.culprit = fault.error = undefined;
  }
  fault.untilUs = undefined;
  if (mayUse('warnings') && fault.kind === 'warning') fault.control.changed(state !== 'armed');
  else save(fault, state === 'tripped');
  return (fault.dueUs = ON_CHANGE);
}

export function latch(fault: Fault): number {
  announce(fault, 'latch', 'until clear');
  return setState(fault, 'latched');
}

/** The end of a state's wait, which begins when this is first asked. */
function waitFor(fault: Fault, us: number): number {
  return (fault.untilUs = fault.untilUs || nowOf(fault) + us);
}

/** Puts off the beginning of a state's wait. */
function suspend(fault: Fault): number {
  fault.untilUs = undefined;
  return poll(fault);
}

/** Rule 10: a fault uses a retry, or latches, unless it came with a loss of supply and went with it. */
function blame(fault: Fault): number {
  const excusable = dependsOn(fault, () => true);
  if (excusable && isSupplyLost(fault)) {
    // Rule 14: a short behind the output that it cuts may be what takes the supply away.
    if (fault.output && !fault.action.level) countLoss(fault.output);
    return fault.state === 'tripped' ? setState(fault, 'excused') : suspend(fault);
  }
  // Until the journal has been read, the retries are not known.
  if (fault.control.saved === 'unread') return ON_CHANGE;
  if (excusable) {
    const untilUs = waitFor(fault, SUPPLY_GRACE_US);
    if (nowOf(fault) < untilUs) return untilUs;
    if (dependsOn(fault, (each) => !wasSeenSince(each, untilUs - SUPPLY_GRACE_US)))
      return NEXT_FRAME;
    if (fault.state === 'excused' && !isPresent(fault)) return setState(fault, 'armed');
  }
  return fault.tries < fault.action.retries ? setState(fault, 'retrying') : latch(fault);
}

/** Puts an action in force. With `culprit`, it is for a step that failed. */
export function trip(fault: Fault, culprit?: string): number {
  fault.level = culprit ? LEVEL_OK : levelOf(fault);
  fault.culprit = culprit;
  setState(fault, 'tripped');
  announce(fault, 'action');
  fault.causeUs = fault.goodUs = undefined;
  return blame(fault);
}

/** Restores the retries after `forgiveAfter` of healthy running. */
function forgive(fault: Fault, afterMs: number): number {
  const running = fault.control.domains.some(
    ({ bit, phase, height, steps }) =>
      fault.stops & bit && phase === 'steady' && height === steps.length,
  );
  if ((fault.stops && !running) || !isWell(fault)) return suspend(fault);
  const untilUs = waitFor(fault, 1000 * afterMs);
  if (nowOf(fault) < untilUs) return untilUs;
  fault.tries = 0;
  announce(fault, 'forgiven');
  return setState(fault, 'armed');
}

function armed(fault: Fault): number {
  const nextUs = timeCause(fault);
  const afterMs = fault.tries && fault.action.forgiveAfterMs;
  if (nextUs === AT_ONCE) return trip(fault);
  return afterMs ? Math.min(nextUs, forgive(fault, afterMs)) : nextUs;
}

function retrying(fault: Fault): number {
  const { action, control, stops } = fault;
  // A new board file may allow fewer.
  if (fault.tries >= action.retries) return latch(fault);
  const stopping = control.domains.some((each) => stops & each.restsOn && each.phase !== 'off');
  // The delay runs from when the board is down, and has any supply that the fault depends on.
  if (stopping || isSupplyLost(fault)) return suspend(fault);
  const untilUs = waitFor(fault, 1000 * action.retryDelayMs);
  if (nowOf(fault) < untilUs) return untilUs;
  const present = isPresent(fault);
  // A domain asks for its own permission before it starts.
  const obstacle = !present && !stops && findObstacle(control.faults, untilUs);
  if (obstacle) return obstacle.open ? NEXT_FRAME : poll(fault);
  announce(fault, 'retry', ++fault.tries + ' of ' + action.retries);
  // A retry into a fault that is still there is used up without being made.
  return present ? trip(fault) : setState(fault, 'armed');
}

/** An action in force takes the pace of a fault that follows: an over-voltage after an under-voltage. */
function escalate(fault: Fault): number {
  const worse = fault.level !== LEVEL_OVER && levelOf(fault) === LEVEL_OVER;
  const nextUs = worse ? timeCause(fault) : ON_CHANGE;
  if (!worse) fault.causeUs = undefined;
  if (nextUs !== AT_ONCE) return nextUs;
  fault.level = LEVEL_OVER;
  enforce(fault);
  save(fault, true);
  return ON_CHANGE;
}

function inForce(fault: Fault): number {
  const { control, action, output, state } = fault;
  const vid = action.act === 'vid' && control.vid;
  const nextUs = Math.min(escalate(fault), vid ? poll(fault) : ON_CHANGE);
  if (vid) noteProblem(fault, vid.problemOf(action.target || 0));
  if (output && findForcing(output) === fault) {
    const missing =
      mayUse('fitted') && action.level && isFitted(output) === false && notFitted(output);
    noteProblem(fault, missing || problemOf(output));
  }
  if (state === 'latched' || (mayUse('warnings') && state === 'warning')) return nextUs;
  return Math.min(nextUs, state === 'retrying' ? retrying(fault) : blame(fault));
}

/** True if it is a warning's action, and its channel has passed a limit since it last ran. */
export function isWarningDue(fault: Fault): boolean {
  return fault.kind === 'warning' && levelOf(fault) !== LEVEL_OK && levelOf(fault) !== fault.level;
}

/** True if it is a warning's action, and it is not known yet whether that applies, as after a restart. */
export function isWarningOpen(fault: Fault): boolean {
  const channel = fault.kind === 'warning' && fault.channel;
  return !!channel && (!wasSeenSince(channel, 0) || isWarningDue(fault));
}

/** Rule 21: a warning's action is in force while its limit is passed. No news tells of a limit that rests. */
function followWarning(fault: Fault): number {
  const { action, output } = fault;
  if (fault.level !== LEVEL_OK && fault.level !== levelOf(fault)) {
    setState(fault, 'armed');
    announce(fault, 'release');
  }
  if (isWarningDue(fault)) {
    fault.level = levelOf(fault);
    setState(fault, 'warning');
    announce(fault, 'action');
    // Rule 14: the load that it sheds may be the cause.
    if (output && !action.level) countLoss(output);
  }
  return fault.state === 'armed' ? WHEN_WOKEN : Math.min(inForce(fault), poll(fault));
}

export function runFault(fault: Fault): number {
  if (mayUse('warnings') && fault.kind === 'warning') return followWarning(fault);
  const { switched, output } = fault;
  const nextUs = switched && output ? followSwitch(fault, switched, output) : WHEN_WOKEN;
  if (fault.state !== 'armed') return Math.min(nextUs, inForce(fault));
  // Too low a value is no fault while there is nothing to cut.
  const isOpen = switched && output && !output.level && levelOf(fault) === LEVEL_UNDER;
  return isOpen ? nextUs : Math.min(nextUs, armed(fault));
}
