/** Questions about a channel's reading, and whether it allows power to be given (rule 3). */
import { LEVEL_HIGH, LEVEL_LOW, LEVEL_OK, LEVEL_OVER, LEVEL_UNDER } from '../monitor/limits.js';
import { LIMIT_UNDER, severityOf } from '../monitor/limits.js';
import { signed, unitOf } from '../monitor/scale.js';
import { mayUse } from '../protocol/features.js';
import type { Outcome } from '../protocol/lines.js';
import type { ChannelTable, OptionalTable } from '../protocol/tables.js';
import { isActive, isLost } from './inputs.js';
import { nowOf, type Channel, type Input, type Step, type Watched } from './model.js';

/** Shares of nominal: below the first a rail has discharged, and above the second its regulator is on. */
const OFF_SHARE = 0.1;
const ON_SHARE = 0.5;
/** A temperature sample this much older than a request is as fresh as the sensor makes them. */
const TEMPERATURE_AGE_US = 60_000;

/** An image for Espruino keeps the tables of channels in flash, so no record holds on to one. */
export function tableOf({ monitor, index }: Channel): ChannelTable {
  return monitor.channels.tableOf(index);
}

export function watchedTable({ channel, input }: Watched): OptionalTable {
  return channel ? tableOf(channel) : input ? input.table : {};
}

export function readingOf({ monitor, index }: Channel): number | undefined {
  return monitor.channels.readingOf(index);
}

export function sampledUs({ monitor, index }: Channel): number {
  return monitor.channels.sampledUsOf(index);
}

/** Its slot is empty. */
export function isPulled({ monitor, index }: Channel): boolean {
  return monitor.channels.reasonOf(index) === 'not-fitted';
}

/** Its lower limits rest. */
export function isMasked({ monitor, index }: Channel): boolean {
  return monitor.channels.isMasked(index);
}

/** The fault limit that it is past, or LEVEL_OK. A lost reading never ends that. */
export function limitPassed({ monitor, index }: Channel): number {
  const level = monitor.channels.levelOf(index);
  return level === LEVEL_OVER || level === LEVEL_UNDER ? level : LEVEL_OK;
}

/** The same for its warning limits: LEVEL_OVER or LEVEL_UNDER tells on which side. */
export function warningPassed(channel: Channel): number {
  const level = channel.monitor.channels.levelOf(channel.index);
  const { warnUnder, warnOver } = tableOf(channel);
  if (level === LEVEL_HIGH || (level === LEVEL_OVER && warnOver !== undefined)) return LEVEL_OVER;
  return level === LEVEL_LOW || (level === LEVEL_UNDER && warnUnder !== undefined)
    ? LEVEL_UNDER
    : LEVEL_OK;
}

/** With no regard to hysteresis, or to whether its lower limit rests. */
export function isWithinLimits({ monitor, index }: Channel, value: number): boolean {
  return severityOf(monitor.limits.classify(index, value, LEVEL_OK)) < 2;
}

/** It has a reading below that share of its lower limit. */
export function isBelow(channel: Channel, share: number): boolean {
  const value = readingOf(channel);
  const limit = channel.monitor.limits.limitOf(channel.index, LIMIT_UNDER);
  return value !== undefined && value < share * limit;
}

/** True if it has been looked at since that time. A slow scan is not the rail's fault. */
export function wasSeenSince(channel: Channel, us: number): boolean {
  const { monitor, index } = channel;
  if (!monitor.channels.reasonOf(index)) return sampledUs(channel) >= us;
  return monitor.hasFailed(index) || (mayUse('fitted') && isPulled(channel));
}

/** Within its fault limits, and since it may have none, above half of nominal. A current with `rail` has one. */
export function isUp(rail: Channel): boolean {
  const value = readingOf(rail);
  if (value === undefined) return false;
  const isLow = value <= ON_SHARE * (tableOf(rail).nominal || 0);
  if (isLow && !(mayUse('currents') && tableOf(rail).rail !== undefined)) return false;
  return limitPassed(rail) !== LEVEL_OVER && isWithinLimits(rail, value);
}

/** Seen below its `offBelow` since that time. A current has nothing to discharge. */
export function isDischarged(rail: Channel, sinceUs: number): boolean {
  if (mayUse('currents') && tableOf(rail).rail !== undefined) return true;
  const value = sampledUs(rail) >= sinceUs ? readingOf(rail) : undefined;
  const limit = tableOf(rail).offBelow || OFF_SHARE * (tableOf(rail).nominal || 0);
  return value !== undefined && value < limit;
}

/** Rule 4: its step's time to discharge, from that time on, is over, and it has been looked at since. */
export function isOverdue(rail: Channel, offUs: number): boolean {
  const endUs = offUs + 1000 * (rail.step ? rail.step.table.offDeadlineMs : 0);
  return !!rail.step && nowOf(rail.step.domain) >= endUs && wasSeenSince(rail, endUs);
}

/** True if a supply is below its limit. It may be a rail of a domain that is off. */
export function isAbsent(supply: Channel): boolean {
  return isMasked(supply) ? isBelow(supply, 1) : limitPassed(supply) === LEVEL_UNDER;
}

/** Such as "core is at 312 mV". */
export function describeRail(rail: Channel): string {
  const value = mayUse('scale') ? signed(tableOf(rail), readingOf(rail)) : readingOf(rail);
  const unit = mayUse('currents') && tableOf(rail).rail !== undefined ? ' mA' : ' mV';
  return rail.name + (value === undefined ? ' has no reading' : ' is at ' + value + unit);
}

/** A rail that another requires has left its limits, or lost its enable. */
export function isGateLost(gate: Channel): boolean {
  const enables = gate.enables || (gate.step ? gate.step.enables : []);
  if (enables.some((output) => output.level === false)) return true;
  if (!isMasked(gate)) return limitPassed(gate) !== LEVEL_OK;
  return readingOf(gate) !== undefined && !isUp(gate);
}

/** A rail that another requires is not known to be up. */
export function isGateInDoubt(gate: Channel): boolean {
  return isGateLost(gate) || readingOf(gate) === undefined;
}

/** Rule 19: a gate that one of a step's rails requires, and that `isLost`. */
export function findLostGate(
  { rails, domain }: Step,
  isLost: (gate: Channel) => boolean,
): Obstacle | undefined {
  for (let i = 0, drain; (drain = rails[i]); i++) {
    const gates = (tableOf(drain).requires || []).map((index) => domain.control.channels[index]);
    const gate = gates.filter(isLost)[0];
    const message = gate && describeRail(gate) + ', and ' + drain.name + ' requires it';
    if (gate)
      return { name: gate.name, error: 'required-lost', message, open: !wasSeenSince(gate, 0) };
  }
  return undefined;
}

/** What is in the way of power. It is `open` while a sample may yet lift it, and `away` if a chip is. */
export interface Obstacle extends Outcome {
  open?: boolean;
  away?: boolean;
  /** Who holds a domain off. That is `passing` while a domain that it needs, or that feeds it, is on its way up. */
  by?: 'supply' | 'user' | 'passing';
}

export function heldOff(text: string, more?: Obstacle): Obstacle {
  return Object.assign({ error: 'held-off', message: 'held off: ' + text }, more);
}

/** What a channel lacks of a reading inside its limits from after `sinceUs`. */
function channelObstacle(channel: Channel, sinceUs: number): Obstacle | undefined {
  const { monitor, index, name } = channel;
  const channels = monitor.channels;
  const level = channels.levelOf(index);
  if (level === LEVEL_OVER) return heldOff(name + ' is over its limit');
  if (level === LEVEL_UNDER) return heldOff(name + ' is under its limit');
  const reason = channels.reasonOf(index);
  if (reason) {
    if (mayUse('fitted') && reason === 'not-fitted') return undefined;
    const away = !channels.chipOf(index).usable;
    return heldOff(name + ' has no reading', { open: !monitor.hasFailed(index), away });
  }
  const ageUs = sinceUs - channels.sampledUsOf(index);
  const fresh =
    ageUs <= 0 || (ageUs <= TEMPERATURE_AGE_US && unitOf(tableOf(channel)) === 'millicelsius');
  if (fresh && !channels.isDebouncing(index)) return undefined;
  return heldOff(name + ' has no fresh reading', { open: true });
}

function inputObstacle(input: Input, isFault: boolean): Obstacle | undefined {
  if (mayUse('fitted') && input.fitted === false) return undefined;
  if (isFault && input.table.onFault && input.level)
    return heldOff(input.table.name + ' is active');
  if (isActive(input) !== undefined && !input.bounce) return undefined;
  return heldOff(input.table.name + ' has no reading', { open: !isLost(input), away: true });
}

/** What some channels and inputs lack. Without `sinceUs`, a certain thing comes first. */
export function findObstacle(guards: Watched[], sinceUs: number): Obstacle | undefined {
  let found: Obstacle | undefined;
  for (let i = 0, guard; (guard = guards[i]); i++) {
    if (mayUse('warnings') && guard.kind === 'warning') continue;
    const obstacle = guard.channel
      ? channelObstacle(guard.channel, sinceUs)
      : guard.input && inputObstacle(guard.input, guard.kind === 'fault');
    if (obstacle && (sinceUs || !obstacle.open)) return obstacle;
    found = found || obstacle;
  }
  return found;
}
