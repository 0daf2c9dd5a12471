/** The window in which the fault log can be read, and in which the chip records nothing. */
import { drop, instruct, type Chip } from './chip.js';
import {
  FAULT_READ_KEY,
  FAULT_STATUS_READING,
  FAULT_STATUS_RECORDING,
  READ_FAULT_ENABLE,
} from './registers.js';

const REARM_TRIES = 6;

/** False if the chip is busy. Recording is off either way, so `rearm` must follow. */
export function openLog(chip: Chip): boolean {
  const status = chip.buffers.in1;
  return (
    instruct(chip, READ_FAULT_ENABLE, FAULT_READ_KEY, status) && status[0] === FAULT_STATUS_READING
  );
}

/** Turns recording on. If that fails the chip is dropped, and its next bring-up does it. */
export function rearm(chip: Chip): boolean {
  const status = chip.buffers.in1;
  let answers = 0;
  for (let tries = 0; tries < REARM_TRIES; tries++) {
    if (!instruct(chip, READ_FAULT_ENABLE, 0, status)) return false;
    // Table 82 answers 0x30 and both examples 0x00. Safe state is known from the Valid bit.
    if (status[0] !== FAULT_STATUS_RECORDING && status[0] !== 0) continue;
    // Junk gives one of those by chance, so it takes two.
    if (++answers === 2) return true;
  }
  return drop(chip, 'bad-data');
}
