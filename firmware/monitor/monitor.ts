/** The monitor: puts this folder's parts together, and is what the layers above see of them. */
import type { Hal } from '../../hal/hal.js';
import type { Chip } from '../asc/chip.js';
import { openChips } from '../asc/open.js';
import type { Journal } from '../journal/journal.js';
import type { Outcome } from '../protocol/lines.js';
import type { Tables } from '../protocol/tables.js';
import type { Scheduler } from '../scheduler/scheduler.js';
import { round } from '../util/numbers.js';
import { createAnnouncer } from './announcer.js';
import type { BringUpParts } from './bring-up.js';
import { createChannels, type Channels } from './channels.js';
import { createCrossCheck, type CrossCheck } from './cross-check.js';
import { createHealth } from './health.js';
import { createJudge, type Judge } from './judge.js';
import { createLimits, type Limits } from './limits.js';
import { createMirror, type Mirror } from './mirror.js';
import { createPresence, type Presence } from './presence.js';
import { NO_COUNT, REASON_REPORTED, closeBand, createSamples, resetExtremes } from './samples.js';
import { unitOf } from './scale.js';
import { createScan, type Scan } from './scan.js';
import { createService, type Service } from './service.js';

export interface Monitor {
  chips: Chip[];
  channels: Channels;
  limits: Limits;
  scan: Pick<Scan, 'hurry'>;
  presence: Pick<Presence, 'verify'>;
  mirror: Pick<Mirror, 'isKnown'>;
  judge: Pick<Judge, 'supervise' | 'markGain'>;
  crossCheck: Pick<CrossCheck, 'suspend' | 'doubtOf'>;
  service: Pick<Service, 'isAwaited'>;
  /** Judges a chip's channels afresh, since a gain or a setpoint may be new. */
  reassess(chip: Chip): void;
  /** True if trying to read the channel has failed for sure, and we are not merely late to it. */
  hasFailed(index: number): boolean;
  resetPeaks(): void;
  counters(): Pick<Outcome, 'sweeps' | 'sweepUs' | 'glitches'>;
}

/** The monitor's news. A listener only takes note, and wakes its own task. */
export interface MonitorListener extends Pick<BringUpParts, 'recoverLog'> {
  onAlarm(index: number): void;
  /** A chip has entered service; and a try at that has ended, well or not. */
  onEntered(chip: Chip): void;
  onTried(): void;
  /** Someone else has changed a chip's configuration. */
  onDrift(chip: Chip): void;
  onGpio1(chip: Chip, high: boolean): void;
  onStatus(chip: Chip, status: number): void;
}

export interface MonitorParts {
  hal: Hal;
  tables: Tables;
  scheduler: Scheduler;
  journal: Journal;
  listener: MonitorListener;
}

export function createMonitor(parts: MonitorParts): Monitor {
  const { tables, scheduler, journal, listener } = parts;
  const clock = scheduler;
  const events = journal;
  const chips = openChips(parts.hal, tables, (chip) => scan.leaveOut(chip));
  const samples = createSamples(tables);
  const channels = createChannels(tables, chips, samples, clock);
  const limits = createLimits(channels, samples);

  function reassess(chip: Chip): void {
    // The conversion in flight may have had the old gain.
    scan.leaveOut(chip);
    scan.rescan();
    const own = channels.onChip(chip);
    for (let i = 0; i < own.length; i++) {
      closeBand(samples, own[i]);
      if (unitOf(channels.tableOf(own[i])) === 'milliamps') samples.counts[own[i]] = NO_COUNT;
    }
  }

  function onDrift(chip: Chip): void {
    reassess(chip);
    listener.onDrift(chip);
  }

  function onEntered(chip: Chip): void {
    listener.onEntered(chip);
    scan.rescan();
    health.welcome(chip);
  }

  const { onAlarm, onGpio1, onStatus, onTried, recoverLog } = listener;
  const mirror = createMirror({ channels, limits, events, onDrift });
  const presence = createPresence({ chips, channels, mirror, onGpio1 });
  const announcer = createAnnouncer({ samples, channels, journal, clock });
  const judge = createJudge({ samples, channels, limits, presence, announcer, onAlarm });
  const crossCheck = createCrossCheck({ samples, channels, limits, presence, events, clock });
  const scan = createScan({ tables, chips, samples, scheduler, judge, journal });
  const service = createService(
    { chips, samples, mirror, presence, events, clock, recoverLog, onEntered, onTried },
    tables.buses.length,
  );
  const health = createHealth({
    chips,
    samples,
    scheduler,
    scan,
    judge,
    presence,
    mirror,
    crossCheck,
    service,
    onStatus,
  });

  return {
    chips,
    channels,
    limits,
    scan,
    presence,
    mirror,
    judge,
    crossCheck,
    service,
    reassess,
    hasFailed(index) {
      const chip = channels.chipOf(index);
      return chip.usable ? samples.reasons[index] > REASON_REPORTED : service.hasFailed(chip);
    },
    resetPeaks() {
      for (let index = 0; index < channels.count; index++) resetExtremes(samples, index);
    },
    counters: () => ({
      sweeps: samples.sweeps,
      sweepUs: round(samples.sweepUs),
      glitches: samples.glitches,
    }),
  };
}
