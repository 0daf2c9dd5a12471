/**
 * Notices that a chip was reset, entered or left safe state, or has write-protect open.
 *
 * Any master's status read clears the chip's own reset flag. So we leave two harmless registers
 * off their power-on value of zero, MONITOR_SELECT and IMON_AVG_SELECT, and watch those.
 */
import { drop, instruct, readAgreed, writeMeasCtrl, type Chip } from '../asc/chip.js';
import {
  HIMON_CONFIG1,
  IMON1_CONFIG0,
  IMON_AVG_SELECT,
  INPUT_IMON1,
  MONITOR_GPIO1,
  MONITOR_GPIO_BYTE,
  MONITOR_SELECT,
  MONITOR_VALID,
  READ_MEAS_CTRL,
  TRIM1_P0_LO,
} from '../asc/registers.js';
import type { Channels } from './channels.js';
import type { Mirror } from './mirror.js';
import { hasShunt, inputOf } from './scale.js';

/** The three bits of MONITOR_SELECT that always read 0. */
const SELECT_ZEROS = 0x70;

export interface Presence {
  /** Looks at the chip, and drops it if it is not as it was. True if it is still in service. */
  verify(chip: Chip): boolean;
  /** Before an alarm: the same, and that the gain or setpoint behind the channel is the chip's. */
  verifyChannel(index: number): boolean;
  /** A chip enters service, in safe state or out of it. */
  expect(chip: Chip, released: boolean): void;
}

export interface PresenceParts {
  chips: Chip[];
  channels: Channels;
  mirror: Mirror;
  /** GPIO1 has changed while the guard was shut. */
  onGpio1(chip: Chip, high: boolean): void;
}

export function createPresence(parts: PresenceParts): Presence {
  /** By chip, what the last look saw: MONITOR_SELECT in the high byte, and GPIO1's bit. */
  const expected = new Uint16Array(parts.chips.length);

  /** The slow look, for when the quick one differs. */
  function inspect(chip: Chip): boolean {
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
    if ((seen[0] ^ (expected[chip.index] >> 8)) & MONITOR_VALID) {
      return drop(chip, seen[0] & MONITOR_VALID ? 'starting' : 'safe-state');
    }
    if (selected !== MONITOR_GPIO_BYTE)
      return writeMeasCtrl(chip, MONITOR_SELECT, MONITOR_GPIO_BYTE);

    const pins = readAgreed(chip, READ_MEAS_CTRL, MONITOR_SELECT, 2);
    if (pins && pins[0] === seen[0] && (pins[1] ^ expected[chip.index]) & MONITOR_GPIO1) {
      expected[chip.index] ^= MONITOR_GPIO1;
      parts.onGpio1(chip, !!(pins[1] & MONITOR_GPIO1));
    }
    return !!pins;
  }

  function verify(chip: Chip): boolean {
    const seen = chip.buffers.in2;
    if (!instruct(chip, READ_MEAS_CTRL, MONITOR_SELECT, seen)) return false;
    const same = ((seen[0] << 8) | (seen[1] & MONITOR_GPIO1)) === expected[chip.index];
    return (same && !chip.refreshed) || inspect(chip);
  }

  function verifyChannel(index: number): boolean {
    const table = parts.channels.tableOf(index);
    const chip = parts.channels.chipOf(index);
    if (table.between) return table.between.every(verifyChannel);
    if (!verify(chip)) return false;
    const input = inputOf(table);
    if (table.trim) return parts.mirror.checkPair(chip, TRIM1_P0_LO + 2 * input);
    if (!hasShunt(table)) return true;
    return parts.mirror.checkPair(chip, input === INPUT_IMON1 ? IMON1_CONFIG0 : HIMON_CONFIG1 - 1);
  }

  function expect(chip: Chip, released: boolean): void {
    const select = (released ? MONITOR_VALID : 0) | MONITOR_GPIO_BYTE;
    expected[chip.index] = (select << 8) | (expected[chip.index] & MONITOR_GPIO1);
  }

  return { verify, verifyChannel, expect };
}
