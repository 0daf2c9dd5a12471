/**
 * The window in which the fault log can be read, and in which the chip records nothing. One
 * reading of the data sheet has the chip take its time to open it and to close it, so either
 * request may have to be repeated over several steps.
 */
import { drop, instruct, type Chip } from './chip.js';
import { mayBeRecording } from './monitor.js';
import {
  FAULT_READ_KEY,
  FAULT_STATUS_READING,
  FAULT_STATUS_RECORDING,
  FAULT_STATUS_REQUESTED,
  READ_FAULT_ENABLE,
} from './registers.js';

// Chip.logRequest: the request that the chip has not been seen to follow.
const REQUEST_NONE = 0;
const REQUEST_OPEN = 1;
const REQUEST_REARM = 2;

/** A request has failed after this long, and this many steps. */
const REQUEST_US = 20_000;
const REQUEST_STEPS = 6;
/** Between those steps. */
export const LOG_POLL_US = 1000;
const REARM_READS = 4;
const UNREACHABLE = 'no-answer bus-stuck bus-taken';

/** `later`: ask again after LOG_POLL_US. `shut`: the chip is busy or gone, and recording is asked back. */
export type Access = 'open' | 'later' | 'shut';

/** Counts a step of a request. True while it is worth another. */
function persist(chip: Chip, request: number, nowUs: number): boolean {
  if (chip.logRequest !== request) {
    chip.logRequest = request;
    chip.logRequestUs = nowUs;
    chip.logAsks = 0;
  }
  return ++chip.logAsks < REQUEST_STEPS || nowUs <= chip.logRequestUs + REQUEST_US + LOG_POLL_US;
}

/** Asks once. Recording is off whatever the answer, so `rearm` must follow. */
export function openLog(chip: Chip): boolean {
  const status = chip.buffers.in1;
  if (chip.online) chip.unarmed = true;
  const open =
    instruct(chip, READ_FAULT_ENABLE, FAULT_READ_KEY, status) && status[0] === FAULT_STATUS_READING;
  chip.logHeard = status[0] === FAULT_STATUS_REQUESTED;
  if (open || chip.logRequest === REQUEST_REARM) chip.logRequest = REQUEST_NONE;
  return open;
}

/** The chip has been asked for its log, and has yet to open it. */
export function isOpening(chip: Chip): boolean {
  return chip.logRequest === REQUEST_OPEN;
}

/** The chip has yet to confirm that it records again, so `rearm` is to be called again. */
export function isRearming(chip: Chip): boolean {
  return chip.logRequest === REQUEST_REARM;
}

/** Turns recording on. True once the chip has confirmed that. One that never does is dropped. */
export function rearm(chip: Chip, nowUs: number): boolean {
  const status = chip.buffers.in1;
  const patient = persist(chip, REQUEST_REARM, nowUs);
  let answers = 0;
  for (let reads = 0; reads < REARM_READS && answers < 2; reads++) {
    if (!instruct(chip, READ_FAULT_ENABLE, 0, status)) break;
    // Table 82 answers 0x30 and both examples 0x00. Junk gives one of those by chance, so it takes two.
    if (status[0] === FAULT_STATUS_RECORDING || status[0] === 0) answers++;
  }
  if (answers < 2 && !patient) drop(chip, 'bad-data');
  if (answers === 2) {
    chip.armedStatus = status[0];
    chip.unarmed = false;
  }
  if (answers === 2 || !chip.online) chip.logRequest = REQUEST_NONE;
  return answers === 2;
}

/**
 * Ends a window that is no part of an erase. A chip that was dropped in it, as for a reset, would
 * record nothing until its bring-up. So it is asked once, unchecked, unless it cannot be reached.
 */
export function closeLog(chip: Chip, nowUs: number): void {
  if (!chip.online && UNREACHABLE.indexOf(chip.state) < 0)
    chip.bus.writeRead(chip.address, new Uint8Array([READ_FAULT_ENABLE, 0]), chip.buffers.in1);
  rearm(chip, nowUs);
}

/** Asks for the log. A chip that is writing a record is left to go on recording. */
export function askForLog(chip: Chip, nowUs: number): Access {
  // Only a request that arrived has kept the chip from beginning a record since the last step.
  const stopped = isOpening(chip) && chip.logHeard;
  if (openLog(chip)) return 'open';
  // The look for a record writes over a sign of a reset, and no look at the chip has come first.
  if (!stopped) chip.refreshed = true;
  if (stopped || !mayBeRecording(chip)) {
    if (!stopped && openLog(chip)) return 'open';
    if (chip.online && persist(chip, REQUEST_OPEN, nowUs)) return 'later';
  }
  rearm(chip, nowUs);
  return 'shut';
}
