/** Whether a watch's cause is there, and whether the board may be given power. Questions only. */
import { LEVEL_OVER, LEVEL_UNDER, LIMIT_UNDER, severityOf } from '../../monitor/limits.js';
import { unitOf } from '../../monitor/scale.js';
import type { Draft } from './draft.js';
import type { Watch } from './plan.js';
import { lacksSupply, suppliesBehind } from './rails.js';

/** A value below this share of its lower limit is that of a rail or a load that is switched off. */
const SWITCHED_OFF_SHARE = 0.1;
/** A temperature sample this much older than a request is as fresh as the sensor makes them. */
const TEMPERATURE_AGE_US = 60_000;

/** Why power is not given. It is not `certain` while a sample may yet lift it. */
export interface Obstacle {
  text: string;
  certain: boolean;
  /** It ends by itself, however long that takes. */
  passing?: boolean;
  /** Its cause is a chip that is out of service. */
  away?: boolean;
}

/** True if the watch cuts a switch, and its channel reads as one behind that switch would when off. */
export function looksSwitchedOff(draft: Draft, watch: Watch): boolean {
  if (watch.action.act !== 'output' || watch.action.level || watch.channel < 0) return false;
  const value = draft.facts.channels.readingOf(watch.channel);
  return (
    value !== undefined &&
    value < SWITCHED_OFF_SHARE * draft.facts.limits.limitOf(watch.channel, LIMIT_UNDER)
  );
}

/** A lower limit does not apply to a channel behind a switch that is off, or has only just closed. */
function isUnderExcused(draft: Draft, index: number): boolean {
  const watch = draft.plan.watches[index];
  const state = draft.state.watches[index];
  if (state.phase === 'watching' && draft.nowUs < state.untilUs) return true;
  const open =
    state.phase !== 'watching' || draft.state.outputs[watch.action.target || 0] === false;
  return open && looksSwitchedOff(draft, watch);
}

/** True if the channel or input is at fault. A lost reading never ends that. */
export function isAtFault(draft: Draft, index: number): boolean {
  const watch = draft.plan.watches[index];
  if (watch.input >= 0) return draft.facts.inputs[watch.input].wasActive;
  const level = draft.facts.channels.levelOf(watch.channel);
  return level === LEVEL_OVER || (level === LEVEL_UNDER && !isUnderExcused(draft, index));
}

export function isUnreadable(draft: Draft, watch: Watch): boolean {
  return watch.input >= 0
    ? draft.facts.inputs[watch.input].failed
    : draft.facts.hasFailed(watch.channel);
}

/** True if it has a reading, and that is within its limits. */
export function isWell(draft: Draft, watch: Watch): boolean {
  const channels = draft.facts.channels;
  if (watch.input >= 0) return draft.facts.inputs[watch.input].active !== undefined;
  return !channels.reasonOf(watch.channel) && severityOf(channels.levelOf(watch.channel)) < 2;
}

/**
 * A supply that an earlier domain has switched off is lost too. But not for a watch that belongs to no
 * domain: its own action may be what keeps that supply off.
 */
export function isSupplyLost(draft: Draft, watch: Watch): boolean {
  return suppliesBehind(draft.plan, watch).some((supply) =>
    watch.home === undefined
      ? draft.facts.channels.levelOf(supply) === LEVEL_UNDER
      : lacksSupply(draft.facts, supply),
  );
}

/** An over-voltage, an over-current or an input: a fault that an ordered stop would go on feeding. */
export function isViolent(draft: Draft, watch: Watch): boolean {
  if (watch.cause !== 'fault') return false;
  if (watch.input >= 0) return true;
  const channels = draft.facts.channels;
  return (
    channels.levelOf(watch.channel) === LEVEL_OVER &&
    unitOf(channels.tableOf(watch.channel)) !== 'millicelsius'
  );
}

/** What keeps one channel's reading from being there, and newer than `sinceUs`. */
function readingObstacle(draft: Draft, channel: number, sinceUs: number): Obstacle | undefined {
  const channels = draft.facts.channels;
  const table = channels.tableOf(channel);
  if (channels.reasonOf(channel)) {
    const away = !channels.chipOf(channel).usable;
    return { text: table.name + ' has no reading', certain: draft.facts.hasFailed(channel), away };
  }
  const oldestUs = unitOf(table) === 'millicelsius' ? sinceUs - TEMPERATURE_AGE_US : sinceUs;
  const fresh = channels.sampledUsOf(channel) >= oldestUs && !channels.isDebouncing(channel);
  return fresh ? undefined : { text: table.name + ' has no fresh reading', certain: false };
}

/** A supply that is under its limit is a hold, and is not looked at here. */
export function supplyObstacle(
  draft: Draft,
  supply: number | undefined,
  sinceUs: number,
): Obstacle | undefined {
  const channels = draft.facts.channels;
  if (supply === undefined) return undefined;
  return channels.levelOf(supply) === LEVEL_OVER
    ? { text: channels.tableOf(supply).name + ' is over its limit', certain: true }
    : readingObstacle(draft, supply, sinceUs);
}

function watchObstacle(draft: Draft, index: number, sinceUs: number): Obstacle | undefined {
  const { name, channel, input, cause } = draft.plan.watches[index];
  if (input >= 0) {
    const facts = draft.facts.inputs[input];
    if (cause === 'fault' && facts.wasActive) return { text: name + ' is active', certain: true };
    const known = facts.active !== undefined && !facts.bouncing;
    return known
      ? undefined
      : { text: name + ' has no reading', certain: facts.failed, away: true };
  }
  const level = draft.facts.channels.levelOf(channel);
  if (level === LEVEL_OVER) return { text: name + ' is over its limit', certain: true };
  const excused =
    level === LEVEL_UNDER &&
    draft.plan.watches.some((each, at) => each.channel === channel && isUnderExcused(draft, at));
  if (level === LEVEL_UNDER && !excused)
    return { text: name + ' is under its limit', certain: true };
  return readingObstacle(draft, channel, sinceUs);
}

/**
 * Power needs permission: each protective channel and input that `concerns` picks has a reading from
 * after `sinceUs`, inside the limits that apply. Returns what is missing, a certain thing first.
 */
export function findObstacle(
  draft: Draft,
  sinceUs: number,
  concerns: (watch: Watch) => boolean,
): Obstacle | undefined {
  let found: Obstacle | undefined;
  for (let index = 0; index < draft.plan.watches.length && !(found && found.certain); index++) {
    const watch = draft.plan.watches[index];
    const obstacle =
      watch.cause !== 'step' && concerns(watch) && watchObstacle(draft, index, sinceUs);
    if (obstacle && (!found || obstacle.certain)) found = obstacle;
  }
  return found;
}
