/**
 * The user tags: sixteen rows that can only be erased together. A rewrite puts the whole new
 * image in the journal first, and is finished from there after any interruption.
 */
import { drop, readAgreed, startEepromWork, transfer, type Chip } from '../asc/chip.js';
import {
  BLANK_ROW,
  ERASE_DEADLINE_US,
  ERASE_USER_TAG_EEPROM,
  NO_ADDRESS,
  PROG_USER_TAG_EEPROM,
  READ_USER_TAG_EEPROM,
  READ_USER_TAG_REG,
  ROW_BYTES,
  ROW_COUNT,
  ROW_DIGITS,
  STATUS_ERASE,
  STATUS_PROG_MODE,
  WRITE_USER_TAG_REG,
} from '../asc/registers.js';
import { agreedStatus, setProgramming } from '../asc/status.js';
import { SAVE_PATIENCE_US } from '../journal/journal.js';
import { savedKey, type SavedKey } from '../journal/saved.js';
import type { Outcome } from '../protocol/lines.js';
import { refusal } from '../protocol/outcome.js';
import { createMachine, go, runMachine } from '../scheduler/machine.js';
import { AT_ONCE, FINISHED, WHEN_WOKEN, type Job } from '../scheduler/scheduler.js';
import { fromHex, toHex } from '../util/bytes.js';
import type { Log, LogParts } from './log.js';

/** Our choice, a little over the 15 ms of a fault record: no time is given for a tag row. */
const PROGRAM_US = 16_000;
const POLL_US = 2000;
const ERASE_TRIES = 3;
const ROW_TRIES = 3;
/** The busy flags of the log's status byte, wherever they are; no count is kept in tag mode. */
const STATUS_BUSY = 0xe700;

/** In the events' stream: all the rows in hex, as they are to be, until a rewrite is finished. */
export function tagImageKey(chip: Chip): SavedKey<string> {
  return savedKey<string>('log ' + chip.table.name, {
    encode: (image) => image,
    decode: (stored) => '' + stored,
  });
}

/**
 * One row of a chip that the caller has put in programming mode. If a reset has ended that mode, the
 * read is ignored and its answer could pass for a row, so the mode is checked afterwards.
 */
export function readTagRow(chip: Chip, row: number): string | undefined {
  for (let tries = 0; tries < ROW_TRIES; tries++) {
    if (tries) setProgramming(chip, true);
    const bytes = readAgreed(chip, READ_USER_TAG_EEPROM, row << 4, ROW_BYTES);
    if (bytes && agreedStatus(chip) & STATUS_PROG_MODE) return toHex(bytes);
  }
  drop(chip, 'bad-data');
  return undefined;
}

/** A job that makes the chip's tags equal the image in the journal. */
export function rewriteTags(parts: LogParts, log: Log, image: string): Job {
  const { journal, clock } = parts;
  const chip = log.chip;
  const epoch = chip.epoch;
  const machine = createMachine();
  let deadlineUs = clock.nowUs + SAVE_PATIENCE_US;
  let row = 0;
  let erases = 0;
  let programs = 0;

  function conclude(outcome: Outcome): number {
    setProgramming(chip, false);
    log.tagOutcome = outcome;
    const name = chip.table.name;
    journal.report({ kind: 'tag', name, state: outcome.error ? 'failed' : 'written' });
    return FINISHED;
  }

  function giveUp(): number {
    // Each try wears the EEPROM, so the next waits for a restart or a new command.
    log.eraseUs = WHEN_WOKEN;
    const message = chip.table.name + ' does not take its tags; the journal keeps them';
    return conclude(refusal('not-written', message));
  }

  function awaitIdle(): number {
    const busy = agreedStatus(chip) & (STATUS_ERASE | STATUS_BUSY);
    if (busy && clock.nowUs < deadlineUs) return clock.nowUs + POLL_US;
    return go(machine, checkRow);
  }

  function start(bytes: number[]): number {
    startEepromWork(chip, bytes);
    if (bytes[0] === ERASE_USER_TAG_EEPROM) erases++;
    else programs++;
    deadlineUs = clock.nowUs + ERASE_DEADLINE_US;
    return go(machine, awaitIdle, clock.nowUs + PROGRAM_US);
  }

  /** Passes a row that is right, programs one that is blank, and erases all for any other. */
  function checkRow(): number {
    const wanted = image.substr(row * ROW_DIGITS, ROW_DIGITS);
    if (!(agreedStatus(chip) & STATUS_PROG_MODE)) setProgramming(chip, true);
    const found = readTagRow(chip, row);
    if (!found) return FINISHED;
    if (found === wanted) {
      programs = 0;
      if (row + 1 < ROW_COUNT) {
        row++;
        return AT_ONCE;
      }
      journal.remember(tagImageKey(chip));
      return conclude({});
    }
    if (found !== BLANK_ROW) {
      row = 0;
      return erases === ERASE_TRIES ? giveUp() : start([ERASE_USER_TAG_EEPROM]);
    }
    if (programs === ROW_TRIES) return giveUp();
    transfer(chip, fromHex(toHex([WRITE_USER_TAG_REG]) + wanted));
    const staged = readAgreed(chip, READ_USER_TAG_REG, NO_ADDRESS, ROW_BYTES);
    if (staged && toHex(staged) === wanted) return start([PROG_USER_TAG_EEPROM, row << 4]);
    programs++;
    return AT_ONCE;
  }

  function awaitJournal(): number {
    if (!journal.isSaved() && clock.nowUs < deadlineUs) return clock.nowUs + POLL_US;
    // With no copy in flash, a power cut would lose the other rows. One already begun goes on.
    if (!journal.isSaved() && log.tagsAsked) {
      journal.remember(tagImageKey(chip));
      return conclude(refusal('no-journal', 'the flash takes no copy of the tags'));
    }
    log.tagsAsked = false;
    deadlineUs = clock.nowUs + ERASE_DEADLINE_US;
    return go(machine, awaitIdle);
  }

  /** A command may put another image in the journal just as this job begins, and that gets a job of its own. */
  function interruption(): number | undefined {
    const current = chip.epoch === epoch && journal.recall(tagImageKey(chip)) === image;
    return current ? undefined : FINISHED;
  }

  return runMachine(machine, awaitJournal, interruption);
}
