/**
 * A domain's first state. It goes by the levels that it finds, never by an edge that it may have
 * missed, and switches nothing until it knows both those and what was asked.
 */
import type { StepTable } from '../../protocol/tables.js';
import {
  askedSteps,
  beginStop,
  enter,
  holdOn,
  report,
  reportRest,
  setOutputs,
  type Domain,
  type Hold,
} from './domain.js';
import { reach, type Draft } from './draft.js';
import type { Facts } from './facts.js';
import type { Plan } from './plan.js';
import { latchIfLooping } from './prepare.js';
import { isUp } from './rails.js';
import { ALL_STEPS } from './state.js';
import { mustCut } from './stop.js';

/** While the survey lasts, a step that is found on has this long before its rails are judged. */
const RISE_GRACE_US = 500_000;
/** Between looks: in that time, and after it. */
const LOOK_US = 5000;
const SLOW_LOOK_US = 100_000;

/** `mute`: nothing can show the level of a step with no output, or with only ESP32 pins and no rail. */
type Found = 'on' | 'off' | 'partly' | 'mute' | 'unknown';

function isPin(plan: Plan, output: number): boolean {
  return plan.outputs[output].chip === undefined;
}

/** A chip's output is in its register. An ESP32 pin floated during the reset, so its rails tell. */
function findStep(plan: Plan, facts: Facts, step: StepTable): Found {
  const levels: (boolean | undefined)[] = [];
  step.outputs.forEach((output) => {
    if (!isPin(plan, output)) levels.push(facts.outputs[output].isOn);
    else
      step.rails.forEach((rail) =>
        levels.push(facts.channels.reasonOf(rail) ? undefined : isUp(facts, rail)),
      );
  });
  if (!levels.length) return 'mute';
  if (levels.some((level) => level === undefined)) return 'unknown';
  if (levels.every((level) => level)) return 'on';
  return levels.some((level) => level) ? 'partly' : 'off';
}

/** An output that a reset turns on does not show that anyone switched it. */
function isOnByReset(facts: Facts, step: StepTable): boolean {
  return step.outputs.some((output) => !!facts.outputs[output].onAfterReset);
}

function hasPin(plan: Plan, step: StepTable): boolean {
  return step.outputs.some((output) => isPin(plan, output));
}

/** With no rail beside it, nothing shows whether a pin stayed on through the reset. */
function isBlind(plan: Plan, step: StepTable): boolean {
  return hasPin(plan, step) && !step.rails.length;
}

/** The first step of each domain that needs this one. */
function carriedSteps(domain: Domain): StepTable[] {
  return domain.draft.plan.domains
    .filter((other) => other.needs.indexOf(domain.index) >= 0)
    .map((other) => other.steps[0]);
}

/** The rails that are judged while a domain is being surveyed: those of a board that seems to be running. */
export function railsFoundRunning(plan: Plan, facts: Facts, steps: StepTable[]): number[] {
  const found = steps.map((step) => findStep(plan, facts, step));
  const running = found.indexOf('off') < 0 && found.indexOf('partly') < 0;
  let rails: number[] = [];
  steps.forEach((step, at) => {
    const overdue = facts.nowUs > RISE_GRACE_US + 1000 * step.deadlineMs;
    const judged = (rail: number): boolean =>
      !facts.channels.isMasked(rail) ||
      (running && found[at] === 'on' && (overdue || isUp(facts, rail)));
    rails = rails.concat(step.rails.filter(judged));
  });
  return rails;
}

/** Stops a domain as it was found: what is off stays off, and the rest is left alone until its turn. */
function stopAsFound(domain: Domain, found: Found[], hold?: Hold): true {
  const { draft, state, table } = domain;
  const { plan, facts } = draft;
  const chain = found.concat(carriedSteps(domain).map((step) => findStep(plan, facts, step)));
  // An ESP32 pin under a step that may run may well be on, even if its own rail has failed.
  const mayCarry = (at: number): boolean =>
    hasPin(plan, table.steps[at]) &&
    chain.slice(at).some((level) => level !== 'off' && level !== 'mute');
  found.forEach((level, at) => {
    if (mayCarry(at) || (level !== 'off' && level !== 'mute')) state.height = at + 1;
    else if (level === 'off') setOutputs(domain, at, at + 1, false);
  });
  beginStop(domain, 0, hold);
  if (state.phase === 'off') reportRest(domain, 0);
  return true;
}

/** What is asked of a domain at the start of a life, if that can be told yet. */
function firstAsked(domain: Domain, allOn: boolean): number | undefined {
  const { facts } = domain.draft;
  const { table, index } = domain;
  if (!facts.saved) return undefined;
  const saved = facts.saved.asked[index];
  const onByReset = table.steps.some((step) => isOnByReset(facts, step));
  const wanted = table.automatic || table.control !== undefined || (allOn && !onByReset);
  const fresh = wanted ? ALL_STEPS : 0;
  if (saved === undefined || saved === fresh) return fresh;
  return facts.supplyWasLost === undefined ? undefined : facts.supplyWasLost ? fresh : saved;
}

/** What was saved of the domain is from a life in which the board kept its supply. */
function isKnown(domain: Domain): boolean {
  const facts = domain.draft.facts;
  return !facts.supplyWasLost && !!facts.saved && facts.saved.asked[domain.index] !== undefined;
}

/** How many steps reach up to the last that is found on. */
function shownHeight(found: Found[]): number {
  let shown = found.length;
  while (shown && found[shown - 1] !== 'on') shown--;
  return shown;
}

/** Wants the first `height` steps on and the others off. From the first blind step on, pins wait for their turn. */
function keepOutputs(domain: Domain, height: number): void {
  const { draft, table } = domain;
  let waits = false;
  table.steps.forEach((step, at) => {
    waits = at < height && (waits || isBlind(draft.plan, step));
    step.outputs.forEach((output) => {
      if (!waits || !isPin(draft.plan, output)) draft.state.outputs[output] = at < height;
    });
  });
}

/**
 * Takes up a domain whose first `height` steps may be on. The first `shown` of them are seen to be.
 * What is in doubt is gone through again, and that counts as a start: the last step of one that was
 * cut off, and every step from the first blind one on. A pin that did stay on is never driven off.
 */
function adopt(domain: Domain, shown: number, height: number, carries: boolean): boolean {
  const { draft, state, table } = domain;
  // Until every chip has been tried, outputs that are on may be so only by their reset.
  const keptSupply = isKnown(domain) && draft.facts.supplyWasLost === false;
  const finished =
    !state.starts &&
    height === askedSteps(table, state) &&
    (shown > 0 || carries) &&
    (keptSupply || table.steps[height - 1].rails.every((rail) => isUp(draft.facts, rail)));
  let sure = 0;
  while (sure < (finished ? height : shown - 1) && !isBlind(draft.plan, table.steps[sure])) sure++;
  keepOutputs(domain, height);
  state.height = state.judged = sure;
  if (sure === height) {
    enter(domain, height === table.steps.length ? 'on' : 'paused');
    reportRest(domain, 0);
    return true;
  }
  state.inherited = height;
  state.judged = finished ? shown : Math.max(shown - 1, 0);
  report(domain, { kind: 'power', state: 'starting' });
  if (!shown || isBlind(draft.plan, table.steps[sure])) return enter(domain, 'waiting');
  state.height++;
  state.starts++;
  state.counted = true;
  enter(domain, 'rising');
  draft.attention.wakeUs = draft.nowUs;
  return false;
}

function lookAgain(draft: Draft): false {
  // A slow engine takes seconds to read the journal, and would take twice as long between looks.
  const slowUs = draft.facts.saved ? SLOW_LOOK_US : Math.max(SLOW_LOOK_US, draft.nowUs / 4);
  reach(draft, draft.nowUs + (draft.nowUs < RISE_GRACE_US ? LOOK_US : slowUs));
  return false;
}

/** How many steps may be on: those that are shown to be, and the mute ones that follow them. */
function heightOf(domain: Domain, found: Found[], carries: boolean): number {
  const { draft, state, table } = domain;
  let height = shownHeight(found);
  const wasStarted =
    carries ||
    isKnown(domain) ||
    (height > 0 && !isOnByReset(draft.facts, table.steps[height - 1]));
  while (wasStarted && height < askedSteps(table, state) && found[height] === 'mute') height++;
  return height;
}

/** Stops or takes up a domain, once its levels and what was asked of it are known. */
function conclude(domain: Domain, found: Found[], carries: boolean): boolean {
  const { draft, state, table } = domain;
  const { plan, facts } = draft;
  const wanted = askedSteps(table, state);
  const height = heightOf(domain, found, carries);
  const unsurveyed = table.needs.filter((index) => draft.state.domains[index].phase === 'unknown');
  const isDown = (step: StepTable): boolean => findStep(plan, facts, step) === 'off';
  // The chip's output is on by its reset, and no rail speaks for the pin beside it.
  const isHalfOn = (step: StepTable): boolean => isOnByReset(facts, step) && isBlind(plan, step);
  const gap =
    (!isKnown(domain) && table.steps.slice(0, height).some(isHalfOn)) ||
    found.indexOf('partly') >= 0 ||
    found.slice(0, height).indexOf('off') >= 0 ||
    unsurveyed.some((index) => plan.domains[index].steps.some(isDown));
  if (!height || gap || height > wanted || latchIfLooping(domain))
    return stopAsFound(domain, found, holdOn(domain));
  // No further step goes on until it is known that the domains below are.
  if (height < wanted && unsurveyed.length) return lookAgain(draft);
  return adopt(domain, shownHeight(found), height, carries);
}

export function survey(domain: Domain): boolean {
  const { draft, state, table } = domain;
  const found = table.steps.map((step) => findStep(draft.plan, draft.facts, step));
  const shown = found.filter((level) => level !== 'mute');
  const unsure = found.indexOf('unknown') >= 0;
  const allOn = shown.length > 0 && shown.every((level) => level === 'on');
  const savedOff =
    !!draft.facts.saved &&
    draft.facts.saved.asked[domain.index] === 0 &&
    draft.facts.supplyWasLost === false;
  if (state.asked === undefined && (!unsure || savedOff)) state.asked = firstAsked(domain, allOn);
  const hold = holdOn(domain);
  const early = draft.nowUs < RISE_GRACE_US;
  const someOn = found.indexOf('on') >= 0 || found.indexOf('partly') >= 0;
  // What was asked outlasts what is found, so neither a latch nor `power off` waits for the survey.
  const byFault = !!hold && (hold.error === 'latched' || hold.error === 'retrying');
  // Nor does a chip that stays away keep the other steps on, or a domain that waits for this one.
  const pressing =
    (someOn && !early) ||
    table.needs.some((needed) => draft.state.domains[needed].phase === 'yielding');
  const certain = state.asked === 0 || byFault || (!!hold && (!unsure || pressing));
  const waitsForChips = unsure && early && !someOn && !mustCut(domain);
  if (certain && !waitsForChips) return stopAsFound(domain, found, hold);
  // Mute steps at the top show only in what they carry.
  const carried = (found[found.length - 1] === 'mute' ? carriedSteps(domain) : [])
    .filter((step) => !isOnByReset(draft.facts, step))
    .map((step) => findStep(draft.plan, draft.facts, step));
  const carriesUnknown = early && carried.indexOf('unknown') >= 0;
  if (unsure || carriesUnknown || state.asked === undefined || !draft.state.restored)
    return lookAgain(draft);
  return conclude(domain, found, carried.indexOf('on') >= 0);
}
