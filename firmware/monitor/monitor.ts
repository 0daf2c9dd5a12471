/** The monitor: puts this folder's parts together, and is what the layers above see of them. */
import type { Chip } from '../asc/chip.js';
import { openChips, type Wiring } from '../asc/open.js';
import type { Journal } from '../journal/journal.js';
import { carries, uses } from '../protocol/features.js';
import type { Outcome } from '../protocol/lines.js';
import type { Tables } from '../protocol/tables.js';
import type { Scheduler } from '../scheduler/scheduler.js';
import { round } from '../util/numbers.js';
import { createAnnouncer } from './announcer.js';
import type { BringUpParts } from './bring-up.js';
import { createRecalibrate, type Recalibrate } from './calibrated.js';
import { createChannels, type Channels } from './channels.js';
import { createCrossCheck, type CrossCheck } from './cross-check.js';
import { trustFed, withAppChip, withFed } from './fed.js';
import { createFitting, type Fitting, type SlotListener } from './fitting.js';
import { createHealth } from './health.js';
import { createJudge, type Judge } from './judge.js';
import { createLimits, type Limits } from './limits.js';
import { watchLoads } from './loads.js';
import { createMirror, type Mirror } from './mirror.js';
import { createMuxAudit, type MuxAudit } from './mux-audit.js';
import { createPresence, type Presence } from './presence.js';
import { MISMATCH_SEEN, NO_COUNT, REASON_REPORTED, absenceOfChannel } from './samples.js';
import { closeBand, createSamples, resetExtremes } from './samples.js';
import { hasShunt } from './scale.js';
import { createScan, type Scan } from './scan.js';
import { createService, type Service } from './service.js';
import { watchSpreads } from './spreads.js';

export interface Monitor extends Pick<Fitting, 'setFitted' | 'isFitted'> {
  chips: Chip[];
  channels: Channels;
  limits: Limits;
  scan: Pick<Scan, 'sampleFast'>;
  presence: Pick<Presence, 'verify'>;
  mirror: Pick<Mirror, 'isKnown'>;
  judge: Pick<Judge, 'supervise' | 'restorePast' | 'savePast' | 'markGain'>;
  crossCheck: Pick<CrossCheck, 'suspend' | 'doubtOf'>;
  service: Pick<Service, 'isQueued' | 'isUntried' | 'hasFailed' | 'wasFoundReset'>;
  audit: MuxAudit;
  /** In an image that carries calibration. */
  recalibrate?: Recalibrate;
  /** Judges a chip's channels afresh, since a gain or a setpoint may be new. */
  reassess(chip: Chip, gainChanged: boolean): void;
  /** Has every temperature read at its chip's next poll. */
  refreshTemperatures(): void;
  /** True if trying to read the channel has failed for sure, and we are not merely late to it. */
  hasFailed(index: number): boolean;
  /**
   * Whether this life began with a loss of the board's supply, once that can be told. The ESP32 gives
   * `power-on` for its reset button too, so the chips must have been reset as well.
   */
  wasSupplyLost(): boolean | undefined;
  resetPeaks(): void;
  counters(): Pick<Outcome, 'sweeps' | 'sweepUs' | 'glitches'>;
}

/** The monitor's news. A listener only takes note, and wakes its own task. */
export interface MonitorListener extends SlotListener, Pick<BringUpParts, 'recoverLog'> {
  /** A channel has a new level, or has gained or lost its reading. An alarm comes with its last good sample's time. */
  onChange(index: number, sinceUs?: number): void;
  /** The scan has ended a frame. This listener may make a few transfers. */
  onFrame(endsSweep: boolean): void;
  onDropped(chip: Chip): void;
  /** A chip has entered service; and a try at that has ended, well or not. */
  onEntered(chip: Chip): void;
  onTried(): void;
  /** Someone else has changed a chip's configuration. */
  onDrift(chip: Chip): void;
  onGpio1(chip: Chip, high: boolean): void;
  onStatus(chip: Chip, status: number): void;
}

export interface MonitorParts {
  hal: Wiring;
  tables: Tables;
  scheduler: Scheduler;
  journal: Journal;
  resetReason: string;
  listener: MonitorListener;
}

/** True while some channel has yet to have its first reading. */
export function isStarting(monitor: Pick<Monitor, 'channels'>): boolean {
  let index = monitor.channels.count;
  while (index-- && monitor.channels.reasonOf(index) !== 'starting');
  return index >= 0;
}

export function createMonitor(parts: MonitorParts): Monitor {
  const { tables, scheduler, journal, listener } = parts;
  const clock = scheduler;
  const events = journal;
  const chips = openChips(parts.hal, tables, (chip) => {
    if (uses(tables, 'fitted') && fitting) fitting.onDropped(chip);
    scan.leaveOut(chip);
    listener.onDropped(chip);
  });
  chips.forEach((chip) => (chip.onTimeout = scheduler.noteStall));
  const samples = createSamples(tables);
  let channels = createChannels(
    tables,
    uses(tables, 'app') ? withAppChip(chips) : chips,
    samples,
    clock,
  );
  if (uses(tables, 'app')) channels = withFed(channels, samples, clock, () => judge);
  const limits = createLimits(channels, samples, journal);

  function reassess(chip: Chip, gainChanged: boolean): void {
    const own = channels.onChip(chip);
    // The conversion in flight may have had the old gain.
    if (gainChanged) scan.leaveOut(chip);
    scan.rescan();
    for (let i = 0; i < own.length; i++) {
      closeBand(samples, own[i]);
      if (gainChanged && hasShunt(channels.tableOf(own[i]))) samples.counts[own[i]] = NO_COUNT;
    }
  }

  function onDrift(chip: Chip): void {
    reassess(chip, true);
    listener.onDrift(chip);
  }

  function onFrame(endsSweep: boolean): void {
    if (updateSpreads) updateSpreads();
    if (updateLoads) updateLoads();
    listener.onFrame(endsSweep);
  }

  function hasFailed(index: number): boolean {
    if (uses(tables, 'fitted') && absenceOfChannel(samples, index)) return false;
    const chip = channels.chipOf(index);
    const rails = channels.tableOf(index).between;
    if (rails) return rails.some(hasFailed);
    if (!chip.usable) return service.hasFailed(chip);
    return samples.reasons[index] > REASON_REPORTED || samples.mismatched[index] === MISMATCH_SEEN;
  }

  function wasSupplyLost(): boolean | undefined {
    if (parts.resetReason !== 'power-on') return false;
    const found = chips.filter(mirror.isKnown);
    if (!found.every(service.wasFoundReset)) return false;
    const allTried = chips.every(
      (chip) =>
        (uses(tables, 'fitted') && chip.state === 'not-fitted') ||
        mirror.isKnown(chip) ||
        service.hasFailed(chip),
    );
    return found.length && allTried ? true : undefined;
  }

  function onEntered(chip: Chip): void {
    listener.onEntered(chip);
    scan.rescan();
    health.onChipReady(chip);
  }

  function onPoll(chip: Chip, status: number): void {
    onStatus(chip, status);
    if (uses(tables, 'fitted') && fitting) fitting.onPoll(chip);
  }

  const { onChange, onGpio1, onStatus, onTried, recoverLog } = listener;
  const mirror = createMirror({ channels, limits, events, onDrift });
  let presence = createPresence({ chips, channels, mirror, onGpio1 });
  if (uses(tables, 'app')) presence = trustFed(presence, channels);
  const announcer = createAnnouncer({ samples, channels, limits, journal, clock });
  const judge = createJudge({
    tables,
    memory: journal,
    clock,
    samples,
    channels,
    limits,
    presence,
    announcer,
    onChange,
    resumeMismatch(index) {
      crossCheck.resume(index);
      health.crossCheckSoon(channels.chipOf(index));
    },
  });
  const crossCheck = createCrossCheck({
    samples,
    channels,
    limits,
    presence,
    mirror,
    events,
    clock,
    judge,
  });
  const scan = createScan({
    tables,
    chips,
    samples,
    scheduler,
    judge,
    journal,
    onFrame,
    onMuxMoved: (chip) => audit.noteMove(chip),
  });
  const audit = createMuxAudit(scan, presence);
  const updateSpreads = uses(tables, 'spreads')
    ? watchSpreads({ samples, channels, limits, judge, sampleFast: scan.sampleFast })
    : undefined;
  const updateLoads = uses(tables, 'currents')
    ? watchLoads({ samples, channels, judge, onChange })
    : undefined;
  const fitting = uses(tables, 'fitted')
    ? createFitting({
        chips,
        samples,
        channels,
        judge,
        mirror,
        crossCheck,
        announcer,
        clock,
        listener,
        wasSupplyLost,
      })
    : undefined;
  const buses = tables.buses;
  const service = createService({
    buses,
    chips,
    samples,
    mirror,
    presence,
    events,
    clock,
    recoverLog,
    onEntered,
    onTried,
    takeTry: (chip) => uses(tables, 'fitted') && !!fitting && fitting.takeTry(chip),
  });
  const health = createHealth({
    chips,
    samples,
    scheduler,
    judge,
    presence,
    mirror,
    crossCheck,
    service,
    onStatus: uses(tables, 'fitted') ? onPoll : onStatus,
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
    setFitted(input, active) {
      if (uses(tables, 'fitted') && fitting) fitting.setFitted(input, active);
    },
    isFitted: (table) => (uses(tables, 'fitted') && fitting ? fitting.isFitted(table) : true),
    reassess,
    hasFailed,
    wasSupplyLost,
    audit,
    recalibrate: carries(tables, 'calibration') ? createRecalibrate(tables, samples) : undefined,
    refreshTemperatures: health.refreshTemperatures,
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
