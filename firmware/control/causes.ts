/** Whether the cause of a fault is there, has lasted, and could be a loss of supply. */
import { LEVEL_OK, LEVEL_OVER, LEVEL_UNDER, LIMIT_UNDER, severityOf } from '../monitor/limits.js';
import { AT_ONCE, WHEN_WOKEN } from '../scheduler/scheduler.js';
import { NEXT_FRAME, ON_CHANGE } from './agenda.js';
import { isActive, isLost } from './inputs.js';
import type { Control, Fault, Output } from './model.js';
import { domainOfRail } from './plan.js';
import { isUp, lacksSupply } from './rails.js';

/** A chip that is late at start is not yet a channel that cannot be read. */
const START_GRACE_US = 1_000_000;
/** A channel behind a switch has this long to rise; and this long to leave its limits, or it is not behind it. */
const RISE_US = 100_000;
const FALL_US = 1_000_000;
/** A value below this share of its lower limit is that of a rail or a load that is switched off. */
const SWITCHED_OFF_SHARE = 0.1;

/** The limit that its channel is past, or LEVEL_OVER for an active input. A lost reading never ends that. */
export function levelOf(control: Control, fault: Fault): number {
  if (fault.kind !== 'fault') return LEVEL_OK;
  if (fault.input) return fault.input.level ? LEVEL_OVER : LEVEL_OK;
  const level = control.monitor.channels.levelOf(fault.channel);
  return level === LEVEL_OVER || level === LEVEL_UNDER ? level : LEVEL_OK;
}

export function isPresent(control: Control, fault: Fault): boolean {
  if (fault.kind !== 'unreadable') return levelOf(control, fault) !== LEVEL_OK;
  return fault.input ? isLost(fault.input) : control.monitor.hasFailed(fault.channel);
}

/** True if what it watches has a reading, and that is within its limits. */
export function isWell(control: Control, fault: Fault): boolean {
  const channels = control.monitor.channels;
  if (fault.channel < 0) return !fault.input || isActive(fault.input) !== undefined;
  return !channels.reasonOf(fault.channel) && severityOf(channels.levelOf(fault.channel)) < 2;
}

/** Rule 13: lets the lower limit of a channel rest while its switch is off, and until it has risen again. */
export function followFeed(control: Control, fault: Fault, feed: Output): number {
  const { channels, limits, judge } = control.monitor;
  const channel = fault.channel;
  const closed = !!feed.level && feed.wanted !== false;
  const endUs = feed.changedUs + (closed ? RISE_US : FALL_US);
  const early = control.clock.nowUs < endUs || closed !== feed.level;
  const value = channels.readingOf(channel);
  let rests = channels.isMasked(channel) && !isUp(control, channel);
  if (closed) rests = rests && early;
  else if (value !== undefined && value < SWITCHED_OFF_SHARE * limits.limitOf(channel, LIMIT_UNDER))
    rests = true;
  // A value that was too low before its switch opened, and has stayed there, has another source.
  else if (early && fault.level !== LEVEL_UNDER) rests = true;
  judge.supervise(channel, !rests);
  if (closed && rests) return NEXT_FRAME;
  return control.clock.nowUs < endUs ? endUs : ON_CHANGE;
}

function timeLostReading(control: Control, fault: Fault, present: boolean): number {
  const nowUs = control.clock.nowUs;
  if (present && nowUs < START_GRACE_US) return START_GRACE_US;
  // Readings that are out of limits do not start the time again.
  if (!present && isWell(control, fault)) fault.causeUs = undefined;
  if (!present) return WHEN_WOKEN;
  fault.causeUs = fault.causeUs || nowUs;
  return nowUs < fault.causeUs + fault.delayUs ? fault.causeUs + fault.delayUs : AT_ONCE;
}

/** AT_ONCE if the cause has been there for long enough to act on, and else what to wait for. */
export function timeCause(control: Control, fault: Fault): number {
  const { channels, limits } = control.monitor;
  const feed = fault.feed;
  const open = !!feed && !feed.wanted && !feed.level && levelOf(control, fault) === LEVEL_UNDER;
  const present = isPresent(control, fault) && !open;
  if (fault.kind === 'unreadable') return timeLostReading(control, fault, present);
  if (!present) fault.causeUs = undefined;
  if (!present || !fault.delayUs) return present ? AT_ONCE : WHEN_WOKEN;
  const value = channels.readingOf(fault.channel);
  // The level lags behind by the hysteresis, so the value itself is asked, in a sample from after the delay.
  const beyond =
    value === undefined || severityOf(limits.classify(fault.channel, value, LEVEL_OK)) === 2;
  fault.causeUs = beyond ? fault.causeUs || control.clock.nowUs : undefined;
  const seenUs = value === undefined ? control.clock.nowUs : channels.sampledUsOf(fault.channel);
  return fault.causeUs && seenUs >= fault.causeUs + fault.delayUs ? AT_ONCE : NEXT_FRAME;
}

/**
 * True if the fault is on a supply that `picks`, or each domain that it concerns is fed by one. A fault
 * that belongs to no domain concerns them all.
 */
export function isFedBy(
  control: Control,
  fault: Fault,
  picks: (supply: number) => boolean,
): boolean {
  const domains = control.domains;
  const isSupply =
    fault.channel >= 0 && domains.some((each) => each.table.supply === fault.channel);
  if (isSupply && picks(fault.channel)) return true;
  if (fault.home >= 0) return domains[fault.home].supplies.some(picks);
  return domains.length > 0 && domains.every((domain) => domain.supplies.some(picks));
}

/** A supply that an earlier domain has switched off is lost too, unless this very fault keeps that domain off. */
export function isSupplyLost(control: Control, fault: Fault): boolean {
  return isFedBy(
    control,
    fault,
    (supply) =>
      lacksSupply(control, supply) &&
      !(
        control.monitor.channels.isMasked(supply) &&
        fault.bringsDown & (1 << domainOfRail(control, supply))
      ),
  );
}
