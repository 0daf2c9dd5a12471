/** A chip's log at bring-up: ends what an earlier life may have been doing to it, and re-arms. */
import { agreedStatus, readAgreed, setProgramming } from '../asc/chip.js';
import { openLog, rearm } from '../asc/log.js';
import {
  BLANK_ROW,
  ERASE_DEADLINE_US,
  FAULT_STATUS_PENDING,
  MONITOR_SELECT,
  MONITOR_VALID,
  READ_FAULT_RECORD_EEPROM,
  READ_MEAS_CTRL,
  ROW_BYTES,
  STATUS_ERASE,
  STATUS_PROG_MODE,
  UT_EN,
} from '../asc/registers.js';
import { FINISHED, type Clock, type Job } from '../scheduler/scheduler.js';
import { toHex } from '../util/bytes.js';
import { leaveErase } from './erase.js';
import type { Log } from './log.js';

const BUSY_POLL_US = 2000;
/** How long a log that gives no sound answer is tried. */
const OPEN_WAIT_US = 20_000;

export function recoverLog(clock: Clock, log: Log, postpone: () => void): Job {
  const chip = log.chip;
  const startedUs = clock.nowUs;

  /**
   * An erase leaves programming mode before it re-arms. So rows that are here in that mode are the
   * old ones, however much like them new ones might look.
   */
  function endCutOffErase(): number {
    // In safe state the log is shut, and records nothing.
    const select = readAgreed(chip, READ_MEAS_CTRL, MONITOR_SELECT, 1);
    if (select && !(select[0] & MONITOR_VALID)) {
      postpone();
      return FINISHED;
    }
    if (openLog(chip)) {
      const row = readAgreed(chip, READ_FAULT_RECORD_EEPROM, 0, ROW_BYTES);
      if (row) log.kept = toHex(row) !== BLANK_ROW;
    } else if (chip.buffers.in1[0] === FAULT_STATUS_PENDING) {
      // It is writing a record, so it was armed, and in this mode that is only with the log kept.
      log.kept = true;
    } else if (clock.nowUs < startedUs + OPEN_WAIT_US) return clock.nowUs + BUSY_POLL_US;
    leaveErase(clock, log);
    return FINISHED;
  }

  return function (): number {
    const status = agreedStatus(chip);
    const logs = !(chip.mode & UT_EN);
    if (status & STATUS_ERASE && clock.nowUs < startedUs + ERASE_DEADLINE_US)
      return clock.nowUs + BUSY_POLL_US;
    if (logs && status & STATUS_PROG_MODE) return endCutOffErase();
    if (setProgramming(chip, false) && logs) rearm(chip);
    return FINISHED;
  };
}
