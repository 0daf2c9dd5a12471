/** Which chips are in service: tells of each change, and tries the others again with back-off. */
import { drop, identifies, type Chip } from '../asc/chip.js';
import type { EventLog } from '../journal/journal.js';
import { mayUse } from '../protocol/features.js';
import type { Outcome } from '../protocol/lines.js';
import { refusal } from '../protocol/outcome.js';
import type { BusTable } from '../protocol/tables.js';
import { FINISHED, type Clock, type Job } from '../scheduler/scheduler.js';
import { bringUp, type BringUpParts } from './bring-up.js';
import { absenceOfChip, forgetChip, type Samples } from './samples.js';

const FIRST_RETRY_US = 25_000;
const LONGEST_CHIP_RETRY_US = 800_000;
/** Longer, since each time-out blocks everything. */
const LONGEST_BUS_RETRY_US = 1_600_000;
/** However long a failed try blocks, the other bus and the console get this many times as much. */
const PAUSE_PER_BLOCKED = 8;
/** A first try that blocks for less may have met a passing burst of time-outs, and gets no longer pause. */
const BURST_US = 800_000;

/** When to try a chip or a bus again. `gapUs` is 0 until a try has failed. */
interface Backoff {
  retryUs: number;
  gapUs: number;
}

export interface Service {
  /** For a chip out of service: lets go of its values, and gives the job that tries it, if that is due. */
  reconnect(chip: Chip): Job | undefined;
  /** Bringing it up has failed, or has found it in safe state. */
  hasFailed(chip: Chip): boolean;
  /** It is only waiting for its turn to be brought up. */
  isQueued(chip: Chip): boolean;
  /** The same, and this life has never had it in service, nor failed to. */
  isUntried(chip: Chip): boolean;
  /** When this life first found it, it had been reset since any manager had it in service. */
  wasFoundReset(chip: Chip): boolean;
}

export interface ServiceParts extends Pick<BringUpParts, 'mirror' | 'presence' | 'recoverLog'> {
  buses: BusTable[];
  chips: Chip[];
  samples: Samples;
  events: EventLog;
  clock: Clock;
  /** The chip has entered service. */
  onEntered(chip: Chip): void;
  /** A try has ended, well or not. */
  onTried(): void;
  /** True if a chip that counts as absent is to be tried all the same. */
  takeTry(chip: Chip): boolean;
}

/** The refusal of anything that needs a chip which is not `ready`. */
export function outOfService(chip: Chip): Outcome {
  if (mayUse('fitted') && chip.state === 'not-fitted')
    return refusal(chip.state, chip.table.name + ' is not fitted');
  const safe = chip.state === 'safe-state';
  const why = safe ? ' is in safe state; only the FPGA can release it' : ' went out of service';
  // A chip that is ready by now was away in the meantime.
  return refusal(chip.state === 'ready' ? 'reset' : chip.state, chip.table.name + why);
}

function adviceFor(state: string): string | undefined {
  if (state === 'no-answer') return 'check its supply, address and pull-ups';
  if (state === 'bus-taken')
    return 'another master holds the grant pin low, or the pin cannot be read';
  if (state === 'safe-state') return 'only the FPGA can release it';
  return state === 'wrong-id'
    ? 'not an L-ASC10, or the I2C driver makes no repeated start (try software I2C), ' +
        'or software I2C is reading an absent chip'
    : undefined;
}

/** Asks a chip that has just been dropped for its ID again, over one way of driving the bus. */
function identifiesBy(chip: Chip, software: boolean): boolean {
  if (chip.bus.fallBack) chip.bus.fallBack(software);
  chip.online = true;
  return identifies(chip) && identifies(chip);
}

/** True if the chip answers over software I2C and not without. A chip may also simply have been late. */
function changeToSoftware(chip: Chip): boolean {
  const state = chip.state;
  if (!chip.bus.fallBack || chip.software) return false;
  if (identifiesBy(chip, true) && !identifiesBy(chip, false) && identifiesBy(chip, true)) {
    chip.neighbours.forEach((each) => (each.software = true));
    chip.state = 'starting';
    return true;
  }
  chip.bus.fallBack(false);
  chip.online = true;
  return drop(chip, state);
}

function backOff(clock: Clock, backoff: Backoff, longestUs: number): void {
  const nowUs = clock.uptimeUs();
  const blockedUs = nowUs - clock.nowUs;
  const isBurst = !backoff.gapUs && blockedUs < BURST_US;
  const fairUs = Math.min(PAUSE_PER_BLOCKED * blockedUs, isBurst ? longestUs : Infinity);
  backoff.gapUs = Math.min(2 * backoff.gapUs || FIRST_RETRY_US, longestUs);
  backoff.retryUs = nowUs + Math.max(backoff.gapUs, fairUs);
}

export function createService(parts: ServiceParts): Service {
  const clock = parts.clock;
  const chipBackoffs = parts.chips.map((): Backoff => ({ retryUs: 0, gapUs: 0 }));
  const busBackoffs = parts.buses.map((): Backoff => ({ retryUs: 0, gapUs: 0 }));
  /** By chip: the last state that an event told of. */
  const reported = parts.chips.map((chip) => chip.state);
  // A bit for each chip: it has given its ID, has failed to, and was first found without our reset markers.
  let identified = 0;
  let unidentified = 0;
  let foundReset = 0;

  function onIdentified(chip: Chip, wasReset: boolean): void {
    if (wasReset && !(identified & (1 << chip.index))) foundReset |= 1 << chip.index;
    identified |= 1 << chip.index;
  }

  /** Only on a bus where every chip has been tried, and none has ever given its ID. */
  function tryOtherWay(chip: Chip): boolean {
    unidentified |= 1 << chip.index;
    const noneAnswers = chip.neighbours.every(
      (each) =>
        (mayUse('fitted') && each.state === 'not-fitted') ||
        unidentified & ~identified & (1 << each.index),
    );
    if (!noneAnswers || !changeToSoftware(chip)) return false;
    const message = 'no chip answers the hardware controller, so software I2C is in use';
    parts.events.report({
      kind: 'bus',
      name: parts.buses[chip.table.bus].name,
      state: 'software',
      message,
    });
    return true;
  }

  function reportState(chip: Chip): void {
    const state = chip.state;
    const before = reported[chip.index];
    if (state === before || state === 'starting') return;
    reported[chip.index] = state;
    if (state === 'ready' && before === 'starting') return;
    if (mayUse('fitted') && state === 'not-fitted' && before === 'starting') return;
    parts.events.report({ kind: 'chip', name: chip.table.name, state, message: adviceFor(state) });
  }

  function conclude(chip: Chip): void {
    const own = chipBackoffs[chip.index];
    const bus = busBackoffs[chip.table.bus];
    if (chip.online) {
      own.gapUs = bus.gapUs = 0;
      forgetChip(parts.samples, chip);
      parts.mirror.markKnown(chip);
      parts.onEntered(chip);
    } else {
      backOff(clock, own, LONGEST_CHIP_RETRY_US);
      if (mayUse('fitted') && absenceOfChip(parts.samples, chip)) own.retryUs = own.gapUs = 0;
      if (chip.state === 'bus-stuck') backOff(clock, bus, LONGEST_BUS_RETRY_US);
    }
    reportState(chip);
    parts.onTried();
  }

  function reconnect(chip: Chip): Job | undefined {
    forgetChip(parts.samples, chip);
    reportState(chip);
    if (mayUse('fitted') && absenceOfChip(parts.samples, chip)) {
      chipBackoffs[chip.index].retryUs = chipBackoffs[chip.index].gapUs = 0;
      if (clock.nowUs < busBackoffs[chip.table.bus].retryUs || !parts.takeTry(chip))
        return undefined;
    }
    if (clock.nowUs < busBackoffs[chip.table.bus].retryUs) return undefined;
    if (clock.nowUs < chipBackoffs[chip.index].retryUs) return undefined;
    if (chip.state === 'bus-stuck') chip.bus.recover();
    const job = bringUp(Object.assign({ tryOtherWay, onIdentified }, parts), chip);
    return function (): number {
      const next = job();
      if (next === FINISHED) conclude(chip);
      return next;
    };
  }

  function isQueued(chip: Chip): boolean {
    if (mayUse('fitted') && chip.table.fitted) {
      // Its presence input may be waiting for another chip's settings, so it must not hold those up.
      if (absenceOfChip(parts.samples, chip)) return false;
      // A card that is plugged in later goes ahead of nothing that protects the running board.
      if (reported[chip.index] !== 'starting') return false;
    }
    // A chip that keeps being reset in its bring-up must not hold up the writes to the others.
    const keepsFailing = chipBackoffs[chip.index].gapUs > FIRST_RETRY_US;
    return chip.state === 'starting' && !busBackoffs[chip.table.bus].gapUs && !keepsFailing;
  }

  return {
    reconnect,
    isQueued,
    isUntried: (chip) =>
      isQueued(chip) && !chipBackoffs[chip.index].gapUs && !parts.mirror.isKnown(chip),
    wasFoundReset: (chip) => !!(foundReset & (1 << chip.index)),
    hasFailed: (chip) =>
      !(mayUse('fitted') && absenceOfChip(parts.samples, chip)) &&
      (chipBackoffs[chip.index].gapUs > 0 || chip.state === 'safe-state'),
  };
}
