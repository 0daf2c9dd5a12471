/** The state of the power sequence, and what can be asked of one of its steps. */
import type { Outcome, PowerState } from '../protocol/lines.js';
import { refusal } from '../console/parse.js';
import type { Chip, Core } from '../core.js';
import { remember } from '../journal/journal.js';
import { wake, type Task } from '../scheduler/scheduler.js';
import type { StepTable } from '../protocol/tables.js';
import { outOfService } from '../vid/guard.js';
import {
  LEVEL_OFF,
  LEVEL_OK,
  LEVEL_UNDER,
  chipOf,
  classify,
  closeBand,
  readingOf,
  reasonOf,
  resetExtremes,
} from './channels.js';

/** Shares of nominal: below the first a rail has fallen, above the second its supply is on. */
const FALLEN_SHARE = 0.1;
const ON_SHARE = 0.5;

export interface Power {
  state: PowerState;
  /** By the user or the board file; not known until the journal and the board have been read. */
  wanted?: boolean;
  /** A step that failed, until protection has taken it over; and the last one, for the command. */
  failed?: Outcome;
  lastFailure?: Outcome;
  /** Why the power-down in progress has left something on. */
  stuck?: Outcome;
  task?: Task<Core>;
}

export function wantPower(core: Core, up: boolean): void {
  core.power!.wanted = up;
  remember(core, 'power wanted', up ? 1 : 0);
  wake(core, core.power!.task);
}

/** The chips that the sequence needs. */
function chipsOfSequence(core: Core): Chip[] {
  let chips: Chip[] = [];
  core.tables.sequence!.steps.forEach((step) => {
    const owner = core.tables.outputs![step.output].chip;
    if (owner !== undefined) chips.push(core.chips[owner]);
    chips = chips.concat(step.rails.map((index) => chipOf(core, index)));
  });
  return chips;
}

/** Why the board cannot be powered up now. Settings may route an output or set a trip point. */
export function notReady(core: Core): Outcome | undefined {
  const chip = chipsOfSequence(core).filter(
    (each) => each.state !== 'ready' || each.settleError,
  )[0];
  if (!chip) return undefined;
  return chip.state === 'ready'
    ? refusal(
        'settings-failed',
        chip.table.name + ' does not take its settings: ' + chip.settleError,
      )
    : outOfService(chip);
}

export function isSettling(core: Core): boolean {
  return (
    !!core.configTask &&
    chipsOfSequence(core).some((chip) => chip.writing || chip.settleUs !== undefined)
  );
}

/** True if a rail has been looked at since that time. A slow scan is not the rail's fault. */
export function seenSince(core: Core, index: number, us: number): boolean {
  const reason = reasonOf(core, index);
  return reason
    ? reason !== 'stale' && reason !== 'starting'
    : core.channels.sampledUs[index] >= us;
}

/** Starts or stops judging a step's rails. */
export function supervise(core: Core, step: StepTable, judged: boolean): void {
  step.rails.forEach((index) => {
    if (judged === (core.channels.levels[index] !== LEVEL_OFF)) return;
    core.channels.levels[index] = judged ? LEVEL_OK : LEVEL_OFF;
    core.channels.strikes[index] = 0;
    closeBand(core.channels, index);
    // The way up from zero is no minimum worth keeping.
    if (judged) resetExtremes(core.channels, index);
  });
}

function isAbove(core: Core, index: number, share: number): boolean {
  return readingOf(core, index)! > share * core.tables.channels[index].nominal!;
}

/** The step's rails that are not within their fault limits. */
export function railsNotUp(core: Core, step: StepTable): number[] {
  return step.rails.filter(
    (index) =>
      !isAbove(core, index, ON_SHARE) ||
      classify(core, index, readingOf(core, index)!, LEVEL_OK) >= LEVEL_UNDER,
  );
}

export function hasFallen(core: Core, step: StepTable): boolean {
  return !step.rails.some((index) => isAbove(core, index, FALLEN_SHARE));
}

/** True if an output that we switched on is off. Safe state holds all of a chip's low (Table 11). */
export function hasLostOutput(core: Core, step: StepTable): boolean {
  const table = core.tables.outputs![step.output];
  if (table.chip !== undefined && core.chips[table.chip].state === 'safe-state')
    return !table.activeLow;
  const fell = core.channels.levels[step.rails[0]] === LEVEL_UNDER;
  return fell && core.outputIsOn!(core, step.output) === false;
}

/**
 * Whether a step is found on at start, if that can be told. A chip's output is in its register.
 * An ESP32 pin floated during the reset, so its rails tell, and it is then driven to match.
 */
export function foundOn(core: Core, step: StepTable): boolean | undefined {
  const level = core.outputIsOn!(core, step.output);
  if (level !== undefined || core.tables.outputs![step.output].chip !== undefined) return level;
  if (step.rails.some((index) => readingOf(core, index) === undefined)) return undefined;
  const up = step.rails.some((index) => isAbove(core, index, ON_SHARE));
  core.switchOutput!(core, step.output, up);
  return up;
}
