/** A domain's states on the way up, once it may start: each step in turn. */
import { refusal } from '../../protocol/outcome.js';
import type { StepTable } from '../../protocol/tables.js';
import {
  askedSteps,
  enter,
  failStep,
  reportRest,
  reportStep,
  setOutputs,
  type Domain,
} from './domain.js';
import { awaitSamples, reach } from './draft.js';
import type { Facts } from './facts.js';
import { describeRail, isUp, wasSeenSince } from './rails.js';

/** Samples in a row within limits before a rail is up. */
const GOOD_SAMPLES = 2;
/** Between looks at something that no news tells of, such as a chip's settings or a rail that stays charged. */
export const LOOK_US = 5000;
/** A reading that has not come by then is called missing. */
export const READING_PATIENCE_US = 3_000_000;

/** The first output of some steps that is not seen to be on. */
export function findUnseen(facts: Facts, steps: StepTable[]): number | undefined {
  for (let at = 0; at < steps.length; at++) {
    const unseen = steps[at].outputs.filter((output) => !facts.outputs[output].isOn);
    if (unseen.length) return unseen[0];
  }
  return undefined;
}

/** Fails a step if there is a reason why that output is not on. True if it did. */
function failIfUnswitched(domain: Domain, at: number, output: number): boolean {
  const { plan, facts } = domain.draft;
  const problem = facts.outputs[output].problem;
  const rails = domain.table.steps[at].rails;
  const name = rails.length ? facts.channels.tableOf(rails[0]).name : plan.outputs[output].name;
  return (
    !!problem &&
    failStep(
      domain,
      at,
      name,
      refusal(problem.error || '', name + ' cannot be switched: ' + problem.message),
    )
  );
}

/** Switches the next step on, but only over steps that are seen to be on: a chip's reset may have dropped one. */
export function switchOn(domain: Domain): boolean {
  const { draft, state, table } = domain;
  let under = table.steps.slice(0, state.height);
  table.needs.forEach((needed) => (under = under.concat(draft.plan.domains[needed].steps)));
  const unseen = findUnseen(draft.facts, under);
  if (unseen !== undefined) {
    reach(draft, draft.nowUs + LOOK_US);
    return failIfUnswitched(domain, state.height, unseen);
  }
  setOutputs(domain, state.height, state.height + 1, true);
  state.height++;
  state.goodSamples = 0;
  state.seenUs = draft.nowUs;
  enter(domain, 'rising');
  // The outputs are written after this decision, and the next sees how that went.
  draft.attention.wakeUs = draft.nowUs;
  return false;
}

export function rising(domain: Domain): boolean {
  const { draft, state } = domain;
  const facts = draft.facts;
  const at = state.height - 1;
  const step = domain.table.steps[at];
  const endUs = state.sinceUs + 1000 * step.deadlineMs;
  const output = findUnseen(facts, [step]);
  const rail = step.rails.filter((each) => !isUp(facts, each) || !facts.isInPlace(each))[0];
  const input = step.inputs.filter((each) => !facts.inputs[each].active)[0];
  awaitSamples(draft);
  draft.attention.outputs = true;
  if (output !== undefined) {
    if (failIfUnswitched(domain, at, output)) return true;
    // The step's time runs from the write, which another master may put off.
    state.sinceUs = state.seenUs = draft.nowUs;
    reach(draft, draft.nowUs + LOOK_US);
    return false;
  }
  if (rail !== undefined || input !== undefined) state.goodSamples = 0;
  else if (step.rails.every((each) => facts.channels.sampledUsOf(each) > state.seenUs)) {
    if (!state.goodSamples++) state.tookUs = draft.nowUs - state.sinceUs;
    state.seenUs = draft.nowUs;
    if (state.goodSamples === GOOD_SAMPLES || !step.rails.length) {
      state.judged = Math.max(state.judged, state.height);
      reportStep(domain, at, 'up');
      return enter(domain, 'settling');
    }
  }
  const after = ' after ' + step.deadlineMs + ' ms';
  if (!reach(draft, endUs)) return false;
  reach(draft, draft.nowUs + LOOK_US);
  if (rail !== undefined && wasSeenSince(facts, rail, endUs)) {
    return failStep(
      domain,
      at,
      facts.channels.tableOf(rail).name,
      refusal('step-failed', describeRail(facts, rail) + after),
    );
  }
  if (input === undefined) return false;
  const late = facts.inputs[input];
  const seenInactive = late.sampledUs >= endUs && !late.bouncing;
  if (!late.failed && !seenInactive && draft.nowUs <= endUs + READING_PATIENCE_US) return false;
  const what = late.active === undefined ? ' has no reading' : ' is inactive';
  return failStep(domain, at, late.name, refusal('step-failed', late.name + what + after));
}

export function settling(domain: Domain): boolean {
  const { draft, state, table } = domain;
  draft.attention.outputs = true;
  if (!reach(draft, state.sinceUs + 1000 * (table.steps[state.height - 1].delayMs || 0)))
    return false;
  if (state.height < askedSteps(table, state))
    return state.permitted ? switchOn(domain) : enter(domain, 'waiting');
  state.inherited = 0;
  enter(domain, state.height === table.steps.length ? 'on' : 'paused');
  reportRest(domain, state.height);
  draft.attention.wakeUs = draft.nowUs;
  return true;
}
