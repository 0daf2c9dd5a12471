/** The harvest task: picks the next piece of work on any chip's fault log or user tags. */
import { drop, instruct, type Chip } from '../asc/chip.js';
import { LOG_POLL_US, askForLog, closeLog, isOpening, isRearming, rearm } from '../asc/log.js';
import { READ_FAULT_RECORD_EEPROM, ROW_COUNT, UT_EN } from '../asc/registers.js';
import { setProgramming } from '../asc/status.js';
import type { Outcome } from '../protocol/lines.js';
import { PRIORITY_HARVEST } from '../scheduler/priorities.js';
import { AT_ONCE, WHEN_WOKEN, startJob, type Job, type Scheduler } from '../scheduler/scheduler.js';
import { cursorKey, emptyCursor } from './cursor.js';
import { eraseLog } from './erase.js';
import { harvest } from './harvest.js';
import { ERASE_COST_US, LOG_STATUS_BITS, rationedUntilUs, storeCursor } from './log.js';
import type { Log, LogParts, Pause } from './log.js';
import { recoverLog } from './recover.js';
import { isBlankRow } from './rows.js';
import { rewriteTags, tagImageKey } from './tags.js';

/** Leaves room for the faults of one poll, and erases seldom, as endurance is not given. */
const ERASE_AT_ROWS = 12;
/**
 * If the count means "last row written", the first record leaves the status as it was. So an
 * empty log is looked at this often, and any other seldom. A look also re-arms.
 */
const EMPTY_LOOK_US = 2_000_000;
const ROUTINE_LOOK_US = 8_000_000;
const DEADLINE_US = 1000;
/** What uptime has given back to the ration is saved after this long, and then at gaps that double up to an hour. */
const FIRST_SAVE_US = 60_000_000;

export interface Harvester {
  /** The part of a chip's bring-up that concerns its log. */
  recover(chip: Chip, postpone: () => void): Job;
  /** A chip has entered service, so its rows are matched with the journal afresh. */
  onChipReady(chip: Chip): void;
  noteStatus(chip: Chip, status: number): void;
  /** A job is between its steps, and may have a chip in a mode of its own. */
  isBusy(): boolean;
  /** Does some work in the harvester's own step, while the chip's log is open and records nothing. */
  pauseRecording(chip: Chip, work: () => void): Readonly<Pause>;
  /** Rows of the chip's log that are in the journal. */
  storedRows(chip: Chip): number;
  /** Logs erased in this life. */
  erases(): number;
  /** The tags that a rewrite has yet to put in the chip, in hex. */
  pendingTags(chip: Chip): string | undefined;
  /** Starts a rewrite. Returns the way to ask how it ended. */
  writeTags(chip: Chip, image: string): () => Outcome | undefined;
}

export interface HarvesterParts extends Pick<LogParts, 'storage' | 'journal'> {
  chips: Chip[];
  scheduler: Scheduler;
}

/** The routine look, which allocates nothing. True if the open log ends where the cursor says. */
function endsAsKnown(chip: Chip, stored: number): boolean {
  const bytes = chip.buffers.in14;
  const first = Math.min(Math.max(stored - 1, 0), ROW_COUNT - 2);
  const read = instruct(chip, READ_FAULT_RECORD_EEPROM, first << 4, bytes);
  return read && isBlankRow(bytes, 0) === !stored && isBlankRow(bytes, 1) === stored < ROW_COUNT;
}

/** Looks at the rows. Returns the job that harvests them, unless they are as they were. */
function look(parts: LogParts, log: Log): Job | number {
  const nowUs = parts.clock.nowUs;
  let quiet = false;
  if (log.matched && !log.changed) {
    const access = askForLog(log.chip, nowUs);
    if (access === 'later') return nowUs + LOG_POLL_US;
    quiet = access === 'open' && endsAsKnown(log.chip, log.cursor.rows);
    rearm(log.chip, nowUs);
  }
  if (quiet && log.cursor.owedS) {
    const unsavedUs = 1_000_000 * log.cursor.owedS - (log.repaidUs - nowUs);
    if (unsavedUs >= Math.min(Math.max(nowUs / 2, FIRST_SAVE_US), ERASE_COST_US))
      storeCursor(parts, log, log.cursor);
  }
  log.lookUs = nowUs + (log.cursor.rows ? ROUTINE_LOOK_US : EMPTY_LOOK_US);
  return quiet ? AT_ONCE : harvest(parts, log);
}

function runPaused(log: Log, pause: Pause, nowUs: number): number {
  const access = askForLog(log.chip, nowUs);
  if (access === 'later') return nowUs + LOG_POLL_US;
  if (access === 'open') pause.work();
  pause.done = access === 'open';
  log.pause = undefined;
  closeLog(log.chip, nowUs);
  return AT_ONCE;
}

/** Does what takes one step for a chip's log. Returns a job for anything more, or else when it next needs a look. */
function serviceLog(parts: LogParts, log: Log): Job | number {
  const chip = log.chip;
  const nowUs = parts.clock.nowUs;
  if (!chip.online && isOpening(chip)) closeLog(chip, nowUs);
  if (chip.state !== 'ready' || !chip.usable) return WHEN_WOKEN;
  if (chip.mustLeaveProgramming) setProgramming(chip, false);
  if (chip.mode & UT_EN) {
    if (nowUs < log.eraseUs) return log.eraseUs;
    const image = log.tagsSettled ? undefined : parts.journal.recall(tagImageKey(chip));
    log.tagsSettled = !image;
    return image ? rewriteTags(parts, log, image) : WHEN_WOKEN;
  }
  if (isRearming(chip)) return rearm(chip, nowUs) ? AT_ONCE : nowUs + LOG_POLL_US;
  if (log.pause) return runPaused(log, log.pause, nowUs);
  if (log.programmingUs && (log.matched || nowUs > log.programmingUs)) {
    setProgramming(chip, false);
    log.programmingUs = 0;
    return AT_ONCE;
  }
  if (nowUs >= log.lookUs) return look(parts, log);
  if (log.cursor.rows < ERASE_AT_ROWS || !log.matched || log.changed) return log.lookUs;
  const eraseUs = Math.max(log.eraseUs, rationedUntilUs(log));
  return nowUs >= eraseUs ? eraseLog(parts, log) : Math.min(eraseUs, log.lookUs);
}

export function createHarvester(given: HarvesterParts): Harvester {
  const { scheduler, journal } = given;
  const logs = given.chips.map((chip): Log => ({
    chip,
    cursor: emptyCursor(),
    status: 0,
    changed: false,
    lookUs: 0,
    matched: false,
    repaidUs: 0,
    eraseUs: 0,
    erases: 0,
  }));
  const parts: LogParts = {
    storage: given.storage,
    journal,
    clock: scheduler,
    wake: () => scheduler.wake(task),
    makeUrgent: () => scheduler.makeUrgent(task),
  };
  let restored = false;
  /** The chip to look at next. They take turns, since one trigger gives each a record. */
  let turn = 0;
  /** The chip that was looked at last, which is that of the job if there is one. */
  let current = given.chips[0];

  function restoreCursors(): void {
    logs.forEach((log) => {
      const cursor = (log.cursor = journal.recallWithRecords(cursorKey(log.chip)) || log.cursor);
      // An erase that was about to happen counts as made.
      log.repaidUs = 1_000_000 * (cursor.owedS || 0) + (cursor.erasing ? ERASE_COST_US : 0);
    });
    restored = true;
  }

  function begin(job: Job, chip: Chip): number {
    // The bring-up that follows a throw leaves programming mode and re-arms.
    return startJob(task, job, () => drop(chip, 'starting'));
  }

  function step(): number {
    if (!journal.isMounted()) return WHEN_WOKEN;
    if (!restored) restoreCursors();
    let nextUs = WHEN_WOKEN;
    // A move that waits for recording to pause holds up every other write, so it does not wait for a round of harvests.
    for (let i = 0; i < logs.length; i++) if (logs[i].pause) turn = i;
    // A chip that has been asked for its log is not left for another, even if its job has lost it.
    if (isOpening(current)) turn = current.index;
    for (let i = 0; i < logs.length; i++) {
      const log = logs[turn];
      current = log.chip;
      const work = serviceLog(parts, log);
      if (isOpening(log.chip) && typeof work === 'number' && work !== WHEN_WOKEN) return work;
      turn = (turn + 1) % logs.length;
      if (typeof work !== 'number') return begin(work, log.chip);
      if (work === AT_ONCE || isRearming(log.chip))
        return Math.min(work, scheduler.nowUs + LOG_POLL_US);
      nextUs = Math.min(nextUs, work);
    }
    return nextUs;
  }

  const task = scheduler.add({
    name: 'harvest',
    priority: PRIORITY_HARVEST,
    deadlineUs: DEADLINE_US,
    step,
  });

  return {
    noteStatus(chip, status) {
      const log = logs[chip.index];
      if ((status & LOG_STATUS_BITS) === log.status) return;
      log.status = status & LOG_STATUS_BITS;
      log.changed = true;
      // With the ration used up, rows gather until the routine look, so that equal ones share an entry.
      if (scheduler.nowUs >= rationedUntilUs(log)) log.lookUs = 0;
      parts.wake();
    },
    recover: (chip, postpone) => recoverLog(scheduler, logs[chip.index], postpone),
    onChipReady(chip) {
      const log = logs[chip.index];
      // What was asked of the chip before it went away is not done behind its owner's back.
      if (log.pause) log.pause.done = false;
      log.pause = undefined;
      log.matched = false;
      log.lookUs = 0;
      parts.wake();
    },
    pauseRecording(chip, work) {
      const log = logs[chip.index];
      const pause: Pause = { work, done: log.pause ? false : undefined };
      log.pause = log.pause || pause;
      parts.wake();
      return pause;
    },
    isBusy: () => !!task.job,
    storedRows: (chip) => logs[chip.index].cursor.rows,
    erases: () => logs.reduce((sum, log) => sum + log.erases, 0),
    pendingTags: (chip) => journal.recall(tagImageKey(chip)),
    writeTags(chip, image) {
      const log = logs[chip.index];
      log.tagsAsked = !journal.recall(tagImageKey(chip));
      log.eraseUs = 0;
      log.tagOutcome = undefined;
      log.tagsSettled = false;
      journal.remember(tagImageKey(chip), image);
      parts.wake();
      return () => log.tagOutcome;
    },
  };
}
