/**
 * The power sequence, as a state machine. It steers towards one target: on, if that is wanted
 * and no fault holds it off. At start it goes by levels, never by an edge it may have missed.
 */
import type { Outcome, PowerState } from '../protocol/lines.js';
import { AT_ONCE, WHEN_WOKEN, type Job } from '../scheduler/scheduler.js';
import { recall, type Core, type Power } from './context.js';
import { switchOutput } from './outputs.js';
import {
  foundOn,
  hasFallen,
  hasLostOutput,
  isSettling,
  notReady,
  railsNotUp,
  seenSince,
  supervise,
  wantPower,
} from './steps.js';

const STEP_POLL_US = 500;
const CHIP_POLL_US = 5000;
const WATCH_POLL_US = 50_000;
/** After a power-down that could not switch everything. */
const STOP_RETRY_US = 500_000;
/** While a chip is missing at start, the other steps get this long before they are judged. */
const RISE_GRACE_US = 500_000;
/** Samples in a row within limits before a rail is up. */
const GOOD_SAMPLES = 2;

export function createSequencer(core: Core, power: Power): Job {
  const sequence = core.tables.sequence!;
  const steps = sequence.steps;
  let state: Job;
  /** The steps below this may be on. */
  let height = steps.length;
  let deadlineUs = 0;
  let seenUs = 0;
  let good = 0;
  let endHurry: (() => void) | undefined;
  let leftOn: Outcome | undefined;

  function target(): boolean {
    return power.wanted !== false && !power.failed && !core.heldBy!('power-down');
  }

  function go(next: Job): number {
    state = next;
    return AT_ONCE;
  }

  function enter(name: PowerState, next: Job): number {
    if (endHurry) endHurry();
    endHurry = name === 'starting' || name === 'stopping' ? core.monitor.scan.hurry() : undefined;
    power.state = name;
    core.journal.report({ kind: 'power', state: name });
    core.scheduler.wake(core.scheduler.tasks.filter((task) => task.name === 'scan')[0]);
    core.scheduler.wake(core.protectTask!);
    return go(next);
  }

  /** No rail is judged on the way down: one may hang on another. The first output goes at once. */
  function stop(): number {
    steps.forEach((step) => supervise(core, step, false));
    leftOn = undefined;
    deadlineUs = 0;
    enter('stopping', switchOff);
    return switchOff();
  }

  /** Reports a rail at fault. The command that is waiting hears of the first. */
  function tell(error: string, index: number, what: string): Outcome {
    const name = core.tables.channels[index].name;
    const failure = { error, message: name + what, name };
    core.journal.report({
      kind: 'power',
      name,
      state: 'failed',
      reason: error,
      message: failure.message,
    });
    power.lastFailure = power.lastFailure || failure;
    return failure;
  }

  function failStep(error: string, index: number, what: string): number {
    power.failed = tell(error, index, what);
    return stop();
  }

  function restOff(): number {
    core.journal.holdWrites(0);
    if (!target()) return WHEN_WOKEN;
    if (notReady(core) || isSettling(core)) return core.scheduler.nowUs + CHIP_POLL_US;
    return enter('starting', switchOn);
  }

  /** A rail may take its time to fall, but one that is still within its limits is still on. */
  function awaitFall(): number {
    const step = steps[height];
    if (!hasFallen(core, step)) {
      if (!step.rails.every((index) => seenSince(core, index, deadlineUs)))
        return core.scheduler.nowUs + STEP_POLL_US;
      const down = railsNotUp(core, step);
      const up = step.rails.filter((index) => down.indexOf(index) < 0)[0];
      if (up !== undefined && !leftOn) tell('still-on', up, ' is still up with its output off');
    }
    deadlineUs = 0;
    return go(switchOff);
  }

  function switchOff(): number {
    if (!height) {
      power.stuck = leftOn;
      if (!leftOn) return enter('off', restOff);
      height = steps.length;
      leftOn = undefined;
      return core.scheduler.nowUs + STOP_RETRY_US;
    }
    const step = steps[height - 1];
    const refused = switchOutput(core, step.output, false);
    core.journal.holdWrites(0);
    deadlineUs = deadlineUs || core.scheduler.nowUs + 1000 * step.deadlineMs;
    // An output that we cannot drive is not ours to switch off. One that is away may come back.
    if (refused && refused.error !== 'not-routed') {
      if (core.scheduler.nowUs < deadlineUs) return core.scheduler.nowUs + CHIP_POLL_US;
      leftOn = refused;
    }
    height--;
    return go(awaitFall);
  }

  /** A chip that is reset drops its outputs, and the steps above one must not stay on. */
  function restOn(): number {
    if (!target()) return stop();
    for (let i = 0; i < steps.length; i++) {
      if (hasLostOutput(core, steps[i])) {
        const name = core.tables.outputs![steps[i].output].name;
        return failStep('output-lost', steps[i].rails[0], ' lost its output, ' + name);
      }
    }
    return core.scheduler.nowUs + WATCH_POLL_US;
  }

  function pause(): number {
    return core.scheduler.nowUs < deadlineUs && target() ? deadlineUs : switchOn();
  }

  function awaitRise(): number {
    if (!target()) return stop();
    const step = steps[height - 1];
    const index = railsNotUp(core, step)[0];
    if (step.rails.every((rail) => core.monitor.channels.sampledUsOf(rail) > seenUs)) {
      seenUs = core.scheduler.nowUs;
      good++;
    }
    if (index !== undefined) good = 0;
    if (good === GOOD_SAMPLES) {
      supervise(core, step, true);
      deadlineUs = core.scheduler.nowUs + 1000 * (step.delayMs || 0);
      return go(pause);
    }
    if (
      index === undefined ||
      core.scheduler.nowUs < deadlineUs ||
      !seenSince(core, index, deadlineUs)
    ) {
      return core.scheduler.nowUs + STEP_POLL_US;
    }
    const value = core.monitor.channels.readingOf(index);
    const seen = value === undefined ? ' has no reading' : ' is at ' + value + ' mV';
    return failStep('step-failed', index, seen + ' after ' + step.deadlineMs + ' ms');
  }

  function switchOn(): number {
    if (!target()) return stop();
    if (height === steps.length) return enter('on', restOn);
    const step = steps[height++];
    const refused = switchOutput(core, step.output, true);
    if (refused)
      return failStep(refused.error!, step.rails[0], ' cannot be switched: ' + refused.message);
    deadlineUs = core.scheduler.nowUs + 1000 * step.deadlineMs;
    seenUs = core.scheduler.nowUs;
    good = 0;
    return go(awaitRise);
  }

  /** A board that is found on stays on. Only a step that may still be rising gets its time. */
  function adoptRunning(): number {
    if (!target()) return stop();
    let waiting = false;
    steps.forEach((step) => {
      const rising =
        core.scheduler.nowUs < deadlineUs + 1000 * step.deadlineMs && railsNotUp(core, step).length;
      if (rising) waiting = true;
      else supervise(core, step, true);
    });
    return waiting ? core.scheduler.nowUs + STEP_POLL_US : enter('on', restOn);
  }

  function survey(): number {
    const found = steps.map((step) => foundOn(core, step));
    const lowestOff = found.concat([false]).indexOf(false);
    if (power.wanted === false || (!target() && found.indexOf(true) >= 0)) return stop();
    const unsure = found.some((level) => level === undefined);
    // A board that is all on needs nothing from the journal, which a slow engine reads for seconds.
    if (unsure || (!core.journal.isMounted() && lowestOff < steps.length)) {
      // Nothing is switched meanwhile, and what is known to be running is supervised.
      const running = lowestOff === steps.length && core.scheduler.nowUs > RISE_GRACE_US;
      steps.forEach((step, i) => supervise(core, step, running && !!found[i]));
      return core.scheduler.nowUs + CHIP_POLL_US;
    }
    height = 0;
    found.forEach((level, i) => (height = level ? i + 1 : height));
    const saved = recall<number>(core, 'power wanted');
    const afresh = saved === undefined || (!height && core.hal.resetReason() === 'power-on');
    wantPower(core, lowestOff === steps.length || (afresh ? sequence.automatic : !!saved));
    deadlineUs = core.scheduler.nowUs;
    if (!height) return enter('off', restOff);
    if (lowestOff === steps.length) return go(adoptRunning);
    // With a gap in it, the sequence goes all the way down first.
    if (height > lowestOff || !target()) return stop();
    // The last step that is on may still be rising, so it is taken again.
    height--;
    steps.forEach((step, i) => supervise(core, step, i < height));
    enter('starting', switchOn);
    return switchOn();
  }

  steps.forEach((step) => supervise(core, step, false));
  state = survey;
  return () => state();
}
