/** The job that writes a chip's outstanding settings, a run of registers a step, and loads them. */
import type { Chip } from '../asc/chip.js';
import { HIMON_CONFIG1, IMON1_CONFIG1 } from '../asc/registers.js';
import { SAVE_PATIENCE_US, SAVE_POLL_US, type EventLog, type Memory } from '../journal/journal.js';
import { reportRanges } from '../monitor/mirror.js';
import type { Monitor } from '../monitor/monitor.js';
import { outOfService } from '../monitor/service.js';
import { mayUse } from '../protocol/features.js';
import type { Outcome } from '../protocol/lines.js';
import { AT_ONCE, FINISHED, type Clock, type Job } from '../scheduler/scheduler.js';
import type { Guard } from './guard.js';
import type { Staging } from './staging.js';
import { hasGain } from './wanted.js';
import type { Writer } from './writer.js';
import { WRITE_RETRY_US, createRetryBudget, writeRun, type Edit } from './writes.js';

export interface ApplyParts {
  monitor: Pick<Monitor, 'channels' | 'reassess'>;
  guard: Guard;
  staging: Staging;
  writer: Writer;
  /** The chip of the fall-back that is to go next, if one is due. */
  urgentChip(): Chip | undefined;
  memory: Memory;
  events: EventLog;
  clock: Clock;
}

function gainsOf(chip: Chip): number {
  return (chip.config[IMON1_CONFIG1] << 8) | chip.config[HIMON_CONFIG1];
}

/** `onEnd` hears of a failure, and whether the job was cut short and is to be done again. */
export function applySettings(
  parts: ApplyParts,
  chip: Chip,
  edits: Edit[],
  onEnd: (failure: Outcome | undefined, again: boolean) => void,
): Job {
  const { staging, clock } = parts;
  const stage = staging.stageOf(chip);
  const epoch = chip.epoch;
  const count = edits.length;
  const withGain = hasGain(edits);
  const gainsBefore = gainsOf(chip);
  const gainWasStaged = stage.gainStaged;
  const saveDeadlineUs = clock.nowUs + SAVE_PATIENCE_US;
  const tryAgain = createRetryBudget();
  /** As with a chip that is starting, no event tells of this. */
  const gaveWay = { error: 'starting' };

  function conclude(failure?: Outcome): number {
    const tookNothing = !!failure && failure.error === 'write-protected' && edits.length === count;
    const staged = stage.staged && !tookNothing;
    // A gain that was read back as it was before is not in the master registers.
    const gainTaken = chip.epoch !== epoch || gainsOf(chip) !== gainsBefore;
    const gainStaged = staged && stage.gainStaged && (gainWasStaged || gainTaken);
    staging.update(chip, { writing: false, staged, gainStaged });
    parts.monitor.reassess(chip, gainWasStaged || withGain);
    onEnd(failure, chip.epoch !== epoch || failure === gaveWay);
    if (!failure && count) {
      const message = count + ' register(s)';
      parts.events.report({ kind: 'settings', name: chip.table.name, state: 'written', message });
      reportRanges(parts.monitor.channels, parts.events, chip);
    }
    return FINISHED;
  }

  function writeNext(): Outcome | undefined {
    if (!edits.length) return staging.load(chip);
    const newGain = !stage.gainStaged && withGain;
    staging.update(chip, { staged: true, gainStaged: stage.gainStaged || newGain });
    if (newGain) parts.monitor.reassess(chip, true);
    return writeRun(chip, edits);
  }

  staging.begin(chip, withGain ? { ofGain: true } : { ofSettings: true });
  return function (): number {
    // No fall-back waits behind a wait of this job, unless it needs these very settings to be whole.
    const urgent = mayUse('actions') && parts.urgentChip();
    const needed = mayUse('actions') && urgent === chip && stage.staged;
    const yields = mayUse('actions') && urgent && !needed;
    if (mayUse('actions') && urgent) parts.writer.makeUrgent();
    if (!needed && !parts.memory.isSaved() && clock.nowUs < saveDeadlineUs)
      return yields ? conclude(gaveWay) : clock.nowUs + SAVE_POLL_US;
    if (chip.epoch !== epoch) return conclude(outOfService(chip));
    let failure = parts.guard.run(chip, writeNext);
    // The load is not among the protected instructions, so it need not wait for the guard.
    if (failure && !edits.length) failure = staging.load(chip);
    if (tryAgain(failure)) return yields ? conclude(gaveWay) : clock.nowUs + WRITE_RETRY_US;
    return failure || !stage.staged ? conclude(failure) : AT_ONCE;
  };
}
