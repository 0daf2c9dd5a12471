/** Takes a chip into service as it finds it: at start, and after every absence or reset. */
import { BLOCK_COUNT, readEeprom } from '../asc/blocks.js';
import { drop, identifies, readAgreed, writeMeasCtrl, type Chip } from '../asc/chip.js';
import {
  AVERAGE_HIMON,
  IMON_AVG_CTRL,
  IMON_AVG_SELECT,
  MONITOR_GPIO_BYTE,
  MONITOR_SELECT,
  MONITOR_VALID,
  READ_MEAS_CTRL,
  WRITEPROTECT_USERTAG,
} from '../asc/registers.js';
import { createMachine, go, runMachine } from '../scheduler/machine.js';
import { AT_ONCE, FINISHED, type Job } from '../scheduler/scheduler.js';
import type { Mirror } from './mirror.js';
import type { Presence } from './presence.js';

export interface BringUpParts {
  mirror: Mirror;
  presence: Presence;
  /**
   * The job that leaves programming mode and turns fault recording on. It calls `postpone` if
   * safe state keeps it from that, and the chip is then brought up again when it is released.
   */
  recoverLog(chip: Chip, postpone: () => void): Job;
  /** The chip gave no ID. True if it does over another way of driving its bus, which is then kept. */
  tryOtherWay(chip: Chip): boolean;
  /** `wasReset`: it has neither of the reset markers that a manager sets. */
  onIdentified(chip: Chip, wasReset: boolean): void;
}

/** The chip is `online` at the end of the job if it is in service. */
export function bringUp(parts: BringUpParts, chip: Chip): Job {
  const machine = createMachine();
  let block = 0;
  let postponed = false;
  const recovery = parts.recoverLog(chip, () => (postponed = true));

  /** MONITOR_SELECT. With the selection back at zero, the chip was reset while we read it, and is dropped. */
  function readMarker(): number {
    const seen = readAgreed(chip, READ_MEAS_CTRL, MONITOR_SELECT, 1);
    if (seen && !(seen[0] & 15)) drop(chip, 'starting');
    return seen ? seen[0] : 0;
  }

  function enterService(): number {
    const averaging = chip.table.averaging;
    if (averaging) writeMeasCtrl(chip, IMON_AVG_CTRL, averaging);
    const released = !!(readMarker() & MONITOR_VALID);
    if (postponed && released) drop(chip, 'starting');
    if (!chip.online) return FINISHED;
    parts.presence.expect(chip, released);
    chip.state = released ? 'ready' : 'safe-state';
    chip.inService = true;
    chip.usable = released || !!chip.table.readInSafeState;
    chip.refreshed = false;
    return FINISHED;
  }

  function readConfig(): number {
    parts.mirror.adoptBlock(chip, block);
    return ++block === BLOCK_COUNT ? go(machine, enterService) : AT_ONCE;
  }

  function recoverLog(): number {
    const next = recovery();
    return next === FINISHED ? go(machine, readConfig) : next;
  }

  function readMode(): number {
    const mode = readEeprom(chip, WRITEPROTECT_USERTAG, 1);
    // A reset ends programming mode, outside which the EEPROM may read as zeros or ones.
    if (mode && readMarker() & 15) chip.mode = mode[0];
    return go(machine, recoverLog);
  }

  /** Sets the two registers whose return to zero shows presence.ts that the chip was reset. */
  function setResetMarkers(): number {
    writeMeasCtrl(chip, MONITOR_SELECT, MONITOR_GPIO_BYTE);
    writeMeasCtrl(chip, IMON_AVG_SELECT, AVERAGE_HIMON);
    return go(machine, readMode);
  }

  function identify(): number {
    if (!identifies(chip) && !identifies(chip)) drop(chip, 'wrong-id');
    if (!chip.online && !parts.tryOtherWay(chip)) return FINISHED;
    const selection = readAgreed(chip, READ_MEAS_CTRL, MONITOR_SELECT, 1);
    const average = selection && readAgreed(chip, READ_MEAS_CTRL, IMON_AVG_SELECT, 1);
    if (selection && average) parts.onIdentified(chip, !(selection[0] & 15) && !average[0]);
    return go(machine, setResetMarkers);
  }

  const step = runMachine(machine, identify);
  chip.online = true;
  return function (): number {
    const next = chip.online ? step() : FINISHED;
    return chip.online ? next : FINISHED;
  };
}
