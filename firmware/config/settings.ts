/** Keeps the bits that the board file names as it names them, wherever a chip differs. */
import type { Chip } from '../asc/chip.js';
import type { Monitor } from '../monitor/monitor.js';
import { mayUse } from '../protocol/features.js';
import type { Outcome } from '../protocol/lines.js';
import { AT_ONCE, WHEN_WOKEN } from '../scheduler/scheduler.js';
import { applySettings, type ApplyParts } from './apply.js';
import { findConflicts, withoutConflicts } from './conflicts.js';
import { writingKey } from './saved.js';
import { hasGain, namedEdits, wantedEdits } from './wanted.js';
import { differs, type Edit } from './writes.js';

const FAILED_RETRY_US = 2_000_000;

export interface Settings {
  /** Has the chip compared with the board file when the writer next runs. */
  recheck(chip: Chip): void;
  /** The same for a chip that has entered service, and for those whose settings failed without it. */
  onChipReady(chip: Chip): void;
  /** It has yet to be compared, or something that a start depends on is being written. */
  isPending(chip: Chip): boolean;
  /** Why its settings last failed, until they work. */
  errorOf(chip: Chip): string | undefined;
}

export interface SettingsParts extends ApplyParts {
  monitor: Pick<Monitor, 'chips' | 'channels' | 'limits' | 'reassess'>;
}

/** `onWriting` hears of the edits that are about to be written. */
export function createSettings(
  parts: SettingsParts,
  onWriting: (chip: Chip, edits: Edit[]) => void,
): Settings {
  const { staging, writer, memory, clock } = parts;
  const chips = parts.monitor.chips;
  /** By chip: when to compare it with the board file. */
  const dueUs = chips.map(() => WHEN_WOKEN);
  /** By chip: its `epoch` when its comparators were last looked at, which is once for each bring-up. */
  const comparedEpochs = chips.map(() => -1);

  function noteFailure(chip: Chip, failure: Outcome): void {
    const name = chip.table.name;
    const reason = failure.error;
    dueUs[chip.index] = clock.nowUs + FAILED_RETRY_US;
    if (reason === 'starting' || reason === staging.stageOf(chip).error) return;
    parts.events.report({
      kind: 'settings',
      name,
      state: 'failed',
      reason,
      message: failure.message,
    });
    staging.update(chip, { error: reason });
  }

  function write(chip: Chip, edits: Edit[]): void {
    const job = applySettings(parts, chip, edits, (failure, again) => {
      if (failure) noteFailure(chip, failure);
      else {
        staging.update(chip, { error: undefined });
        staging.dropNote(chip);
      }
      if (again) dueUs[chip.index] = 0;
    });
    writer.startJob(job, () => staging.abandon(chip));
  }

  function compare(chip: Chip): void {
    const stage = staging.stageOf(chip);
    const note = memory.recall(writingKey(chip));
    staging.adoptNote(chip);
    if (!stage.staged || !note || !note.ofGain) staging.update(chip, { gainStaged: false });
    const wanted = wantedEdits(parts, chip);
    // A code that a failed write of our own has left is not the chip's choice.
    const halfWritten = stage.staged && comparedEpochs[chip.index] >= 0;
    if (comparedEpochs[chip.index] !== chip.epoch && !halfWritten)
      staging.update(chip, { conflicts: findConflicts(parts, chip, wanted, stage.conflicts) });
    comparedEpochs[chip.index] = chip.epoch;
    const edits = withoutConflicts(wanted, stage.conflicts).filter((edit) => differs(chip, edit));
    const blocked = edits.length ? parts.guard.probe(chip) : undefined;
    if (!blocked && edits.length) onWriting(chip, edits);
    dueUs[chip.index] = WHEN_WOKEN;
    if (blocked) noteFailure(chip, blocked);
    else if (edits.length || stage.staged) write(chip, edits);
    else staging.update(chip, { error: undefined });
  }

  function serviceChip(chip: Chip): number {
    if (chip.state !== 'ready' || !chip.usable) return WHEN_WOKEN;
    if (dueUs[chip.index] === WHEN_WOKEN) return staging.expireNote(chip);
    if (clock.nowUs < dueUs[chip.index]) return dueUs[chip.index];
    compare(chip);
    return AT_ONCE;
  }

  // Until the journal says whether a load was cut off, a gain that we write may not be live.
  chips.forEach((chip) => staging.update(chip, { gainStaged: hasGain(namedEdits(chip)) }));
  writer.addSource(function (): number {
    const urgent = mayUse('actions') && memory.isMounted() && parts.urgentChip();
    // A fall-back that has let this source have its turn is waiting for its own chip's settings.
    if (mayUse('actions') && urgent) return serviceChip(urgent);
    let nextUs = WHEN_WOKEN;
    for (let i = 0; i < chips.length && memory.isMounted() && nextUs > AT_ONCE; i++) {
      nextUs = Math.min(nextUs, serviceChip(chips[i]));
    }
    return nextUs;
  });

  return {
    recheck(chip) {
      dueUs[chip.index] = 0;
    },
    onChipReady(chip) {
      for (let i = 0; i < chips.length; i++) {
        if (i === chip.index || dueUs[i] !== WHEN_WOKEN) dueUs[i] = 0;
      }
    },
    isPending(chip) {
      const stage = staging.stageOf(chip);
      return (stage.writing && !stage.ofRunningRail) || dueUs[chip.index] !== WHEN_WOKEN;
    },
    errorOf: (chip) => staging.stageOf(chip).error,
  };
}
