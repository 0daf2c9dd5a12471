/** The health task: polls one chip a step, and spreads the slower checks over the polls. */
import { drop, readStatus, type Backoff } from '../asc/chip.js';
import type { Chip, Core } from '../core.js';
import { LOG_STATUS_BITS } from '../faults/cursor.js';
import { report } from '../journal/journal.js';
import { AT_ONCE, uptimeUs, wake, type Task } from '../scheduler/scheduler.js';
import { bringUp } from './bring-up.js';
import { forgetChip } from './channels.js';
import { crossCheck } from './cross-check.js';
import { BLOCK_COUNT, checkBlock } from './drift.js';
import { checkPresence } from './presence.js';
import { readTemperatures } from './temperatures.js';

/** Each chip's poll. In that time it can record three faults, and four rows are kept free. */
const POLL_US = 50_000;
// In polls: temperatures every 200 ms, cross-checks every second, all registers in two.
const TEMPERATURE_TURNS = 4;
const CROSS_CHECK_TURNS = 20;
const DRIFT_TURNS = 8;
/** Between a sensor's samples, with all three enabled (Table 9). */
const SENSOR_UPDATE_US = 43_000;
const PRESSING_TEMPERATURE = 1;
const PRESSING_CROSS_CHECK = 2;

const FIRST_RETRY_US = 25_000;
const LONGEST_CHIP_RETRY_US = 800_000;
/** Longer, since each time-out blocks everything. */
const LONGEST_BUS_RETRY_US = 1_600_000;
/** However long a failed try blocks, the other bus and the console get this many times as much. */
const PAUSE_PER_BLOCKED = 8;

function backOff(core: Core, what: Backoff, longestUs: number): void {
  what.backoffUs = Math.min(2 * what.backoffUs || FIRST_RETRY_US, longestUs);
  const now = uptimeUs(core);
  what.retryUs = now + Math.max(what.backoffUs, PAUSE_PER_BLOCKED * (now - core.nowUs));
}

function reportState(core: Core, chip: Chip): void {
  const state = chip.state;
  if (state === chip.reported) return;
  const quiet = state === 'starting' || (state === 'ready' && chip.reported === 'starting');
  if (state !== 'starting') chip.reported = state;
  if (quiet) return;
  let message: string | undefined;
  if (state === 'no-answer') message = 'check its supply, address and pull-ups';
  if (state === 'safe-state') message = 'only the FPGA can release it';
  if (state === 'wrong-id') {
    message =
      'not an L-ASC10, or the I2C driver makes no repeated start (try software I2C), ' +
      'or software I2C is reading an absent chip';
  }
  report(core, { kind: 'chip', name: chip.table.name, state, message });
}

/** A chip out of service: lets go of its values, and tries it again when that is due. */
function revive(core: Core, task: Task<Core>, chip: Chip): void {
  forgetChip(core, chip);
  reportState(core, chip);
  if (core.nowUs < chip.link.retryUs || core.nowUs < chip.retryUs) return;
  if (chip.state === 'bus-stuck') chip.bus.recover();
  const job = bringUp(core, chip);
  task.abort = () => drop(chip, 'starting');
  task.job = () => {
    const next = job();
    if (next >= 0) return next;
    if (!chip.online) backOff(core, chip, LONGEST_CHIP_RETRY_US);
    if (chip.state === 'bus-stuck') backOff(core, chip.link, LONGEST_BUS_RETRY_US);
    if (chip.usable && readTemperatures(core, chip)) chip.pressing = PRESSING_TEMPERATURE;
    reportState(core, chip);
    wake(core, core.configTask);
    return next;
  };
}

function doChores(core: Core, chip: Chip): void {
  const turn = chip.turn++;
  const sinceUs = core.nowUs - chip.sensedUs;
  let pressing = chip.pressing & PRESSING_TEMPERATURE;
  if (pressing || !(turn % TEMPERATURE_TURNS) || sinceUs > 2 * TEMPERATURE_TURNS * POLL_US) {
    // One wild sample must not be read three times, and so confirm itself.
    const again = sinceUs < SENSOR_UPDATE_US || readTemperatures(core, chip);
    pressing = again ? PRESSING_TEMPERATURE : 0;
  }
  if (turn % CROSS_CHECK_TURNS === 1 || chip.pressing & PRESSING_CROSS_CHECK) {
    if (crossCheck(core, chip)) pressing |= PRESSING_CROSS_CHECK;
  }
  if (turn % DRIFT_TURNS === 2) checkBlock(core, chip, ((turn - 2) / DRIFT_TURNS) % BLOCK_COUNT);
  chip.pressing = pressing;
}

export function pollChip(core: Core, task: Task<Core>): number {
  if (core.nowUs < core.rereadUs) return core.rereadUs;
  const chips = core.chips;
  const chip = chips[core.polled];
  core.polled = (core.polled + 1) % chips.length;
  const status = readStatus(chip) & LOG_STATUS_BITS;
  if (checkPresence(core, chip)) {
    if (status !== chip.logStatus) {
      chip.logStatus = status;
      chip.logChanged = true;
      chip.lookUs = 0;
      wake(core, core.harvestTask);
    }
    if (chip.usable) doChores(core, chip);
  } else {
    revive(core, task, chip);
    if (task.job) return AT_ONCE;
  }
  // Polls keep to a grid, so that a late one does not put off the others.
  const slotUs = (POLL_US / chips.length) | 0;
  return core.nowUs - (core.nowUs % slotUs) + slotUs;
}
