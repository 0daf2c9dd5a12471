/** MONITOR_RECORD: the live comparator, GPIO and fault-log bits (Table 78). */
import { instruct, writeMeasCtrl, type Chip } from './chip.js';
import { MONITOR_SELECT, MONITOR_VALID, READ_MEAS_CTRL } from './registers.js';

/**
 * One byte of the record, or -1 if the chip is in safe state or another master moved the
 * selection. The caller selects MONITOR_GPIO_BYTE again before its step ends.
 */
export function readMonitor(chip: Chip, byte: number): number {
  const answer = chip.buffers.in2;
  const read =
    writeMeasCtrl(chip, MONITOR_SELECT, byte) &&
    instruct(chip, READ_MEAS_CTRL, MONITOR_SELECT, answer);
  if (read && answer[0] === (MONITOR_VALID | byte)) return answer[1];
  // It may have been reset, and this has just overwritten one sign of that.
  chip.refreshed = true;
  return -1;
}
