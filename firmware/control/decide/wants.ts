/** From the state to the level of each output and setpoint. The safest wish wins. */
import { findHolder, heldBy } from './actions.js';
import type { Draft } from './draft.js';
import type { Watch } from './plan.js';
import type { RailState, WatchState } from './state.js';
import { railsFoundRunning } from './survey.js';

export interface OutputWant {
  /** Left out while the output is to be left as it is. */
  isOn?: boolean;
  /** The action that decides it, if one does: what is at fault, and why in words. */
  culprit?: string;
  reason?: string;
}

export interface SetpointWant {
  rail: number;
  /** The rail is not to be above this. */
  ceiling: number;
  /** Where it goes if it is; and with `exact`, also from below. */
  millivolts: number;
  exact: boolean;
  /** The level of an action on a lower limit, or 0. */
  fallBack?: number;
  culprit?: string;
}

export function wantedOutput(draft: Draft, output: number): OutputWant {
  const { plan, state } = draft;
  const acts = (watch: Watch): boolean =>
    watch.action.act === 'output' && watch.action.target === output;
  const cut =
    plan.owners[output] < 0 &&
    findHolder(plan, state, (watch) => acts(watch) && !watch.action.level);
  const held = cut || (plan.owners[output] < 0 && findHolder(plan, state, acts));
  return held
    ? { isOn: !cut, culprit: held.culprit, reason: heldBy(held).message }
    : { isOn: state.outputs[output] };
}

/** An action on an upper limit or a lost reading is a ceiling. One on a lower limit is a setpoint. */
function wantedSetpoint(draft: Draft, rail: number, taken: RailState): SetpointWant {
  const want: SetpointWant = { rail, ceiling: Infinity, millivolts: Infinity, exact: false };
  draft.plan.watches.forEach((watch, index) => {
    const held: WatchState = draft.state.watches[index];
    const level = watch.action.level || 0;
    if (watch.action.act !== 'vid' || watch.action.target !== rail || held.phase === 'watching')
      return;
    if (level < Math.min(want.ceiling, want.millivolts)) want.culprit = held.culprit;
    if (held.lower) want.millivolts = Math.min(want.millivolts, level);
    else want.ceiling = Math.min(want.ceiling, level);
  });
  want.fallBack = want.millivolts < Infinity ? want.millivolts : 0;
  want.exact = want.millivolts < Infinity || !!taken.restoring;
  want.millivolts = Math.min(
    want.millivolts < Infinity ? want.millivolts : taken.askedMillivolts,
    want.ceiling,
  );
  return want;
}

/** Also lets go of each rail that has been given back to its owner. */
export function settleSetpoints(draft: Draft): SetpointWant[] {
  const { plan, state, facts } = draft;
  const wants: SetpointWant[] = [];
  plan.watches.forEach((watch, index) => {
    const rail = watch.action.act === 'vid' ? watch.action.target : undefined;
    if (rail === undefined || wants.some((want) => want.rail === rail)) return;
    let taken = state.rails[rail];
    // `clear` for one domain may leave another's action on the rail.
    if (!taken && state.watches[index].phase !== 'watching')
      taken = { askedMillivolts: facts.homeOf(rail) };
    if (!taken) return;
    if (taken.restoring && facts.isGivenBack(rail))
      taken = { askedMillivolts: taken.askedMillivolts };
    const want = wantedSetpoint(draft, rail, taken);
    state.rails[rail] = want.culprit || taken.restoring ? taken : undefined;
    if (state.rails[rail]) wants.push(want);
  });
  return wants;
}

/** The rails of the domains whose lower limits apply. */
export function judgedRails(draft: Draft): number[] {
  let rails: number[] = [];
  draft.plan.domains.forEach((table, index) => {
    const domain = draft.state.domains[index];
    if (domain.phase === 'unknown')
      rails = rails.concat(railsFoundRunning(draft.plan, draft.facts, table.steps));
    for (let at = 0; at < domain.judged; at++) rails = rails.concat(table.steps[at].rails);
    // A supply may be waited for in its own domain's first step, and is judged all the same.
    if (
      table.supply !== undefined &&
      table.steps.some((step) => step.rails.indexOf(table.supply || 0) >= 0)
    )
      rails.push(table.supply);
  });
  return rails;
}
