/** The state of the power sequence, and what can be asked of one of its steps. */
import type { Chip } from '../asc/chip.js';
import { LEVEL_OK, LEVEL_UNDER } from '../monitor/limits.js';
import { outOfService } from '../monitor/service.js';
import type { Outcome } from '../protocol/lines.js';
import { refusal } from '../protocol/outcome.js';
import type { StepTable } from '../protocol/tables.js';
import { remember, type Core } from './context.js';
import { outputIsOn, switchOutput } from './outputs.js';

/** Shares of nominal: below the first a rail has fallen, above the second its supply is on. */
const FALLEN_SHARE = 0.1;
const ON_SHARE = 0.5;

export function wantPower(core: Core, up: boolean): void {
  core.power!.wanted = up;
  remember(core, 'power wanted', up ? 1 : 0);
  core.scheduler.wake(core.power!.task!);
}

/** The chips that the sequence needs. */
function chipsOfSequence(core: Core): Chip[] {
  let chips: Chip[] = [];
  core.tables.sequence!.steps.forEach((step) => {
    const owner = core.tables.outputs![step.output].chip;
    if (owner !== undefined) chips.push(core.monitor.chips[owner]);
    chips = chips.concat(step.rails.map((index) => core.monitor.channels.chipOf(index)));
  });
  return chips;
}

/** Why the board cannot be powered up now. Settings may route an output or set a trip point. */
export function notReady(core: Core): Outcome | undefined {
  const chip = chipsOfSequence(core).filter(
    (each) => each.state !== 'ready' || (core.settings && core.settings.errorOf(each)),
  )[0];
  if (!chip) return undefined;
  return chip.state === 'ready'
    ? refusal(
        'settings-failed',
        chip.table.name + ' does not take its settings: ' + core.settings!.errorOf(chip),
      )
    : outOfService(chip);
}

export function isSettling(core: Core): boolean {
  return !!core.settings && chipsOfSequence(core).some((chip) => core.settings!.isPending(chip));
}

/** True if a rail has been looked at since that time. A slow scan is not the rail's fault. */
export function seenSince(core: Core, index: number, us: number): boolean {
  const reason = core.monitor.channels.reasonOf(index);
  return reason
    ? reason !== 'stale' && reason !== 'starting'
    : core.monitor.channels.sampledUsOf(index) >= us;
}

/** Starts or stops judging a step's rails. */
export function supervise(core: Core, step: StepTable, judged: boolean): void {
  step.rails.forEach((index) => core.monitor.judge.supervise(index, judged));
}

function isAbove(core: Core, index: number, share: number): boolean {
  return core.monitor.channels.readingOf(index)! > share * core.tables.channels[index].nominal!;
}

/** The step's rails that are not within their fault limits. */
export function railsNotUp(core: Core, step: StepTable): number[] {
  return step.rails.filter(
    (index) =>
      !isAbove(core, index, ON_SHARE) ||
      core.monitor.limits.classify(index, core.monitor.channels.readingOf(index)!, LEVEL_OK) >=
        LEVEL_UNDER,
  );
}

export function hasFallen(core: Core, step: StepTable): boolean {
  return !step.rails.some((index) => isAbove(core, index, FALLEN_SHARE));
}

/** True if an output that we switched on is off. Safe state holds all of a chip's low (Table 11). */
export function hasLostOutput(core: Core, step: StepTable): boolean {
  const table = core.tables.outputs![step.output];
  if (table.chip !== undefined && core.monitor.chips[table.chip].state === 'safe-state')
    return !table.activeLow;
  const fell = core.monitor.channels.levelOf(step.rails[0]) === LEVEL_UNDER;
  return fell && outputIsOn(core, step.output) === false;
}

/**
 * Whether a step is found on at start, if that can be told. A chip's output is in its register.
 * An ESP32 pin floated during the reset, so its rails tell, and it is then driven to match.
 */
export function foundOn(core: Core, step: StepTable): boolean | undefined {
  const level = outputIsOn(core, step.output);
  if (level !== undefined || core.tables.outputs![step.output].chip !== undefined) return level;
  if (step.rails.some((index) => core.monitor.channels.readingOf(index) === undefined))
    return undefined;
  const up = step.rails.some((index) => isAbove(core, index, ON_SHARE));
  switchOutput(core, step.output, up);
  return up;
}
