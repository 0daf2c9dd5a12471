/**
 * A domain's first phase after a restart. It goes by the levels that it finds and by what was saved,
 * and a table says what follows from them.
 */
import { refusal } from '../protocol/outcome.js';
import type { StepTable } from '../protocol/tables.js';
import { POLL_US } from '../protocol/timing.js';
import { AT_ONCE } from '../scheduler/scheduler.js';
import { isOnAfterReset } from './bank.js';
import { PROBATION_US, beginStop, enter, report, reportFailure, rest } from './domain.js';
import { judgeStep, switchOff } from './enables.js';
import { askedSteps, holdOn, type Hold } from './holds.js';
import { isLooping, mustCoolOff } from './loops.js';
import { ALL_STEPS, save, type Control, type Domain, type Output } from './model.js';
import { isOn, switchOutputs } from './outputs.js';
import { isUp } from './rails.js';

/** So long after a restart, a chip or a rail that is not there yet is only late. */
const GRACE_US = 500_000;

/** What was saved, together with whatever holds the domain off now. */
export type Saved = 'off' | 'looping' | 'starting' | 'running';
/** What the domain's steps show. docs/protection.md defines both. */
export type Found = 'unknown' | 'off' | 'gap' | 'doubt' | 'on';
export type Follows = 'wait' | 'stop' | 'resume' | 'adopt';

/** The first row that fits is taken. After a stop, a domain starts if it is asked to and may. */
export function restartTable(): [Saved | 'any', Found | 'any', Follows][] {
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

/** `unseen`: nothing can show the level of a step with no output, or with only floating pins and no rail. */
type Level = 'on' | 'off' | 'partly' | 'unseen' | 'unknown';

function isFloating(output: Output): boolean {
  return !output.bank && output.level === undefined;
}

function hasOutput(control: Control, step: StepTable, picks: (output: Output) => boolean): boolean {
  return step.outputs.some((index) => picks(control.outputs[index]));
}

function isBlind(control: Control, step: StepTable): boolean {
  return !step.rails.length && hasOutput(control, step, isFloating);
}

/** An output shows its own level, except for an ESP32 pin that floats: then the step's rails tell. */
function levelOf(control: Control, step: StepTable): Level {
  let levels = step.outputs
    .map((index) => control.outputs[index])
    .filter((output) => !isFloating(output))
    .map(isOn);
  if (levels.length < step.outputs.length)
    levels = levels.concat(
      step.rails.map((rail) =>
        control.monitor.channels.reasonOf(rail) ? undefined : isUp(control, rail),
      ),
    );
  if (!levels.length) return 'unseen';
  if (levels.some((level) => level === undefined)) return 'unknown';
  return levels.every((level) => level) ? 'on' : levels.some((level) => level) ? 'partly' : 'off';
}

/** The first step of each domain that needs this one. */
function stepsAbove(control: Control, domain: Domain): StepTable[] {
  return control.domains
    .filter(({ table }) => table.needs.indexOf(domain.index) >= 0)
    .map(({ table }) => table.steps[0]);
}

/** Sets what is asked of a domain at the start of a life, once that can be told (rule 9). */
export function recallAsked(control: Control, domain: Domain, foundOn: boolean): void {
  const { automatic, control: pin } = domain.table;
  const fresh = automatic || pin !== undefined || foundOn ? ALL_STEPS : 0;
  const lost = control.monitor.wasSupplyLost();
  const differs = domain.recalled !== undefined && domain.recalled !== fresh;
  if (control.saved === 'unread' || (differs && lost === undefined)) return;
  domain.asked = differs && !lost ? domain.recalled : fresh;
  save(control);
}

/** How many steps reach up to the last that is found on. */
function shownHeight(levels: Level[]): number {
  let shown = levels.length;
  while (shown && levels[shown - 1] !== 'on') shown--;
  return shown;
}

/** Those steps, and the unseen ones that follow them if there is a sign that the domain was started. */
function likelyHeight(control: Control, domain: Domain, levels: Level[]): number {
  const isSign = (step: StepTable): boolean =>
    levelOf(control, step) === 'on' && !hasOutput(control, step, isOnAfterReset);
  const onRecord = (!!domain.start || domain.starts > 0) && !control.monitor.wasSupplyLost();
  let height = shownHeight(levels);
  const started = onRecord || domain.table.steps.concat(stepsAbove(control, domain)).some(isSign);
  while (started && height < askedSteps(domain) && levels[height] === 'unseen') height++;
  return height;
}

function whatIsFound(control: Control, domain: Domain, levels: Level[], height: number): Found {
  const steps = domain.table.steps.slice(0, height);
  const below = domain.table.needs
    .map((at) => control.domains[at])
    .filter((each) => each.phase === 'unknown');
  const onRecord = !!domain.start && control.monitor.wasSupplyLost() === false;
  const above =
    levels[levels.length - 1] === 'unseen' && control.clock.nowUs < GRACE_US
      ? stepsAbove(control, domain)
      : [];
  if (
    domain.asked === undefined ||
    levels.concat(above.map((step) => levelOf(control, step))).indexOf('unknown') >= 0
  )
    return 'unknown';
  if (
    levels.indexOf('partly') >= 0 ||
    levels.slice(0, height).indexOf('off') >= 0 ||
    height > askedSteps(domain)
  )
    return 'gap';
  if (!height) return 'off';
  if (below.some(({ table }) => table.steps.some((step) => levelOf(control, step) === 'off')))
    return 'gap';
  // A chip's output that is on by its reset does not speak for a blind pin beside it.
  if (
    !onRecord &&
    steps.some((step) => isBlind(control, step) && hasOutput(control, step, isOnAfterReset))
  )
    return 'gap';
  if (height < askedSteps(domain)) return below.length ? 'unknown' : 'doubt';
  return onRecord || steps[height - 1].rails.every((rail) => isUp(control, rail)) ? 'on' : 'doubt';
}

function whatIsSaved(control: Control, domain: Domain, hold: Hold | undefined): Saved {
  const comesBack = (step: StepTable): boolean =>
    isBlind(control, step) || hasOutput(control, step, isOnAfterReset);
  if (hold || domain.asked === 0) return 'off';
  if (isLooping(control, domain) || (mustCoolOff(domain) && domain.table.steps.some(comesBack)))
    return 'looping';
  return domain.starts ? 'starting' : 'running';
}

/** What is off stays off, and the rest is left alone until its turn. A floating pin may be on under whatever else is. */
function stop(control: Control, domain: Domain, levels: Level[], hold: Hold | undefined): number {
  const chain = levels.concat(stepsAbove(control, domain).map((step) => levelOf(control, step)));
  const mayBeOn = (level: Level): boolean => level !== 'off' && level !== 'unseen';
  domain.table.steps.forEach((step, at) => {
    const floats = hasOutput(control, step, isFloating);
    if (floats ? chain.slice(at).some(mayBeOn) : mayBeOn(levels[at])) domain.height = at + 1;
    else if (!floats && step.outputs.length) switchOff(control, domain, step);
  });
  // No cause is given, but this is not a user's stop: the counts that were saved stand.
  beginStop(control, domain, 0, { by: 'fault', why: hold ? hold.why : {} });
  return domain.height ? AT_ONCE : rest(control, domain);
}

/**
 * Keeps the first `height` steps on, and goes through those after the first `sure` again, which
 * counts as a start. From the first blind step on, floating pins wait for their turn.
 */
function keep(control: Control, domain: Domain, height: number, sure: number): number {
  const steps = domain.table.steps;
  let blind = 0;
  while (blind < height && !isBlind(control, steps[blind])) blind++;
  steps.forEach((step, at) => {
    const outputs = step.outputs.filter(
      (index) => at < blind || !isFloating(control.outputs[index]),
    );
    if (at < height) switchOutputs(control, outputs, true);
    else switchOff(control, domain, step);
    judgeStep(control, domain, step, at < sure && (at < blind || levelOf(control, step) === 'on'));
  });
  domain.height = height;
  domain.floor = Math.min(sure, blind);
  if (domain.losses) domain.probationUs = control.clock.nowUs + PROBATION_US;
  domain.start = domain.floor === height ? 'finished' : undefined;
  if (domain.start) return rest(control, domain);
  report(control, domain, { kind: 'power', state: 'starting' });
  save(control);
  if (domain.floor === blind || levelOf(control, steps[domain.floor]) !== 'on')
    return enter(control, domain, 'checking');
  domain.starts++;
  domain.start = 'counted';
  return enter(control, domain, 'rising');
}

/** Meanwhile, the rails of a domain that seems to be running are judged. */
function wait(control: Control, domain: Domain, levels: Level[]): number {
  const nowUs = control.clock.nowUs;
  const running = levels.indexOf('off') < 0 && levels.indexOf('partly') < 0;
  domain.table.steps.forEach((step, at) =>
    step.rails.forEach((rail) => {
      if (
        running &&
        levels[at] === 'on' &&
        (nowUs > GRACE_US + 1000 * step.deadlineMs || isUp(control, rail))
      )
        control.monitor.judge.supervise(rail, true);
    }),
  );
  // A slow engine takes seconds to read the journal, and would take longer still between frequent looks.
  return nowUs + Math.max(POLL_US, control.saved === 'unread' ? nowUs / 4 : 0);
}

export function survey(control: Control, domain: Domain): number {
  const steps = domain.table.steps;
  const levels = steps.map((step) => levelOf(control, step));
  const unsure = levels.indexOf('unknown') >= 0;
  const shown = levels.filter((level) => level !== 'unseen');
  const foundOn =
    shown.length > 0 &&
    shown.every((level) => level === 'on') &&
    !steps.some((step) => hasOutput(control, step, isOnAfterReset));
  if (
    domain.asked === undefined &&
    (!unsure || (domain.recalled === 0 && control.monitor.wasSupplyLost() === false))
  )
    recallAsked(control, domain, foundOn);
  const hold = holdOn(control, domain);
  const saved = whatIsSaved(control, domain, hold);
  // Most likely it is off, which its chips are about to show.
  const early =
    unsure &&
    control.clock.nowUs < GRACE_US &&
    shown.every((level) => level === 'off' || level === 'unknown');
  const height = likelyHeight(control, domain, levels);
  const found = whatIsFound(control, domain, levels, height);
  const follows = restartTable().filter(
    ([was, is]) => (was === 'any' || was === saved) && (is === 'any' || is === found),
  )[0][2];
  if (follows === 'wait' || early) return wait(control, domain, levels);
  if (
    saved === 'running' &&
    domain.start &&
    !control.monitor.wasSupplyLost() &&
    (found === 'gap' || height < askedSteps(domain))
  )
    reportFailure(
      control,
      domain,
      undefined,
      refusal('found-down', 'it was running before the restart, and is not now'),
    );
  if (follows === 'stop') return stop(control, domain, levels, hold);
  return keep(
    control,
    domain,
    height,
    follows === 'adopt' ? height : Math.max(shownHeight(levels) - 1, 0),
  );
}
