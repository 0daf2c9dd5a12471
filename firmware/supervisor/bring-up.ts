/** Takes a chip into service as it finds it: at start, and after every absence or reset. */
import {
  agreedStatus,
  drop,
  identifies,
  readAgreed,
  setProgramming,
  writeMeasCtrl,
} from '../asc/chip.js';
import { openLog, rearm } from '../asc/log.js';
import {
  AVERAGE_HIMON,
  BLANK_ROW,
  ERASE_DEADLINE_US,
  FAULT_STATUS_PENDING,
  IMON_AVG_CTRL,
  IMON_AVG_SELECT,
  MONITOR_GPIO1,
  MONITOR_GPIO_BYTE,
  MONITOR_SELECT,
  MONITOR_VALID,
  READ_CFG_EEPROM,
  READ_FAULT_RECORD_EEPROM,
  READ_MEAS_CTRL,
  ROW_BYTES,
  STATUS_ERASE,
  STATUS_PROG_MODE,
  UT_EN,
  WRITEPROTECT_USERTAG,
} from '../asc/registers.js';
import { toHex } from '../bytes.js';
import type { Chip, Core } from '../core.js';
import { leaveErase } from '../faults/erase.js';
import { AT_ONCE, FINISHED, wake, type Job } from '../scheduler/scheduler.js';
import { forgetChip } from './channels.js';
import { BLOCK_COUNT, adoptBlock, checkRanges } from './drift.js';

const BUSY_POLL_US = 2000;
/** How long a log that gives no sound answer is tried. */
const OPEN_WAIT_US = 20_000;

export function bringUp(core: Core, chip: Chip): Job {
  const startedUs = core.nowUs;
  let state: Job;
  let block = 0;
  let postponed = false;

  function enterService(): number {
    const averaging = chip.table.averaging;
    if (averaging) writeMeasCtrl(chip, IMON_AVG_CTRL, averaging);
    const seen = readAgreed(chip, READ_MEAS_CTRL, MONITOR_SELECT, 1);
    if (!seen) return FINISHED;
    // Back at zero, the chip was reset while we read it; or it has been released meanwhile.
    if (!(seen[0] & 15) || (postponed && seen[0] & MONITOR_VALID)) drop(chip, 'starting');
    if (!chip.online) return FINISHED;
    const valid = seen[0] & MONITOR_VALID;
    chip.monitor = ((valid | MONITOR_GPIO_BYTE) << 8) | (chip.monitor & MONITOR_GPIO1);
    chip.state = valid ? 'ready' : 'safe-state';
    chip.usable = !!(valid || chip.table.readInSafeState);
    chip.backoffUs = chip.link.backoffUs = 0;
    chip.refreshed = chip.logMatched = false;
    chip.lookUs = chip.settleUs = 0;
    // Its absence may be what kept the guard shut for the others.
    core.chips.forEach((other) => other.settleUs && (other.settleUs = 0));
    core.rescan = true;
    forgetChip(core, chip);
    if (!chip.known) checkRanges(core, chip);
    chip.known = true;
    wake(core, core.harvestTask);
    wake(core, core.scanTask);
    return FINISHED;
  }

  function readConfig(): number {
    adoptBlock(core, chip, block);
    if (++block === BLOCK_COUNT) state = enterService;
    return AT_ONCE;
  }

  function leaveProgramming(): number {
    const status = agreedStatus(chip);
    const logs = !(chip.mode & UT_EN);
    if (status & STATUS_ERASE && core.nowUs < startedUs + ERASE_DEADLINE_US) {
      return core.nowUs + BUSY_POLL_US;
    }
    // An erase was cut off. It leaves programming mode before it re-arms, so rows that are here
    // now are the old ones, however much like them new ones might look.
    if (logs && status & STATUS_PROG_MODE) {
      // In safe state the log is shut, and records nothing. The release brings another bring-up.
      const select = readAgreed(chip, READ_MEAS_CTRL, MONITOR_SELECT, 1);
      postponed = !!select && !(select[0] & MONITOR_VALID);
      if (postponed) {
        state = readConfig;
        return AT_ONCE;
      }
      if (openLog(chip)) {
        const row = readAgreed(chip, READ_FAULT_RECORD_EEPROM, 0, ROW_BYTES);
        if (row) chip.logKept = toHex(row) !== BLANK_ROW;
      } else if (chip.buffers.in1[0] === FAULT_STATUS_PENDING) {
        // It is writing a record, so it was armed, and in this mode that is only with the log kept.
        chip.logKept = true;
      } else if (core.nowUs < startedUs + OPEN_WAIT_US) return core.nowUs + BUSY_POLL_US;
    }
    if (logs && status & STATUS_PROG_MODE) leaveErase(core, chip);
    else if (setProgramming(chip, false) && logs) rearm(chip);
    state = readConfig;
    return AT_ONCE;
  }

  function identify(): number {
    if (!identifies(chip) && !identifies(chip)) drop(chip, 'wrong-id');
    writeMeasCtrl(chip, MONITOR_SELECT, MONITOR_GPIO_BYTE);
    writeMeasCtrl(chip, IMON_AVG_SELECT, AVERAGE_HIMON);
    const mode = readAgreed(chip, READ_CFG_EEPROM, WRITEPROTECT_USERTAG, 1);
    if (mode) chip.mode = mode[0];
    state = leaveProgramming;
    return AT_ONCE;
  }

  state = identify;
  chip.online = true;
  return function (): number {
    const next = chip.online ? state() : FINISHED;
    return chip.online ? next : FINISHED;
  };
}
