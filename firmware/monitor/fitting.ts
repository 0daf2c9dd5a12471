/** Which optional parts are there. A channel that is not is never judged, and such a chip is never addressed. */
import { drop, type Chip } from '../asc/chip.js';
import type { OptionalTable } from '../protocol/tables.js';
import type { Clock } from '../scheduler/scheduler.js';
import type { Announcer } from './announcer.js';
import type { Channels } from './channels.js';
import type { Judge } from './judge.js';
import { severityOf } from './limits.js';
import type { Mirror } from './mirror.js';
import { ABSENT, MASK_NOT_FITTED, NO_COUNT, PRESENT, UNDECIDED, type Samples } from './samples.js';

/**
 * A presence contact can open while the chip is still there with its enables on. So a chip that
 * answers stays in service for this long, in which protection switches those off.
 */
const LEAVING_US = 200_000;

export interface Fitting {
  /** Takes the debounced level of an input. One that no part depends on changes nothing. */
  setFitted(input: number, active: boolean): void;
  /** Whether a chip, channel, input or output is there. Left out until its inputs have been read. */
  isFitted(table: OptionalTable): boolean | undefined;
  /** For each poll of a chip that is in service. */
  onPoll(chip: Chip): void;
  /** For each chip that goes out of service, before anyone else hears of it. */
  onDropped(chip: Chip): void;
}

export interface FittingParts {
  chips: Chip[];
  samples: Samples;
  channels: Channels;
  judge: Pick<Judge, 'supervise'>;
  mirror: Pick<Mirror, 'forget'>;
  announcer: Pick<Announcer, 'announce'>;
  clock: Clock;
  /** Hears of each channel, and of any chip, that has been found to be there or not. */
  listener: { onChange(index: number): void; onSlot(): void };
}

export function createFitting(parts: FittingParts): Fitting {
  const { chips, samples, channels, clock, listener } = parts;
  const ofChannels = (samples.channelAbsence = new Uint8Array(channels.count));
  const ofChips = (samples.chipAbsence = new Uint8Array(chips.length));
  /** By input, with holes for those that have not been read. */
  const levels: boolean[] = [];
  const leftUs = new Float64Array(chips.length);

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
    ofChips[chip.index] = absence;
    leftUs[chip.index] = clock.nowUs;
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
    onPoll(chip) {
      if (ofChips[chip.index] === ABSENT && clock.nowUs >= leftUs[chip.index] + LEAVING_US)
        drop(chip, 'not-fitted');
    },
  };
}
