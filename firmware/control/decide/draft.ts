/** A decision in the making: the next state, as a copy of the last, and what else follows from it. */
import type { EventFields } from '../../protocol/lines.js';
import { WHEN_WOKEN } from '../../scheduler/scheduler.js';
import type { Facts } from './facts.js';
import type { Plan } from './plan.js';
import type { State, WatchState } from './state.js';

/** What the next decision waits for, beside news. */
export interface Attention {
  /** A time. */
  wakeUs: number;
  /** The end of each frame of the scan; frames that come faster; and a decision ahead of all other work. */
  eachFrame?: boolean;
  hurry?: boolean;
  urgent?: boolean;
  /** A look at the outputs straight before it, since a step may go on over them. */
  outputs?: boolean;
}

export interface Draft {
  plan: Plan;
  facts: Facts;
  nowUs: number;
  state: State;
  events: EventFields[];
  attention: Attention;
}

export function startDraft(plan: Plan, last: State, facts: Facts): Draft {
  const state: State = {
    restored: last.restored,
    domains: last.domains.map((domain) => Object.assign({}, domain)),
    watches: last.watches.slice(),
    outputs: last.outputs.slice(),
    kept: last.kept.slice(),
    closings: last.closings.slice(),
    rails: last.rails.slice(),
  };
  return { plan, facts, nowUs: facts.nowUs, state, events: [], attention: { wakeUs: WHEN_WOKEN } };
}

/** Most watches do not change, so each is copied only when it does. */
export function changeWatch(draft: Draft, index: number, change: Partial<WatchState>): void {
  draft.state.watches[index] = Object.assign({}, draft.state.watches[index], change);
}

/** True if that time has come. If not, there will be a decision then. */
export function reach(draft: Draft, us: number): boolean {
  if (draft.nowUs < us && us < draft.attention.wakeUs) draft.attention.wakeUs = us;
  return draft.nowUs >= us;
}

/** The decision turns on samples that have yet to be taken. */
export function awaitSamples(draft: Draft): void {
  draft.attention.eachFrame = draft.attention.hurry = true;
}
