/**
 * Keeps track of writes that are staged: in a chip's master registers, and not live until
 * LOAD_CFG_REG. A restart between the two could not be seen, so the journal has a note of it.
 */
import { drop, type Chip } from '../asc/chip.js';
import type { Memory } from '../journal/journal.js';
import type { Monitor } from '../monitor/monitor.js';
import type { Outcome } from '../protocol/lines.js';
import { WHEN_WOKEN, type Clock } from '../scheduler/scheduler.js';
import { writingKey, type Writing } from './saved.js';
import { load } from './writes.js';

/** Past this many jobs, each within this time of the last, they share one note in the journal. */
const NOTES_IN_A_ROW = 16;
const NOTE_KEPT_US = 5_000_000;

/** One chip's part. */
export interface Stage {
  /** A job is changing its configuration. */
  writing: boolean;
  /** That job only moves a rail that is running, which no start depends on. */
  ofRunningRail?: boolean;
  /** The master registers may be ahead of the live ones; and a gain may be among them. */
  staged: boolean;
  gainStaged: boolean;
  /** Why its settings last failed. */
  error?: string;
  /** When this life last wrote the note, and how often in quick succession before that. */
  notedUs?: number;
  notes: number;
  /** That note has yet to expire. Asking the journal would allocate, in every idle step. */
  noted?: boolean;
  /** The comparators that are left as the chip has them: bit 2n for A of input n, and the next for B. */
  conflicts: number;
}

export interface Staging {
  stageOf(chip: Chip): Readonly<Stage>;
  /** Changes part of a chip's stage, and lets the monitor know what follows from it. */
  update(chip: Chip, change: Partial<Stage>): void;
  /** Takes over the journal's note if an earlier life left it, which was then cut off before its load. */
  adoptNote(chip: Chip): void;
  /** A job begins to write. */
  begin(chip: Chip, what: Writing, ofRunningRail?: boolean): void;
  /** That job threw, so nothing is known: the chip is brought up again. */
  abandon(chip: Chip): void;
  load(chip: Chip): Outcome | undefined;
  /** The live registers equal the master ones, so a restart has nothing to load. */
  dropNote(chip: Chip): void;
  /** So many jobs have followed each other that the flash has to be spared. */
  isInBurst(chip: Chip): boolean;
  /** Drops a note that several jobs shared, once they have stopped. Returns when to look again. */
  expireNote(chip: Chip): number;
}

export interface StagingParts {
  monitor: Pick<Monitor, 'chips' | 'judge' | 'crossCheck'>;
  memory: Memory;
  clock: Clock;
}

export function createStaging(parts: StagingParts): Staging {
  const { monitor, memory, clock } = parts;
  const stages = monitor.chips.map((): Stage => ({
    writing: false,
    staged: false,
    gainStaged: false,
    notes: 0,
    conflicts: 0,
  }));

  function update(chip: Chip, change: Partial<Stage>): void {
    const stage = Object.assign(stages[chip.index], change);
    monitor.crossCheck.suspend(chip, stage.writing || stage.staged);
    monitor.judge.markGain(chip, !stage.gainStaged ? 'live' : stage.error ? 'unknown' : 'loading');
  }

  function keptUntilUs(chip: Chip): number {
    const notedUs = stages[chip.index].notedUs;
    return notedUs === undefined ? 0 : notedUs + NOTE_KEPT_US;
  }

  function isInBurst(chip: Chip): boolean {
    return stages[chip.index].notes >= NOTES_IN_A_ROW;
  }

  /** A fall-back does not wait for the journal to be read. Its note replaces an unread one, so it takes the worst. */
  function recallNote(chip: Chip): Writing | undefined {
    return memory.isMounted()
      ? memory.recall(writingKey(chip))
      : { ofSettings: true, ofGain: true };
  }

  function adoptNote(chip: Chip): void {
    if (stages[chip.index].notedUs === undefined && recallNote(chip))
      update(chip, { staged: true });
  }

  return {
    stageOf: (chip) => stages[chip.index],
    update,
    adoptNote,
    begin(chip, what, ofRunningRail) {
      adoptNote(chip);
      const notes = clock.nowUs < keptUntilUs(chip) ? stages[chip.index].notes + 1 : 0;
      update(chip, { writing: true, ofRunningRail, notes, noted: true, notedUs: clock.nowUs });
      memory.remember(writingKey(chip), Object.assign(recallNote(chip) || {}, what));
    },
    abandon(chip) {
      update(chip, { writing: false, staged: true });
      drop(chip, 'starting');
    },
    load(chip) {
      const failure = load(chip);
      if (!failure) update(chip, { staged: false, gainStaged: false });
      return failure;
    },
    isInBurst,
    dropNote(chip) {
      if (stages[chip.index].staged || isInBurst(chip)) return;
      stages[chip.index].noted = false;
      memory.remember(writingKey(chip));
    },
    expireNote(chip) {
      if (!stages[chip.index].noted) return WHEN_WOKEN;
      if (clock.nowUs < keptUntilUs(chip)) return keptUntilUs(chip);
      stages[chip.index].noted = false;
      memory.remember(writingKey(chip));
      return WHEN_WOKEN;
    },
  };
}
