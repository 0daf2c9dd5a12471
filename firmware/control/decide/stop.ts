/** A domain's states on the way down: the domains that need it first, then each step, last first. */
import type { Outcome } from '../../protocol/lines.js';
import { refusal } from '../../protocol/outcome.js';
import { findHolder } from './actions.js';
import {
  askedSteps,
  enter,
  reportFailure,
  reportRest,
  reportStep,
  setOutputs,
  type Domain,
} from './domain.js';
import { awaitSamples, reach } from './draft.js';
import type { Facts, OutputFacts } from './facts.js';
import { bringsDown } from './plan.js';
import { describeRail, isDischarged, isUp, wasSeenSince } from './rails.js';
import type { StepTable } from '../../protocol/tables.js';

/** Between looks at an output whose chip is away. */
const LOOK_US = 5000;

/** An output that is not routed to I2C is not ours to switch off. */
function isOff(output: OutputFacts): boolean {
  return output.isOn === false || (!!output.problem && output.problem.error === 'not-routed');
}

/** The first output of some steps that is not known to be off, if any. */
export function findLeftOn(facts: Facts, steps: StepTable[]): OutputFacts | undefined {
  for (let at = steps.length - 1; at >= 0; at--) {
    const left = steps[at].outputs.filter((output) => !isOff(facts.outputs[output]));
    if (left.length) return facts.outputs[left[0]];
  }
  return undefined;
}

/** True if an action that waits for nothing stops the domain, or one that it needs. */
export function mustCut(domain: Domain): boolean {
  const { plan, state } = domain.draft;
  return !!findHolder(
    plan,
    state,
    (watch, held) => !!held.immediate && bringsDown(plan, watch, domain.index),
  );
}

/** Switches every step off now. The stop then goes on only to see that each rail falls, and has its pause. */
export function cutAtOnce(domain: Domain): void {
  const state = domain.state;
  setOutputs(domain, 0, domain.table.steps.length, false);
  state.floor = state.judged = 0;
  state.cutUs = domain.draft.nowUs;
}

/** Goes on to the next step down, or to the end. */
function descend(domain: Domain): boolean {
  const state = domain.state;
  if (state.height <= state.floor) return enter(domain, 'stuck');
  const step = domain.table.steps[--state.height];
  setOutputs(domain, state.height, state.height + 1, false);
  // Steps with no output are passed over until one has been switched off.
  if (!step.outputs.length) return state.fallen ? enter(domain, 'lingering') : descend(domain);
  state.phase = 'falling';
  state.sinceUs = state.cutUs === undefined ? domain.draft.nowUs : state.cutUs;
  domain.draft.attention.wakeUs = domain.draft.nowUs;
  return false;
}

export function yielding(domain: Domain): boolean {
  const { plan, state } = domain.draft;
  const waiting = state.domains.some(
    (other, at) =>
      plan.domains[at].needs.indexOf(domain.index) >= 0 &&
      other.phase !== 'off' &&
      other.phase !== 'stuck',
  );
  return (domain.state.cutUs !== undefined || !waiting) && descend(domain);
}

/** Reports a rail that is still charged at its step's `offDeadline`. One that is still up fails the stop. */
function reportCharged(domain: Domain, rail: number): void {
  const facts = domain.draft.facts;
  const name = facts.channels.tableOf(rail).name;
  const failure: Outcome = isUp(facts, rail)
    ? refusal('still-on', name + ' is still up with its output off')
    : refusal('still-charged', describeRail(facts, rail) + ', and has not discharged');
  reportFailure(domain, domain.state.height, name, failure);
  // It is no failure for someone who has asked for the step to be on again.
  if (failure.error === 'still-on' && askedSteps(domain.table, domain.state) <= domain.state.height)
    domain.state.failure = domain.state.failure || failure;
}

export function falling(domain: Domain): boolean {
  const { draft, state } = domain;
  const facts = draft.facts;
  const step = domain.table.steps[state.height];
  const endUs = state.sinceUs + 1000 * step.offDeadlineMs;
  const leftOn = findLeftOn(facts, [step]);
  const charged = step.rails.filter((rail) => !isDischarged(facts, rail, state.sinceUs));
  awaitSamples(draft);
  reach(draft, draft.nowUs + LOOK_US);
  // A chip that is away may come back, and an output that has no problem is about to be written.
  if (leftOn && !(leftOn.problem && reach(draft, state.sinceUs + 1000 * step.deadlineMs)))
    return false;
  if (!leftOn && charged.length) {
    if (!reach(draft, endUs) || !charged.every((rail) => wasSeenSince(facts, rail, endUs)))
      return false;
    charged.forEach(
      (rail) => facts.channels.readingOf(rail) === undefined || reportCharged(domain, rail),
    );
  }
  state.tookUs = draft.nowUs - state.sinceUs;
  state.fallen = state.height + 1;
  if (!leftOn) reportStep(domain, state.height, 'down');
  return enter(domain, 'lingering');
}

export function lingering(domain: Domain): boolean {
  const state = domain.state;
  const delayUs = 1000 * (domain.table.steps[state.height].offDelayMs || 0);
  return reach(domain.draft, state.sinceUs + delayUs) && descend(domain);
}

/** The end of every stop. It lasts only while an output is not known to be off. */
export function stuck(domain: Domain): boolean {
  const state = domain.state;
  if (state.height > state.floor) return descend(domain);
  if (findLeftOn(domain.draft.facts, domain.table.steps.slice(state.floor))) return false;
  enter(domain, state.floor ? 'paused' : 'off');
  reportRest(domain, state.fallen || 0);
  domain.draft.attention.wakeUs = domain.draft.nowUs;
  return true;
}
