/** One watch's state machine: from a confirmed fault to an action, and on to a retry or a latch. */
import { LEVEL_OK, LEVEL_UNDER, severityOf } from '../../monitor/limits.js';
import { SUPPLY_GRACE_US, count, isImmediate, lift, tell, trip } from './actions.js';
import { findObstacle, isAtFault, isSupplyLost, isUnreadable, isWell } from './causes.js';
import { awaitSamples, changeWatch, reach, type Draft } from './draft.js';
import { bringsDown, stops, type Watch } from './plan.js';
import { suppliesBehind, wasSeenSince } from './rails.js';

/** A chip that is late at start is not yet a channel that cannot be read. */
const START_GRACE_US = 1_000_000;

function noteCause(draft: Draft, index: number, there: boolean): number {
  const causeUs = draft.state.watches[index].causeUs;
  if (there !== (causeUs !== undefined))
    changeWatch(draft, index, { causeUs: there ? draft.nowUs : undefined });
  return (causeUs === undefined ? draft.nowUs : causeUs) + draft.plan.watches[index].delayUs;
}

/** True once a channel has been past its limit for its `faultDelay`, as a sample from after that shows. */
function hasLasted(draft: Draft, index: number): boolean {
  const { channels, limits } = draft.facts;
  const channel = draft.plan.watches[index].channel;
  const value = channels.readingOf(channel);
  // Its level lags behind by the hysteresis, so the value itself is asked.
  const beyond = value === undefined || severityOf(limits.classify(channel, value, LEVEL_OK)) === 2;
  const endUs = noteCause(draft, index, beyond);
  draft.attention.eachFrame = draft.attention.urgent = true;
  if (!beyond) return false;
  awaitSamples(draft);
  return value === undefined ? reach(draft, endUs) : channels.sampledUsOf(channel) >= endUs;
}

/** True if the watch's cause has been there for long enough to act on. */
function isDue(draft: Draft, index: number): boolean {
  const watch = draft.plan.watches[index];
  if (watch.cause === 'step') return false;
  if (watch.cause === 'fault') {
    if (isAtFault(draft, index)) return !watch.delayUs || hasLasted(draft, index);
    noteCause(draft, index, false);
    return false;
  }
  const failed = isUnreadable(draft, watch) && reach(draft, START_GRACE_US);
  // Readings that are out of limits do not start the time again.
  const timing = draft.state.watches[index].causeUs !== undefined && !isWell(draft, watch);
  const endUs = noteCause(draft, index, failed || timing);
  return failed && reach(draft, endUs);
}

function isStillThere(draft: Draft, index: number): boolean {
  const watch = draft.plan.watches[index];
  return watch.cause === 'fault'
    ? isAtFault(draft, index)
    : watch.cause !== 'step' && isUnreadable(draft, watch);
}

/** Restores the retries after `forgiveAfter` of healthy running. */
function forgive(draft: Draft, index: number, afterUs: number): void {
  const watch = draft.plan.watches[index];
  const healthyUs = draft.state.watches[index].healthyUs;
  const running = draft.state.domains.some(
    (domain, at) => domain.phase === 'on' && stops(watch, at),
  );
  const healthy =
    (running || watch.action.act !== 'power-down') &&
    (watch.cause === 'step' || isWell(draft, watch));
  if (healthy !== (healthyUs !== undefined))
    changeWatch(draft, index, { healthyUs: healthy ? draft.nowUs : undefined });
  if (!healthy || !reach(draft, (healthyUs === undefined ? draft.nowUs : healthyUs) + afterUs))
    return;
  changeWatch(draft, index, { tries: 0, healthyUs: undefined });
  tell(draft, index, 'forgiven');
}

function watching(draft: Draft, index: number): void {
  const watch = draft.plan.watches[index];
  const state = draft.state.watches[index];
  // A switched rail's time to rise ends when it is up, so that a new fault acts as fast as the first.
  if (state.untilUs && (reach(draft, state.untilUs) || isWell(draft, watch)))
    changeWatch(draft, index, { untilUs: 0 });
  if (isDue(draft, index)) trip(draft, index);
  else if (state.tries && watch.action.forgiveAfterMs)
    forgive(draft, index, 1000 * watch.action.forgiveAfterMs);
}

function excusable(draft: Draft, index: number): void {
  const watch = draft.plan.watches[index];
  const supplies = suppliesBehind(draft.plan, watch);
  const byUpperLimit =
    watch.cause === 'fault' &&
    watch.channel >= 0 &&
    isAtFault(draft, index) &&
    draft.facts.channels.levelOf(watch.channel) !== LEVEL_UNDER;
  if (!draft.state.restored) return;
  if (!supplies.length || byUpperLimit) return count(draft, index);
  if (isSupplyLost(draft, watch)) return changeWatch(draft, index, { excused: true, untilUs: 0 });
  // The supply is back, and what hangs on it has as long to follow.
  if (!draft.state.watches[index].untilUs)
    changeWatch(draft, index, { untilUs: draft.nowUs + SUPPLY_GRACE_US });
  const state = draft.state.watches[index];
  if (!reach(draft, state.untilUs)) return;
  if (
    !supplies.every((supply) => wasSeenSince(draft.facts, supply, state.untilUs - SUPPLY_GRACE_US))
  )
    awaitSamples(draft);
  else if (state.excused && !isStillThere(draft, index)) lift(draft, index);
  else count(draft, index);
}

/** True while a domain that the watch stops, or one that needs it, is still on its way down. */
function isStopping(draft: Draft, watch: Watch): boolean {
  return draft.state.domains.some(
    (domain, at) => domain.phase !== 'off' && bringsDown(draft.plan, watch, at),
  );
}

function waiting(draft: Draft, index: number): void {
  const watch = draft.plan.watches[index];
  const action = watch.action;
  // The delay runs from when the board is down, and has its supply.
  if (isStopping(draft, watch) || isSupplyLost(draft, watch))
    return changeWatch(draft, index, { untilUs: 0 });
  if (!draft.state.watches[index].untilUs)
    changeWatch(draft, index, { untilUs: draft.nowUs + 1000 * action.retryDelayMs });
  const state = draft.state.watches[index];
  if (!reach(draft, state.untilUs)) return;
  const there = isStillThere(draft, index);
  // A domain asks for its own permission before it starts.
  const obstacle =
    !there && action.act !== 'power-down' && findObstacle(draft, state.untilUs, () => true);
  if (obstacle) {
    if (!obstacle.certain) awaitSamples(draft);
    return;
  }
  changeWatch(draft, index, { tries: state.tries + 1 });
  tell(draft, index, 'retry', state.tries + 1 + ' of ' + action.retries);
  // A retry into a fault that is still there is used up without being made.
  if (there) trip(draft, index);
  else lift(draft, index);
}

/** An action in force takes the pace of any fault that follows: an over-voltage after an under-voltage. */
function escalate(draft: Draft, index: number): void {
  const watch = draft.plan.watches[index];
  const state = draft.state.watches[index];
  if (watch.cause !== 'fault' || watch.channel < 0) return;
  const over =
    isAtFault(draft, index) && draft.facts.channels.levelOf(watch.channel) !== LEVEL_UNDER;
  const worse = over && (state.lower || (!state.immediate && isImmediate(draft, watch)));
  if (worse && isDue(draft, index))
    changeWatch(draft, index, { lower: false, immediate: isImmediate(draft, watch) });
  if (!worse) noteCause(draft, index, false);
}

export function stepWatch(draft: Draft, index: number): void {
  const before = draft.state.watches[index].phase;
  if (before === 'watching') watching(draft, index);
  else escalate(draft, index);
  if (before === 'excusable') excusable(draft, index);
  if (before === 'waiting') waiting(draft, index);
  if (draft.state.watches[index].phase !== before) draft.attention.wakeUs = draft.nowUs;
}
