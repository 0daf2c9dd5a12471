/** A domain's states before a start: permission, discharge, and the saving of the start. */
import { SAVE_PATIENCE_US, SAVE_POLL_US } from '../../journal/journal.js';
import type { Outcome } from '../../protocol/lines.js';
import { refusal } from '../../protocol/outcome.js';
import { latch } from './actions.js';
import { findObstacle, supplyObstacle, type Obstacle } from './causes.js';
import {
  beginStop,
  enter,
  heldOff,
  powerStateOf,
  report,
  reportFailure,
  type Domain,
} from './domain.js';
import { awaitSamples, changeWatch, reach } from './draft.js';
import { bringsDown, restsOn, stepWatchOf, stops } from './plan.js';
import { describeRail, isDischarged, wasSeenSince } from './rails.js';
import { LOOK_US, READING_PATIENCE_US, findUnseen, switchOn } from './start.js';

/** Starts in a row that may go unfinished, on a board with fewer retries than that. */
const UNFINISHED_STARTS = 3;
const BLOCKED_LOOK_US = 50_000;

/** Latches a domain whose starts keep being cut off, as by a short that resets the manager. True if it did. */
export function latchIfLooping(domain: Domain): boolean {
  const { plan, state } = domain.draft;
  const own = stepWatchOf(plan, domain.index);
  let limit = UNFINISHED_STARTS;
  plan.watches.forEach((watch, index) => {
    const inUse =
      index === own || (state.watches[index].tries > 0 && bringsDown(plan, watch, domain.index));
    if (inUse) limit = Math.max(limit, watch.action.retries + 1);
  });
  if (domain.state.starts < limit) return false;
  const name = domain.table.name || 'power-up';
  const failure = refusal('unfinished', domain.state.starts + ' starts in a row never finished');
  report(domain, {
    kind: 'power',
    name,
    state: 'failed',
    reason: failure.error,
    message: failure.message,
  });
  changeWatch(domain.draft, own, { culprit: name, immediate: false, excused: false });
  latch(domain.draft, own);
  return true;
}

/** A needed domain that is not seen to be on. One that is being taken up after a restart comes on or stops. */
function neededObstacle(domain: Domain): Obstacle | undefined {
  const { plan, state, facts } = domain.draft;
  const unsure = domain.table.needs.filter(
    (at) =>
      state.domains[at].phase !== 'on' || findUnseen(facts, plan.domains[at].steps) !== undefined,
  )[0];
  if (unsure === undefined) return undefined;
  const passing = state.domains[unsure].inherited > 0;
  return { text: 'it needs ' + plan.domains[unsure].name, certain: false, passing };
}

/** What the domain lacks for permission, with samples from after `sinceUs`. */
function permissionObstacle(domain: Domain, sinceUs: number): Obstacle | undefined {
  const { draft, table } = domain;
  const control = table.control === undefined ? undefined : draft.facts.inputs[table.control];
  if (control && control.active === undefined)
    return { text: control.name + ' has no reading', certain: control.failed, away: true };
  return (
    neededObstacle(domain) ||
    findObstacle(
      draft,
      sinceUs,
      (watch) =>
        watch.home === undefined ||
        watch.action.act !== 'power-down' ||
        stops(watch, domain.index) ||
        restsOn(draft.plan, domain.index, watch.home),
    ) ||
    table.needs
      .concat([domain.index])
      .map((at) => supplyObstacle(draft, draft.plan.domains[at].supply, sinceUs))
      .filter((obstacle) => obstacle)[0]
  );
}

/** The rails of the steps that are off, each after its step, which no sample since then shows discharged. */
function findCharged(domain: Domain, sinceUs: number): number[][] {
  const { draft, state, table } = domain;
  const charged: number[][] = [];
  table.steps.forEach((step, at) => {
    if (at < Math.max(state.height, state.inherited) || !step.outputs.length) return;
    step.rails.forEach(
      (rail) => isDischarged(draft.facts, rail, sinceUs) || charged.push([at, rail]),
    );
  });
  return charged;
}

/**
 * Waits for the rails of the steps that are off to discharge. Returns false meanwhile, true when the
 * start may go on, or why it may not.
 */
function awaitDischarge(domain: Domain): boolean | Outcome {
  const { draft, state, table } = domain;
  const facts = draft.facts;
  const charged = findCharged(domain, state.sinceUs);
  const late = charged.filter((each) => {
    const endUs = state.sinceUs + 1000 * table.steps[each[0]].offDeadlineMs;
    return reach(draft, endUs) && wasSeenSince(facts, each[1], endUs);
  });
  const refusing = late.filter((each) => facts.channels.tableOf(each[1]).offBelow !== undefined);
  if (late.length < charged.length && !refusing.length) return false;
  state.charged = late.map((each) => each[1]);
  if (refusing.length && state.blocked && state.blocked.error === 'still-charged')
    return state.blocked;
  const failures = (refusing.length ? refusing : late).map((each) => {
    const failure = refusal(
      'still-charged',
      describeRail(facts, each[1]) + ', and has not discharged',
    );
    return reportFailure(domain, each[0], facts.channels.tableOf(each[1]).name, failure);
  });
  return refusing.length ? failures[0] : true;
}

/** True when the domain may start, false while that is open, or what is certain to be in the way. */
function vetStart(domain: Domain): boolean | Outcome {
  const { draft, state } = domain;
  const obstacle = permissionObstacle(domain, state.blocked ? 0 : state.sinceUs);
  const problem = draft.facts.chipProblem(domain.index);
  // A board that may be running is not stopped for a chip that is late after the restart.
  const late = state.inherited && (obstacle ? obstacle.away : problem);
  if (late && !reach(draft, state.sinceUs + READING_PATIENCE_US)) return false;
  if (problem && problem.error !== 'starting') return problem;
  // The time for readings and discharge begins only when a passing obstacle has gone.
  if (obstacle && obstacle.passing && !state.blocked) state.sinceUs = draft.nowUs;
  if (obstacle && (obstacle.certain || reach(draft, state.sinceUs + READING_PATIENCE_US)))
    return heldOff(obstacle.text);
  if (obstacle || problem || draft.facts.isConfiguring(domain.index)) return state.blocked || false;
  return state.blocked && state.blocked.error !== 'still-charged' ? true : awaitDischarge(domain);
}

export function waiting(domain: Domain): boolean {
  const { draft, state } = domain;
  if (!state.blocked && draft.facts.isErasingAhead()) {
    // An erase stops the scan, so the samples that allow the start must be from after the last.
    state.sinceUs = draft.nowUs;
    return reach(draft, draft.nowUs + LOOK_US);
  }
  const verdict = vetStart(domain);
  if (typeof verdict === 'object') {
    // Half a board is not left on, unless a user stopped it there.
    if (powerStateOf(state) === 'starting') return beginStop(domain, 0, verdict);
    state.blocked = verdict;
    reach(draft, draft.nowUs + BLOCKED_LOOK_US);
    return false;
  }
  if (state.blocked) {
    // What was in the way has gone, and the wait begins again, for fresh samples.
    state.blocked = undefined;
    return enter(domain, 'waiting');
  }
  if (!verdict) {
    awaitSamples(draft);
    reach(draft, draft.nowUs + LOOK_US);
    return false;
  }
  if (!state.counted) state.starts++;
  state.counted = true;
  state.savedUs = undefined;
  enter(domain, 'saving');
  // The count is handed to the journal after this decision.
  reach(draft, draft.nowUs + SAVE_POLL_US);
  awaitSamples(draft);
  return false;
}

/** True if a rail that had discharged is not seen to be so by a sample from after `sinceUs`. */
function isChargedAgain(domain: Domain, sinceUs: number): boolean {
  const known = domain.state.charged || [];
  return findCharged(domain, sinceUs).some((each) => known.indexOf(each[1]) < 0);
}

/**
 * A start is saved before it is made. A dead flash delays it, and no more. A page erase can make
 * that long, so the samples that allow the start must be from after it.
 */
export function saving(domain: Domain): boolean {
  const { draft, state } = domain;
  const saved = draft.facts.isFlushed || draft.nowUs >= state.sinceUs + SAVE_PATIENCE_US;
  if (saved && state.savedUs === undefined) state.savedUs = draft.nowUs;
  const fromUs = state.savedUs === undefined ? draft.nowUs : state.savedUs;
  const obstacle = permissionObstacle(domain, fromUs);
  const problem = draft.facts.chipProblem(domain.index);
  awaitSamples(draft);
  draft.attention.outputs = true;
  if ((obstacle && obstacle.certain) || problem || isChargedAgain(domain, 0))
    return enter(domain, 'waiting');
  if (state.savedUs === undefined || obstacle || isChargedAgain(domain, fromUs)) {
    if (draft.nowUs > fromUs + READING_PATIENCE_US) return enter(domain, 'waiting');
    reach(draft, draft.nowUs + SAVE_POLL_US);
    return false;
  }
  if (powerStateOf(state) !== 'starting') report(domain, { kind: 'power', state: 'starting' });
  state.permitted = true;
  state.wasPaused = false;
  return switchOn(domain);
}
