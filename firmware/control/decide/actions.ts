/** Putting an action in force, counting it, and lifting it again. */
import { LEVEL_UNDER } from '../../monitor/limits.js';
import type { Outcome } from '../../protocol/lines.js';
import { refusal } from '../../protocol/outcome.js';
import { isSupplyLost, isViolent, looksSwitchedOff } from './causes.js';
import { changeWatch, type Draft } from './draft.js';
import type { Plan, Watch } from './plan.js';
import { suppliesBehind } from './rails.js';
import type { State, WatchState } from './state.js';

/** A fault that a loss of supply could explain is counted only if the supply is still good this much later. */
export const SUPPLY_GRACE_US = 100_000;
/** The time that a rail behind a switch has to come up to its lower limit. */
const RISE_US = 100_000;

export function tell(draft: Draft, index: number, kind: string, message?: string): void {
  const action = draft.plan.watches[index].action;
  const domain = action.domain === undefined ? undefined : draft.plan.domains[action.domain].name;
  draft.events.push({
    kind,
    name: draft.state.watches[index].culprit,
    state: action.act,
    message,
    domain,
  });
}

/** The state of the first watch that `picks` and whose action is in force; a latched one before any other. */
export function findHolder(
  plan: Plan,
  state: State,
  picks: (watch: Watch, held: WatchState) => boolean,
): WatchState | undefined {
  let found: WatchState | undefined;
  for (let i = 0; i < plan.watches.length; i++) {
    const held = state.watches[i];
    if (held.phase === 'watching' || !picks(plan.watches[i], held)) continue;
    if (held.phase === 'latched') return held;
    found = found || held;
  }
  return found;
}

/** The refusal of anything that would undo an action. */
export function heldBy(held: WatchState): Outcome {
  const cause = 'a fault on ' + held.culprit;
  return held.phase === 'latched'
    ? refusal('latched', cause + ' is latched; use clear')
    : refusal('retrying', cause + ' is waiting for its retry; see clear');
}

export function latch(draft: Draft, index: number): void {
  changeWatch(draft, index, { phase: 'latched' });
  tell(draft, index, 'latch', 'until clear');
}

/** The fault was the board's own: it uses a retry, or latches. */
export function count(draft: Draft, index: number): void {
  const action = draft.plan.watches[index].action;
  changeWatch(draft, index, { excused: false });
  if (draft.state.watches[index].tries >= action.retries) latch(draft, index);
  else
    changeWatch(draft, index, {
      phase: 'waiting',
      untilUs: draft.nowUs + 1000 * action.retryDelayMs,
    });
}

export function isImmediate(draft: Draft, watch: Watch): boolean {
  return watch.action.pace ? watch.action.pace === 'immediate' : isViolent(draft, watch);
}

/** Puts a watch's action in force. With `culprit`, it is for a step that failed. */
export function trip(draft: Draft, index: number, culprit?: string): void {
  const watch = draft.plan.watches[index];
  const rail = watch.action.target;
  const byLimit = !culprit && watch.cause === 'fault' && watch.channel >= 0;
  const lower = byLimit && draft.facts.channels.levelOf(watch.channel) === LEVEL_UNDER;
  // On a full bus the supply may be back by the next decision.
  const excused = isSupplyLost(draft, watch);
  if (watch.action.act === 'vid' && rail !== undefined) {
    const taken = draft.state.rails[rail];
    draft.state.rails[rail] = {
      askedMillivolts: taken ? taken.askedMillivolts : draft.facts.homeOf(rail),
    };
  }
  changeWatch(draft, index, {
    phase: 'excusable',
    culprit: culprit || watch.name,
    lower,
    immediate: isImmediate(draft, watch),
    excused,
    causeUs: undefined,
    healthyUs: undefined,
    untilUs: excused ? 0 : draft.nowUs + SUPPLY_GRACE_US,
  });
  tell(draft, index, 'action');
  // No loss of supply takes a value past an upper limit. And until the journal is read, the retries are not known.
  const ownFault = (byLimit && !lower) || !suppliesBehind(draft.plan, watch).length;
  if (ownFault && draft.state.restored) count(draft, index);
}

/** Gives a channel behind the watch's switch its time to rise, if it reads as off now. */
export function allowRise(draft: Draft, index: number): void {
  const off = looksSwitchedOff(draft, draft.plan.watches[index]);
  changeWatch(draft, index, { untilUs: off ? draft.nowUs + RISE_US : 0 });
}

/** Lifts an action, so that its target goes back to what its owner asked for. */
export function lift(draft: Draft, index: number): void {
  const action = draft.plan.watches[index].action;
  const taken =
    action.act === 'vid' && action.target !== undefined && draft.state.rails[action.target];
  if (taken)
    draft.state.rails[action.target || 0] = {
      askedMillivolts: taken.askedMillivolts,
      restoring: true,
    };
  changeWatch(draft, index, { phase: 'watching' });
  allowRise(draft, index);
}
