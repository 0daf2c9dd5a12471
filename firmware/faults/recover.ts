/** A chip's log at bring-up: ends what an earlier life may have been doing to it, and re-arms. */
import { drop, readAgreed } from '../asc/chip.js';
import { LOG_POLL_US, openLog, rearm } from '../asc/log.js';
import {
  BLANK_ROW,
  ERASE_DEADLINE_US,
  MONITOR_SELECT,
  MONITOR_VALID,
  READ_FAULT_RECORD_EEPROM,
  READ_MEAS_CTRL,
  ROW_BYTES,
  STATUS_ERASE,
  STATUS_PROG_MODE,
  UT_EN,
} from '../asc/registers.js';
import { agreedStatus, setProgramming } from '../asc/status.js';
import { createMachine, go, runMachine } from '../scheduler/machine.js';
import { FINISHED, type Clock, type Job } from '../scheduler/scheduler.js';
import { toHex } from '../util/bytes.js';
import { leaveErase } from './erase.js';
import type { Log } from './log.js';

const BUSY_POLL_US = 2000;
/** At LOG_POLL_US, longer than a record and the opening of the log together. */
const OPEN_TRIES = 40;

export function recoverLog(clock: Clock, log: Log, postpone: () => void): Job {
  const chip = log.chip;
  const machine = createMachine();
  const startedUs = clock.nowUs;
  let tries = 0;

  function confirmRearm(): number {
    return rearm(chip, clock.nowUs) ? FINISHED : clock.nowUs + LOG_POLL_US;
  }

  /**
   * An erase leaves programming mode before it re-arms. So rows that are here in that mode are the
   * old ones, however much like them new ones might look. The mode stays on until they have been seen.
   */
  function endCutOffErase(): number {
    const select = readAgreed(chip, READ_MEAS_CTRL, MONITOR_SELECT, 1);
    if (select && !(select[0] & MONITOR_VALID)) {
      // In safe state the log is shut, and records nothing.
      postpone();
      return FINISHED;
    }
    const row = openLog(chip) && readAgreed(chip, READ_FAULT_RECORD_EEPROM, 0, ROW_BYTES);
    if (!row) {
      if (++tries === OPEN_TRIES) drop(chip, 'bad-data');
      return clock.nowUs + LOG_POLL_US;
    }
    log.kept = toHex(row) !== BLANK_ROW;
    leaveErase(clock, log);
    return go(machine, confirmRearm);
  }

  function inspect(): number {
    const status = agreedStatus(chip);
    const logs = !(chip.mode & UT_EN);
    if (status & STATUS_ERASE && clock.nowUs < startedUs + ERASE_DEADLINE_US)
      return clock.nowUs + BUSY_POLL_US;
    if (logs && status & STATUS_PROG_MODE) return go(machine, endCutOffErase);
    setProgramming(chip, false);
    if (!chip.online || !logs) return FINISHED;
    return rearm(chip, clock.nowUs)
      ? FINISHED
      : go(machine, confirmRearm, clock.nowUs + LOG_POLL_US);
  }

  return runMachine(machine, inspect);
}
