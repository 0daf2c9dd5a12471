/** What the states of a domain share: why it may not run, what it reports, and how a stop begins. */
import type { EventFields, Outcome, PowerState } from '../../protocol/lines.js';
import { refusal } from '../../protocol/outcome.js';
import type { DomainTable, StepTable } from '../../protocol/tables.js';
import { round } from '../../util/numbers.js';
import { findHolder, heldBy, trip } from './actions.js';
import type { Draft } from './draft.js';
import type { Facts } from './facts.js';
import { stepWatchOf, stops, type Plan } from './plan.js';
import { lacksSupply } from './rails.js';
import type { DomainPhase, DomainState, State } from './state.js';

/** One domain within a draft. */
export interface Domain {
  draft: Draft;
  index: number;
  table: DomainTable;
  state: DomainState;
}

/** Why a domain may not run. `byUser` if that is what someone asked for. */
export interface Hold extends Outcome {
  byUser?: boolean;
}

/** A state of the machine. Returns true if it has moved on, and the next state is to run at once. */
export type Phase = (domain: Domain) => boolean;

export function powerStateOf(state: DomainState): PowerState {
  const phase = state.phase;
  if (phase === 'unknown' || phase === 'off' || phase === 'paused' || phase === 'on') return phase;
  if (phase === 'rising' || phase === 'settling') return 'starting';
  if (phase !== 'waiting' && phase !== 'saving') return 'stopping';
  return state.wasPaused ? 'paused' : state.height || state.inherited ? 'starting' : 'off';
}

/** How many steps are asked for, of those that there are. */
export function askedSteps(table: DomainTable, state: DomainState): number {
  return Math.min(state.asked || 0, table.steps.length);
}

export function heldOff(text: string): Outcome {
  return refusal('held-off', 'held off: ' + text);
}

/** What holds a domain off, leaving aside what it was asked for and the domains that it needs. */
export function ownHold(plan: Plan, state: State, facts: Facts, index: number): Hold | undefined {
  const { supply, control } = plan.domains[index];
  const held = findHolder(plan, state, (watch, its) => stops(watch, index) && !its.excused);
  if (held) return heldBy(held);
  const excused = findHolder(plan, state, (watch) => stops(watch, index));
  if (supply !== undefined && lacksSupply(facts, supply)) {
    return heldOff(facts.channels.tableOf(supply).name + ' is under its limit');
  }
  if (excused) return heldOff('its supply was lost');
  if (control === undefined || state.domains[index].control !== false) return undefined;
  return Object.assign(heldOff(facts.inputs[control].name + ' is inactive'), { byUser: true });
}

/** What holds a domain off in one that it needs. One that may have stayed on through a restart does not. */
export function neededHold(
  plan: Plan,
  state: State,
  facts: Facts,
  index: number,
): Hold | undefined {
  const needs = plan.domains[index].needs;
  for (let i = 0; i < needs.length; i++) {
    const table = plan.domains[needs[i]];
    const needed = state.domains[needs[i]];
    const hold = ownHold(plan, state, facts, needs[i]);
    if (hold) return hold;
    if (needed.phase === 'unknown' || needed.inherited === table.steps.length) continue;
    const asked = askedSteps(table, needed) === table.steps.length;
    if (asked && needed.phase === 'on') continue;
    return Object.assign(refusal('needs', 'held off: it needs ' + table.name), { byUser: !asked });
  }
  return undefined;
}

export function holdOn(domain: Domain): Hold | undefined {
  const { plan, state, facts } = domain.draft;
  return ownHold(plan, state, facts, domain.index) || neededHold(plan, state, facts, domain.index);
}

export function enter(domain: Domain, phase: DomainPhase): true {
  const draft = domain.draft;
  domain.state.phase = phase;
  domain.state.sinceUs = draft.nowUs;
  // The domains that need this one have had their turn in this decision.
  if (draft.plan.domains.some((other) => other.needs.indexOf(domain.index) >= 0))
    draft.attention.wakeUs = draft.nowUs;
  return true;
}

export function report(domain: Domain, event: EventFields): void {
  domain.draft.events.push(Object.assign(event, { domain: domain.table.name }));
}

/** The domain has come to rest, and `step` was the last to end. */
export function reportRest(domain: Domain, step: number): void {
  const tookMs = step ? round(domain.state.tookUs / 1000) : undefined;
  report(domain, {
    kind: 'power',
    state: powerStateOf(domain.state),
    step: step || undefined,
    tookMs,
  });
}

/** A step goes by the name of its first output, rail or input. */
export function stepName(domain: Domain, step: StepTable): string | undefined {
  const { plan, facts } = domain.draft;
  if (step.outputs.length) return plan.outputs[step.outputs[0]].name;
  if (step.rails.length) return facts.channels.tableOf(step.rails[0]).name;
  return step.inputs.length ? facts.inputs[step.inputs[0]].name : undefined;
}

export function reportStep(domain: Domain, at: number, state: 'up' | 'down'): void {
  const name = stepName(domain, domain.table.steps[at]);
  report(domain, {
    kind: 'step',
    name,
    state,
    step: at + 1,
    tookMs: round(domain.state.tookUs / 1000),
  });
}

/** Reports what went wrong in a step, by the name of the rail, input or output at fault. */
export function reportFailure(domain: Domain, at: number, name: string, failure: Outcome): Outcome {
  const tookMs = round((domain.draft.nowUs - domain.state.sinceUs) / 1000);
  report(domain, {
    kind: 'power',
    name,
    state: 'failed',
    reason: failure.error,
    message: failure.message,
    step: at + 1,
    tookMs,
  });
  return Object.assign(failure, { name });
}

/** A step has failed. A rail that does not come up on its own retry has used that, not one of the domain's. */
export function failStep(domain: Domain, at: number, name: string, failure: Outcome): true {
  const { plan, state } = domain.draft;
  let index = stepWatchOf(plan, domain.index);
  plan.watches.forEach((watch, each) => {
    if (
      watch.name === name &&
      watch.cause === 'fault' &&
      stops(watch, domain.index) &&
      state.watches[each].tries
    )
      index = each;
  });
  reportFailure(domain, at, name, failure);
  domain.state.failure = domain.state.failure || failure;
  trip(domain.draft, index, name);
  domain.draft.attention.wakeUs = domain.draft.nowUs;
  return true;
}

export function setOutputs(domain: Domain, from: number, to: number, on: boolean): void {
  for (let at = from; at < to; at++) {
    domain.table.steps[at].outputs.forEach((output) => (domain.draft.state.outputs[output] = on));
  }
}

/** Begins a stop, down to `floor` steps. No lower limit above that is judged: one rail may hang on another. */
export function beginStop(domain: Domain, floor: number, hold?: Hold): true {
  const state = domain.state;
  // A start that a user called off says nothing against the board.
  if (state.counted && (!hold || hold.byUser))
    state.starts = state.phase === 'on' ? 0 : state.starts - 1;
  state.counted = state.permitted = state.wasPaused = false;
  state.blocked = state.cutUs = undefined;
  state.height = Math.max(state.height, state.inherited);
  state.inherited = 0;
  state.floor = floor;
  state.judged = Math.min(state.judged, floor);
  state.fallen = 0;
  setOutputs(domain, state.height, domain.table.steps.length, false);
  if (!state.height) return enter(domain, 'off');
  report(domain, { kind: 'power', state: 'stopping' });
  return enter(domain, 'yielding');
}
