/** A domain's state machine: what interrupts every state, and the three states of rest. */
import { refusal } from '../../protocol/outcome.js';
import {
  askedSteps,
  beginStop,
  enter,
  failStep,
  holdOn,
  powerStateOf,
  type Domain,
  type Phase,
} from './domain.js';
import { reach, type Draft } from './draft.js';
import { latchIfLooping, saving, waiting } from './prepare.js';
import { rising, settling } from './start.js';
import { ALL_STEPS, type DomainPhase } from './state.js';
import { cutAtOnce, falling, lingering, mustCut, stuck, yielding } from './stop.js';
import { survey } from './survey.js';

/** A start has finished once the domain has been up for this long: a short may take a moment to reset the manager. */
const PROVEN_US = 50_000;
/** More than any way through the states that does not wait. */
const MOVES_AT_ONCE = 12;

function off(domain: Domain): boolean {
  const { draft, state, table } = domain;
  // A fault that was there before the journal had been read ended the survey early.
  if (
    state.asked === undefined &&
    draft.state.restored &&
    draft.facts.supplyWasLost !== undefined
  ) {
    const saved = draft.facts.saved && draft.facts.saved.asked[domain.index];
    const fresh = table.automatic || table.control !== undefined ? ALL_STEPS : 0;
    state.asked = saved === undefined || draft.facts.supplyWasLost ? fresh : saved;
  }
  if (!state.asked || holdOn(domain) || latchIfLooping(domain)) return false;
  return enter(domain, 'waiting');
}

/** Both `on` and `paused`. */
function up(domain: Domain): boolean {
  const { draft, state, table } = domain;
  if (state.counted && reach(draft, state.sinceUs + PROVEN_US)) {
    state.counted = false;
    state.starts = 0;
  }
  if (askedSteps(table, state) <= state.height) return false;
  state.wasPaused = true;
  return enter(domain, 'waiting');
}

function stateFor(phase: DomainPhase): Phase {
  if (phase === 'on' || phase === 'paused') return up;
  if (phase === 'off') return off;
  if (phase === 'unknown') return survey;
  if (phase === 'waiting') return waiting;
  if (phase === 'saving') return saving;
  if (phase === 'rising') return rising;
  if (phase === 'settling') return settling;
  if (phase === 'yielding') return yielding;
  if (phase === 'falling') return falling;
  return phase === 'lingering' ? lingering : stuck;
}

/** An output that a chip reset has dropped stays off, and the steps above it must not stay on. */
function noteDropped(domain: Domain, running: boolean): void {
  const { plan, facts, state } = domain.draft;
  let failed = !running;
  domain.table.steps.forEach((step, at) =>
    step.outputs.forEach((output) => {
      if (!facts.outputs[output].dropped || !state.outputs[output]) return;
      const outputName = plan.outputs[output].name;
      const name = step.rails.length ? facts.channels.tableOf(step.rails[0]).name : outputName;
      state.outputs[output] = false;
      failed =
        failed ||
        failStep(
          domain,
          at,
          name,
          refusal('output-lost', name + ' lost its output, ' + outputName),
        );
    }),
  );
}

/** Whatever the state, a domain that may not run begins to stop, at the pace of its worst fault. */
function interrupt(domain: Domain): void {
  const { state, table } = domain;
  if (state.phase === 'unknown' || state.phase === 'off') return;
  const stopping = powerStateOf(state) === 'stopping';
  noteDropped(domain, (!stopping || state.floor > 0) && !holdOn(domain));
  const hold = holdOn(domain);
  // A pause among steps that have yet to be taken up is reached from off.
  const floor = hold || askedSteps(table, state) < state.inherited ? 0 : askedSteps(table, state);
  const idle = state.phase === 'waiting' || state.phase === 'saving';
  if (stopping) {
    state.floor = Math.min(state.floor, floor);
    state.judged = Math.min(state.judged, floor);
  } else if (floor < state.height || !floor) {
    // A start that was counted and never made is no start.
    beginStop(domain, floor, idle && (!state.height || state.wasPaused) ? undefined : hold);
  } else if (floor === state.height && idle) {
    state.blocked = undefined;
    state.wasPaused = false;
    enter(domain, 'paused');
  }
  if (hold && state.cutUs === undefined && powerStateOf(state) === 'stopping' && mustCut(domain))
    cutAtOnce(domain);
}

export function stepDomain(draft: Draft, index: number): void {
  const domain: Domain = {
    draft,
    index,
    table: draft.plan.domains[index],
    state: draft.state.domains[index],
  };
  for (let moves = 0; moves < MOVES_AT_ONCE; moves++) {
    interrupt(domain);
    if (!stateFor(domain.state.phase)(domain)) return;
  }
  draft.attention.wakeUs = draft.nowUs;
}
