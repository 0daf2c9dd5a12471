/** Which optional parts are there. A channel that is not is never judged, and such a chip is left alone. */
import { drop, type Chip } from '../asc/chip.js';
import type { OptionalTable } from '../protocol/tables.js';
import type { Clock } from '../scheduler/scheduler.js';
import type { Announcer } from './announcer.js';
import type { Channels } from './channels.js';
import type { CrossCheck } from './cross-check.js';
import type { Judge } from './judge.js';
import { severityOf } from './limits.js';
import type { Mirror } from './mirror.js';
import { ABSENT, MASK_NOT_FITTED, NO_COUNT, PRESENT, UNDECIDED, type Samples } from './samples.js';

// A presence contact can open while the chip is still there with its enables on. So a chip that answers
// stays in service until they have been off for a while, and one that does not is tried a few more times.
const SEEN_OFF_US = 100_000;
const TRY_GAP_US = 200_000;
const TRIES_AFTER_PULL = 10;
const TRIES_AFTER_RESTART = 2;

export interface Fitting {
  /** Takes the debounced level of an input. One that no part depends on changes nothing. */
  setFitted(input: number, active: boolean): void;
  /** Whether a chip, channel, input or output is there. Left out until its inputs have been read. */
  isFitted(table: OptionalTable): boolean | undefined;
  /** True if it is time for one of the last tries at a chip that counts as absent. */
  takeTry(chip: Chip): boolean;
  /** For each poll of a chip that is in service. */
  onPoll(chip: Chip): void;
  /** For each chip that goes out of service, before anyone else hears of it. */
  onDropped(chip: Chip): void;
}

export interface SlotListener {
  /** An optional chip has been found to be there, or not. */
  onSlot(): void;
  /** One of the chip's outputs was not off when it was last seen. */
  mayBeOn(chip: Chip): boolean;
}

/** A chip that counts as absent, and has yet to be let go. */
interface Leaving {
  tries: number;
  /** It has been absent since the firmware started, so it can be on only if the board's supply has stayed. */
  sinceStart: boolean;
  /** When it was last tried, or last had an output on. */
  lastUs: number;
}

export interface FittingParts {
  chips: Chip[];
  samples: Samples;
  channels: Channels;
  judge: Pick<Judge, 'supervise'>;
  mirror: Pick<Mirror, 'forget'>;
  crossCheck: Pick<CrossCheck, 'resume'>;
  announcer: Pick<Announcer, 'announce'>;
  clock: Clock;
  wasSupplyLost(): boolean | undefined;
  listener: SlotListener & { onChange(index: number): void };
}

export function createFitting(parts: FittingParts): Fitting {
  const { chips, samples, channels, clock, listener } = parts;
  const ofChannels = (samples.channelAbsence = new Uint8Array(channels.count));
  const ofChips = (samples.chipAbsence = new Uint8Array(chips.length));
  /** By input, with holes for those that have not been read. */
  const levels: boolean[] = [];
  const leaving = chips.map((): Leaving => ({ tries: 0, sinceStart: false, lastUs: 0 }));

  function absenceOf(table: OptionalTable): number {
    const inputs = table.fitted || [];
    if (inputs.some((input) => levels[input] === false)) return ABSENT;
    return inputs.every((input) => levels[input]) ? PRESENT : UNDECIDED;
  }

  function onDropped(chip: Chip): void {
    if (ofChips[chip.index] !== ABSENT) return;
    chip.state = 'not-fitted';
    // The next card in the slot may be another, and its registers are then no drift.
    parts.mirror.forget(chip);
  }

  /** True if it has changed. */
  function reviewChip(chip: Chip): boolean {
    const absence = absenceOf(chip.table);
    if (absence === ofChips[chip.index]) return false;
    const sinceStart = ofChips[chip.index] === UNDECIDED;
    const tries = sinceStart ? TRIES_AFTER_RESTART : TRIES_AFTER_PULL;
    leaving[chip.index] = {
      tries: absence === ABSENT && listener.mayBeOn(chip) ? tries : 0,
      sinceStart,
      lastUs: chip.online ? clock.nowUs : -TRY_GAP_US,
    };
    ofChips[chip.index] = absence;
    if (chip.state === 'not-fitted') chip.state = 'starting';
    if (!chip.online) onDropped(chip);
    return true;
  }

  /** True if it has changed. */
  function reviewChannel(index: number): boolean {
    const absence = absenceOf(channels.tableOf(index));
    if (absence === ofChannels[index]) return false;
    const wasPast = severityOf(samples.levels[index]) > 0;
    ofChannels[index] = absence;
    samples.counts[index] = NO_COUNT;
    samples.reasons[index] = 0;
    if (samples.mismatched[index]) parts.crossCheck.resume(index);
    parts.judge.supervise(index, absence === PRESENT, MASK_NOT_FITTED);
    if (wasPast) parts.announcer.announce(index, 'clear');
    return true;
  }

  /** Brings every part up to date, and gives the channels that have changed. */
  function reviewChannels(): number[] {
    const changed: number[] = [];
    for (let index = 0; index < channels.count; index++)
      if (reviewChannel(index)) changed.push(index);
    return changed;
  }

  chips.forEach(reviewChip);
  reviewChannels();

  return {
    onDropped,
    setFitted(input, active) {
      if (levels[input] === active) return;
      levels[input] = active;
      const changedChips = chips.filter(reviewChip);
      reviewChannels().forEach((index) => listener.onChange(index));
      if (changedChips.length) listener.onSlot();
    },
    isFitted(table) {
      const absence = absenceOf(table);
      return absence === UNDECIDED ? undefined : absence === PRESENT;
    },
    takeTry(chip) {
      const own = leaving[chip.index];
      if (!own.tries || clock.nowUs < own.lastUs + TRY_GAP_US) return false;
      if (own.sinceStart && parts.wasSupplyLost() !== false) return false;
      own.tries--;
      own.lastUs = clock.nowUs;
      return true;
    },
    onPoll(chip) {
      const own = leaving[chip.index];
      if (ofChips[chip.index] !== ABSENT) return;
      if (listener.mayBeOn(chip)) own.lastUs = clock.nowUs;
      if (clock.nowUs < own.lastUs + SEEN_OFF_US) return;
      own.tries = 0;
      drop(chip, 'not-fitted');
    },
  };
}
