/** A domain's first phase: a table says what follows from what was saved and what is found. */
import { mayUse } from '../protocol/features.js';
import { refusal } from '../protocol/outcome.js';
import type { OptionalTable } from '../protocol/tables.js';
import { AT_ONCE } from '../scheduler/scheduler.js';
import { isStepUp, judgeStep, switchOff } from './actions.js';
import { isPulled, isUp, readingOf } from './channels.js';
import { askedSteps, beginStop, enter, holdOn } from './domain.js';
import { isLooping, report, reportFailure, rest } from './domain.js';
import { beginProbation, coolOffMs, recall } from './loads.js';
import { ALL_STEPS, nowOf, poll, save, type Domain, type Output, type Step } from './model.js';
import { isOn, isOnAfterReset, switchOutputs } from './outputs.js';
import { findPulled, partsOf } from './steps.js';

/** So long after a restart, a chip or a rail that is not there yet is only late. */
const GRACE_US = 500_000;

/** docs/protection.md defines these words. */
type Saved = 'any' | 'off' | 'looping' | 'starting' | 'running';
type Found = 'any' | 'unknown' | 'off' | 'gap' | 'doubt' | 'on';

/** The first row that fits is taken. After a stop, a domain starts if it is asked to and may. */
export function restartTable(): [Saved, Found, 'wait' | 'stop' | 'resume' | 'adopt'][] {
  return [
    ['off', 'any', 'stop'],
    ['any', 'unknown', 'wait'],
    ['any', 'off', 'stop'],
    ['any', 'gap', 'stop'],
    ['looping', 'any', 'stop'],
    ['running', 'on', 'adopt'],
    ['any', 'any', 'resume'],
  ];
}

/** `unseen`: nothing shows the level of a step with no output, or with only floating pins and no rail. */
type Level = 'on' | 'off' | 'partly' | 'unseen' | 'unknown';

function isFloating(output: Output): boolean {
  return !output.bank && output.level === undefined;
}

function isBlind(step: Step): boolean {
  return !step.rails.length && step.outputs.some(isFloating);
}

function isOnByReset(step: Step): boolean {
  return step.outputs.some(isOnAfterReset);
}

/** An output shows its own level, except for an ESP32 pin that floats: then the step's rails tell. */
function levelOf(step: Step): Level {
  const { outputs, rails, domain } = step;
  const isOpen = (part: OptionalTable): boolean =>
    domain.control.monitor.isFitted(part) === undefined;
  if (mayUse('fitted') && domain.slots && partsOf(step).some(isOpen)) return 'unknown';
  const levels = outputs.filter((output) => !isFloating(output)).map(isOn);
  if (outputs.some(isFloating))
    rails.forEach((rail) =>
      levels.push(
        readingOf(rail) === undefined && !(mayUse('fitted') && isPulled(rail))
          ? undefined
          : isUp(rail),
      ),
    );
  if (!levels.length) return 'unseen';
  if (levels.some((level) => level === undefined)) return 'unknown';
  return levels.every((on) => on) ? 'on' : levels.some((on) => on) ? 'partly' : 'off';
}

/** A step is partly on, or is off under one that is on. No step that is still unknown can change that. */
function hasGap(levels: Level[]): boolean {
  return levels.some(
    (level, at) => level === 'partly' || (level === 'off' && levels.indexOf('on', at) >= 0),
  );
}

/** What a domain is asked for with nothing saved. */
export function freshlyAsked({ table }: Domain): number {
  return table.automatic || table.control !== undefined ? ALL_STEPS : 0;
}

/** `height` steps may be on. `isKept`: a finished start is on record, and the supply has stayed. */
function whatIsFound(domain: Domain, levels: Level[], height: number, isKept: boolean): Found {
  const steps = domain.steps.slice(0, height);
  const below = domain.below.filter((each) => each.phase === 'unknown');
  if (domain.asked !== undefined && hasGap(levels)) return 'gap';
  if (domain.asked === undefined || levels.indexOf('unknown') >= 0) {
    const hasLostPart =
      mayUse('fitted') && nowOf(domain) >= GRACE_US && domain.steps.some(findPulled);
    return hasLostPart ? 'gap' : 'unknown';
  }
  let proven = steps.length;
  while (proven && (levels[proven - 1] !== 'on' || isOnByReset(steps[proven - 1]))) proven--;
  // A chip's output that is on by its reset does not speak for a blind pin beside it, or under it.
  const isUnproven = (step: Step, at: number): boolean =>
    isBlind(step) && steps.slice(at, at < proven ? at + 1 : height).some(isOnByReset);
  const gap = height > askedSteps(domain) || (!isKept && steps.some(isUnproven));
  if (gap || !height) return gap ? 'gap' : 'off';
  if (below.some((each) => each.steps.map(levelOf).indexOf('off') >= 0)) return 'gap';
  if (height < askedSteps(domain)) return below.length ? 'unknown' : 'doubt';
  return isKept || isStepUp(steps[height - 1]) ? 'on' : 'doubt';
}

function whatIsSaved(domain: Domain): Saved {
  const wasReset = domain.chips.some(domain.control.monitor.service.wasFoundReset);
  const comesBack = (step: Step): boolean => isBlind(step) || (wasReset && isOnByReset(step));
  if (domain.asked === 0 || holdOn(domain)) return 'off';
  const coolsOff = coolOffMs(domain, domain.table.retryDelayMs);
  if (isLooping(domain) || (coolsOff && domain.steps.some(comesBack))) return 'looping';
  return domain.starts ? 'starting' : 'running';
}

/** What is off stays off, and the rest waits for its turn. A floating pin may be on under whatever is. */
function stop(domain: Domain, chain: Level[]): number {
  const mayBeOn = chain.map((level) => level !== 'off' && level !== 'unseen');
  domain.steps.forEach((step, at) => {
    const floats = step.outputs.some(isFloating);
    if (floats ? mayBeOn.indexOf(true, at) >= 0 : mayBeOn[at]) domain.height = at + 1;
    // The stop itself switches off the steps above the last one that may be on.
    else if (!floats && mayBeOn.indexOf(true, at) >= 0) switchOff(step);
    if (!mayBeOn[at]) judgeStep(step, false);
  });
  beginStop(domain, 0);
  return domain.height ? AT_ONCE : rest(domain);
}

/**
 * Keeps the first `height` steps on, and goes through those after the first `sure` again, which
 * counts as a start. So it does from the first blind step on, where floating pins wait for their turn.
 */
function keep(domain: Domain, levels: Level[], height: number, sure: number): number {
  const blind = domain.steps.slice(0, height).map(isBlind).concat([true]).indexOf(true);
  domain.steps.forEach((step, at) => {
    const outputs = step.outputs.filter((output) => at < blind || !isFloating(output));
    if (at < height) switchOutputs(outputs, true);
    else switchOff(step);
    judgeStep(step, at < sure && (at < blind || levels.indexOf('on', at) >= 0));
  });
  domain.height = height;
  domain.floor = Math.min(sure, blind);
  domain.start = domain.floor === height ? 'finished' : undefined;
  if (domain.losses) beginProbation(domain);
  if (domain.start) return rest(domain);
  report(domain, { kind: 'power', state: 'starting' });
  save(domain);
  if (domain.floor === blind || levels[domain.floor] !== 'on') return enter(domain, 'checking');
  domain.starts++;
  domain.start = 'counted';
  return enter(domain, 'rising');
}

/** Meanwhile, the rails of each step that is on are judged, unless a step under it is off. */
function wait(domain: Domain, levels: Level[]): number {
  let isFed = true;
  let isEnabled = levels.indexOf('on') >= 0;
  domain.steps.forEach((step, at) => {
    const { outputs, table } = step;
    // Only the journal can tell whether an optional output is meant to be on.
    const isOptional = mayUse('fitted') && outputs.some((output) => output.table.fitted);
    if ((levels[at] === 'off' || levels[at] === 'partly') && !isOptional) isFed = false;
    if (outputs.length) isEnabled = levels[at] === 'on';
    const overdue = outputs.length && nowOf(domain) > GRACE_US + 1000 * table.deadlineMs;
    if (isFed && isEnabled && (overdue || isStepUp(step))) judgeStep(step, true);
  });
  // A slow engine takes seconds to read the journal, and would take longer between frequent looks.
  return poll(domain) + (domain.control.saved === 'unread' ? nowOf(domain) / 4 : 0);
}

export function survey(domain: Domain): number {
  const steps = domain.steps;
  const lost = domain.control.monitor.wasSupplyLost();
  // Steps at the top that cannot be seen show only in the first steps of the domains above.
  const carried = steps.concat(domain.above.map((each) => each.steps[0]));
  const chain = carried.map(levelOf);
  const levels = chain.slice(0, steps.length);
  const started = carried.some((step, at) => chain[at] === 'on' && !isOnByReset(step));
  const unsure = levels.indexOf('unknown') >= 0 && !hasGap(levels);
  const allOn = levels.every((level) => level === 'on' || level === 'unseen');
  if (domain.asked === undefined && (!unsure || (domain.recalled === 0 && lost === false)))
    recall(domain, started && allOn && !steps.some(isOnByReset) ? ALL_STEPS : freshlyAsked(domain));
  let shown = levels.length;
  while (shown && levels[shown - 1] !== 'on') shown--;
  let height = shown;
  const onRecord = (!!domain.start || domain.starts > 0) && !lost;
  while ((started || onRecord) && height < askedSteps(domain) && levels[height] === 'unseen')
    height++;
  const saved = whatIsSaved(domain);
  const found = whatIsFound(domain, levels, height, !!domain.start && lost === false);
  const follows = restartTable().filter(
    ([was, is]) => (was === 'any' || was === saved) && (is === 'any' || is === found),
  )[0][2];
  // While no step is seen to be on, the chips that have yet to be read are given a moment.
  const unproven = saved === 'off' ? unsure && !shown : levels[steps.length - 1] === 'unseen';
  const wasRunning = saved === 'running' && domain.start;
  // They may also show that a domain which is found off went through a blackout.
  const isOpen =
    (unproven && chain.indexOf('unknown') >= 0) ||
    (wasRunning && found === 'off' && lost === undefined);
  if (follows === 'wait' || (isOpen && nowOf(domain) < GRACE_US)) return wait(domain, levels);
  const isDown = found === 'gap' || height < askedSteps(domain);
  const down = refusal('found-down', 'it was running before the restart, and is not now');
  if (wasRunning && !lost && isDown) reportFailure(domain, down);
  if (follows === 'stop') return stop(domain, chain);
  return keep(domain, levels, height, follows === 'adopt' ? height : Math.max(shown - 1, 0));
}
