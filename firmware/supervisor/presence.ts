/**
 * Notices that a chip was reset, entered or left safe state, or has write-protect open.
 *
 * Any master's status read clears the chip's own reset flag. So we leave two harmless registers
 * off their power-on value of zero, MONITOR_SELECT and IMON_AVG_SELECT, and watch those.
 */
import { drop, instruct, readAgreed, writeMeasCtrl } from '../asc/chip.js';
import {
  HIMON_CONFIG1,
  IMON_AVG_SELECT,
  MONITOR_GPIO1,
  MONITOR_GPIO_BYTE,
  MONITOR_SELECT,
  MONITOR_VALID,
  READ_MEAS_CTRL,
  WP_BITS,
  WP_GPIO1,
} from '../asc/registers.js';
import type { Chip, Core } from '../core.js';
import { report } from '../journal/journal.js';
import { chipOf, unitOf } from './channels.js';
import { BLOCK_BYTES, checkBlock } from './drift.js';

/** The three bits of MONITOR_SELECT that always read 0. */
const SELECT_ZEROS = 0x70;

/** The slow look, for when the quick one differs. True if the chip is still in service. */
function inspect(core: Core, chip: Chip): boolean {
  const seen = readAgreed(chip, READ_MEAS_CTRL, MONITOR_SELECT, 1);
  if (!seen) return false;
  if (seen[0] & SELECT_ZEROS) return drop(chip, 'bad-data');
  const selected = seen[0] & 15;
  const refreshed = chip.refreshed;
  chip.refreshed = false;
  // Any two of the three signs make a reset.
  if (!selected || refreshed) {
    const second = readAgreed(chip, READ_MEAS_CTRL, IMON_AVG_SELECT, 1);
    if (!second || !second[0] || (!selected && refreshed)) return drop(chip, 'reset');
  }
  if ((seen[0] ^ (chip.monitor >> 8)) & MONITOR_VALID) {
    return drop(chip, seen[0] & MONITOR_VALID ? 'starting' : 'safe-state');
  }
  if (selected !== MONITOR_GPIO_BYTE) return writeMeasCtrl(chip, MONITOR_SELECT, MONITOR_GPIO_BYTE);

  const pins = readAgreed(chip, READ_MEAS_CTRL, MONITOR_SELECT, 2);
  if (!pins || pins[0] !== seen[0] || !((pins[1] ^ chip.monitor) & MONITOR_GPIO1)) return !!pins;
  chip.monitor ^= MONITOR_GPIO1;
  const pin = chip.table.writeProtectPin;
  if (pin !== undefined) core.pins[pin].write(false);
  if (pin !== undefined || (chip.mode & WP_BITS) === WP_GPIO1) {
    const state = chip.monitor & MONITOR_GPIO1 ? 'high' : 'low';
    report(core, { kind: 'gpio1', name: chip.table.name, state });
  }
  return true;
}

/** True if the chip is still in service. */
export function checkPresence(core: Core, chip: Chip): boolean {
  const seen = chip.buffers.in2;
  return (
    instruct(chip, READ_MEAS_CTRL, MONITOR_SELECT, seen) &&
    ((((seen[0] << 8) | (seen[1] & MONITOR_GPIO1)) === chip.monitor && !chip.refreshed) ||
      inspect(core, chip))
  );
}

/** Before an alarm: the chip was not reset, and the gain or setpoint behind it is the chip's. */
export function stillTrusted(core: Core, index: number): boolean {
  const chip = chipOf(core, index);
  if (!checkPresence(core, chip)) return false;
  if (core.tables.channels[index].trim) return checkBlock(core, chip, 0);
  return (
    unitOf(core, index) !== 'milliamps' ||
    checkBlock(core, chip, Math.floor(HIMON_CONFIG1 / BLOCK_BYTES))
  );
}
