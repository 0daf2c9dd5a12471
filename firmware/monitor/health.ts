/** The health task: polls one chip a step, and spreads the slower checks over the polls. */
import { BLOCK_COUNT } from '../asc/blocks.js';
import { drop, type Chip } from '../asc/chip.js';
import { readStatus } from '../asc/status.js';
import { POLL_US, TEMPERATURE_TURNS } from '../protocol/timing.js';
import { CRITICAL_US, PRIORITY_HEALTH } from '../scheduler/priorities.js';
import { AT_ONCE, FINISHED, startJob, type Job, type Scheduler } from '../scheduler/scheduler.js';
import type { CrossCheck } from './cross-check.js';
import type { Judge } from './judge.js';
import type { Mirror } from './mirror.js';
import type { Presence } from './presence.js';
import type { Samples } from './samples.js';
import type { Service } from './service.js';
import { readTemperatures } from './temperatures.js';

/** In polls: every second. */
const CROSS_CHECK_TURNS = 20;
/** From one block of registers to the next, so that all are seen in two seconds. */
const DRIFT_US = 400_000;
/** Between a sensor's samples, with all three enabled (Table 9). */
const SENSOR_UPDATE_US = 43_000;
/** Temperatures are read this often even while polls are late. */
const TEMPERATURE_US = TEMPERATURE_TURNS * POLL_US;
const DEADLINE_US = 1000;
// The checks that saw something doubtful, and so run again at the next poll.
const RECHECK_TEMPERATURE = 1;
const RECHECK_COMPARATORS = 2;

export interface Health {
  /** Reads the temperatures of a chip that has just entered service. */
  onChipReady(chip: Chip): void;
  /** Has every temperature read at its chip's next poll. */
  refreshTemperatures(): void;
  /** Has a chip cross-checked at its next poll. */
  crossCheckSoon(chip: Chip): void;
}

export interface HealthParts {
  chips: Chip[];
  samples: Samples;
  scheduler: Scheduler;
  judge: Judge;
  presence: Presence;
  mirror: Mirror;
  crossCheck: CrossCheck;
  service: Service;
  /** Both status bytes, at each poll of a chip in service. */
  onStatus(chip: Chip, status: number): void;
}

export function createHealth(parts: HealthParts): Health {
  const chips = parts.chips;
  const scheduler = parts.scheduler;
  // By chip. An odd offset in the count of polls keeps their slower checks out of each other's way.
  const turns = chips.map((chip) => 3 * chip.index);
  const rechecks = new Uint8Array(chips.length);
  const temperaturesUs = new Float64Array(chips.length);
  /** By chip: the next block to compare, and when. The chips take turns at that too. */
  const blocks = new Uint8Array(chips.length);
  const driftUs = new Float64Array(chips.map((chip) => POLL_US * (2 + chip.index)));
  const slotUs = (POLL_US / chips.length) | 0;
  let next = 0;
  let roundBeganUs = 0;

  function pollTemperatures(chip: Chip): boolean {
    temperaturesUs[chip.index] = scheduler.nowUs;
    return readTemperatures(parts.samples, parts.judge, chip, scheduler.nowUs);
  }

  function runSlowChecks(chip: Chip): void {
    const number = chip.index;
    const turn = turns[number]++;
    const sinceUs = scheduler.nowUs - temperaturesUs[number];
    let recheck = rechecks[number] & RECHECK_TEMPERATURE;
    if (recheck || !(turn % TEMPERATURE_TURNS) || sinceUs > TEMPERATURE_US) {
      // One wild sample must not be read three times, and so confirm itself.
      recheck = sinceUs < SENSOR_UPDATE_US || pollTemperatures(chip) ? RECHECK_TEMPERATURE : 0;
    }
    if (turn % CROSS_CHECK_TURNS === 1 || rechecks[number] & RECHECK_COMPARATORS) {
      if (parts.crossCheck.run(chip)) recheck |= RECHECK_COMPARATORS;
    }
    if (scheduler.nowUs >= driftUs[number] && !(turn & 1)) {
      // Late polls catch up, but by no more than one block.
      driftUs[number] = Math.max(driftUs[number] + DRIFT_US, scheduler.nowUs);
      parts.mirror.checkBlock(chip, blocks[number]);
      blocks[number] = (blocks[number] + 1) % BLOCK_COUNT;
    }
    rechecks[number] = recheck;
  }

  /** After a restart, a chip can be neither watched nor cut until its first bring-up, so that is urgent. */
  function setPrecedence(): void {
    if (chips.some(parts.service.isUntried)) scheduler.makeUrgent(task);
  }

  /**
   * No chip is polled during a bring-up, and several in a row can take a second. So each begins with
   * the temperatures that are overdue, a chip a step. Apart from `step`, because XS would allocate
   * for the closure at every poll.
   */
  function startBringUp(chip: Chip, job: Job): number {
    let number = 0;

    function catchUpFirst(): number {
      setPrecedence();
      for (; number < chips.length; number++) {
        const other = chips[number];
        if (!other.usable || scheduler.nowUs - temperaturesUs[number] <= 2 * TEMPERATURE_US)
          continue;
        if (parts.presence.verify(other) && pollTemperatures(other))
          rechecks[number] |= RECHECK_TEMPERATURE;
        number++;
        return AT_ONCE;
      }
      const nextUs = job();
      if (nextUs !== FINISHED) return nextUs;
      setPrecedence();
      // The bus works. A chip that was dropped with its log open records nothing, so it goes next, once.
      const unarmed = chip.online && chips.filter((each) => each.unarmed && !each.online)[0];
      if (unarmed) {
        unarmed.unarmed = false;
        next = unarmed.index;
      }
      return nextUs;
    }

    setPrecedence();
    return startJob(task, catchUpFirst, () => drop(chip, 'starting'));
  }

  function step(): number {
    if (!next) {
      parts.samples.roundUs = scheduler.nowUs - roundBeganUs;
      roundBeganUs = scheduler.nowUs;
      parts.judge.savePast();
    }
    const chip = chips[next];
    const status = readStatus(chip);
    const present = parts.presence.verify(chip);
    next = (next + 1) % chips.length;
    if (present) {
      parts.onStatus(chip, status);
      if (chip.usable) runSlowChecks(chip);
    } else {
      const job = parts.service.reconnect(chip);
      if (job) return startBringUp(chip, job);
    }
    // Polls keep to a grid, so that a late one does not put off the others.
    return scheduler.nowUs - (scheduler.nowUs % slotUs) + slotUs;
  }

  const task = scheduler.add({
    name: 'health',
    priority: PRIORITY_HEALTH,
    deadlineUs: DEADLINE_US,
    watchUs: CRITICAL_US,
    step,
  });
  scheduler.makeUrgent(task);

  return {
    refreshTemperatures() {
      for (let i = 0; i < chips.length; i++) rechecks[i] |= RECHECK_TEMPERATURE;
    },
    crossCheckSoon: (chip) => (rechecks[chip.index] |= RECHECK_COMPARATORS),
    onChipReady(chip) {
      if (chip.usable && pollTemperatures(chip)) rechecks[chip.index] |= RECHECK_TEMPERATURE;
    },
  };
}
