/** Creates the parts, lowest layer first, and connects the news that travels upwards. */
import type { Hal } from '../hal/hal.js';
import type { Keeper } from './apply/keeper.js';
import type { Wiring } from './asc/open.js';
import { createCalibration, type Calibration } from './calibration/calibration.js';
import { calibrationKey } from './calibration/saved.js';
import { createGuard } from './config/guard.js';
import { openProtectPins } from './config/pins.js';
import { migrateNamedKeys } from './config/saved.js';
import { createSettings, type Settings } from './config/settings.js';
import { createStaging } from './config/staging.js';
import { createWriter, type Writer } from './config/writer.js';
import { offerBoard } from './console/board-commands.js';
import { calibrateCommand } from './console/calibrate-command.js';
import { chipCommands } from './console/chip-commands.js';
import { doctorCommand } from './console/doctor/doctor.js';
import { helpCommand } from './console/help.js';
import { infoCommands } from './console/info-commands.js';
import { hearOutputOff, inputCommand, outputCommand } from './console/io-commands.js';
import { journalCommands } from './console/journal-commands.js';
import { createPort } from './console/port.js';
import { clearCommand, hearPowerOff, powerCommand } from './console/power-commands.js';
import { createSession } from './console/session.js';
import { statusCommands } from './console/status-commands.js';
import { timeCommand } from './console/time-command.js';
import { vidCommands } from './console/vid-commands.js';
import { createControl, type Listener } from './control/control.js';
import { checkSetpoint } from './control/interlock.js';
import type { Control } from './control/model.js';
import { mayBeOn } from './control/outputs.js';
import { areFallBacksKnown, isAllOff, isLeftLive, objectToMove } from './control/status.js';
import { createHarvester } from './faults/harvester.js';
import { createJournal } from './journal/journal.js';
import { createMonitor, isStarting, type MonitorListener } from './monitor/monitor.js';
import { carries, uses } from './protocol/features.js';
import type { Tables } from './protocol/tables.js';
import { journalTurnUs } from './protocol/timing.js';
import { createScheduler } from './scheduler/scheduler.js';
import type { Store } from './store/store.js';
import { createVid, type Vid } from './vid/vid.js';
import { createRunner, type Runner } from './app/runner.js';
import { sharePort, type SharedPort } from './app/shared-console.js';
import { countingSaves, type CountingJournal } from './app/wear.js';

const LONGEST_ERROR_TEXT = 80;
/** Kinds of event that are told apart when repeats are counted, beside two for each channel. */
const SPARE_KINDS = 24;
/** VMON1 to VMON9, and HVMON. */
const RAILS_PER_CHIP = 10;

/** What boot.ts has found, on a platform that stores board files. */
export interface Stored {
  store: Store;
  leftOutputs: string[];
  /** The buses, which it may have opened already. */
  wiring: Wiring;
  /** The life before had no board file in force, so only the chips can tell whether their supply was lost. */
  wasUnwatched: boolean;
}

export function launch(hal: Hal, tables: Tables, stored?: Stored): void {
  // Write-protect closes before anything else happens.
  const pins = openProtectPins(hal, tables.chips);
  const resetReason = hal.resetReason();
  const resetDetail = hal.resetDetail && hal.resetDetail();
  // The parts that a board may do without.
  let writer: Writer | undefined;
  let settings: Settings | undefined;
  let vid: Vid | undefined;
  let keeper: Keeper | undefined;
  let calibration: Calibration | undefined;
  let control: (Control & Listener) | undefined;
  let runner: Runner | undefined;

  const listener: MonitorListener = {
    onFrame: (endsSweep) => control && control.onFrame(endsSweep),
    onStatus: (chip, status) => harvester.noteStatus(chip, status),
    onChange: (index, sinceUs) => control && control.onChannel(index, sinceUs),
    onGpio1: (chip, high) => guard.noteGpio1(chip, high),
    recoverLog: (chip, postpone) => harvester.recover(chip, postpone),
    onDropped: () => control && control.onChip(),
    onEntered(chip) {
      if (settings) settings.onChipReady(chip);
      harvester.onChipReady(chip);
    },
    onTried() {
      if (writer) writer.wake();
      if (control) control.onChip();
    },
    mayBeOn: (chip) => uses(tables, 'fitted') && !!control && mayBeOn(control, chip),
    onSlot() {
      // Settings that waited for this chip, on a write-protect pin that they share, can go ahead.
      if (settings) chips.filter(settings.isPending).forEach(settings.recheck);
      listener.onTried();
    },
    onDrift(chip) {
      if (settings) settings.recheck(chip);
      if (writer) writer.wake();
    },
  };

  const scheduler = createScheduler(hal);
  const clock = scheduler;
  const journal = createJournal({
    storage: hal,
    scheduler,
    railLimit: RAILS_PER_CHIP * tables.chips.length,
    kindLimit: SPARE_KINDS + 2 * tables.channels.length,
    turnUs: journalTurnUs(tables.buses),
    bootEvent: () => ({ kind: 'boot', reason: resetReason, message: resetDetail }),
    onMounted() {
      if (uses(tables, 'settings')) migrateNamedKeys(memory, chips, monitor.channels);
      if (carries(tables, 'calibration') && calibration) calibration.restore();
      else if (memory.recall(calibrationKey()))
        events.report({ kind: 'calibration', state: 'ignored' });
      if (vid) vid.onMounted();
      monitor.judge.restorePast();
      scheduler.tasks.forEach((task) => scheduler.wake(task));
      if (carries(tables, 'apply') && keeper) keeper.onMounted();
    },
    isAllOff: uses(tables, 'actions') ? () => !!control && isAllOff(control) : undefined,
    onLine: uses(tables, 'app')
      ? (text) => {
          session.announce(text);
          if (runner) runner.onLine(text);
        }
      : (text) => session.announce(text),
  });
  const events = journal;
  const memory = uses(tables, 'app') ? countingSaves(journal) : journal;
  const monitor = createMonitor({
    hal: carries(tables, 'apply') && stored ? stored.wiring : hal,
    tables,
    scheduler,
    journal,
    resetReason:
      carries(tables, 'apply') && stored && stored.wasUnwatched ? 'power-on' : resetReason,
    listener,
  });
  const chips = monitor.chips;
  const isUndecided = (): boolean =>
    uses(tables, 'power') && !!control && control.domains.some(({ phase }) => phase === 'unknown');
  // With every chip in service, it is about to be known which domains are on.
  const isSurveying = (): boolean =>
    isUndecided() &&
    chips.every((chip) => (uses(tables, 'fitted') && chip.state === 'not-fitted') || chip.usable);
  const isLive = (rail: number): boolean =>
    uses(tables, 'power') && !!control && isLeftLive(control, rail);
  const guard = createGuard({ chips, pins, presence: monitor.presence, events });
  const harvester = createHarvester({ chips, storage: hal, journal, scheduler });

  if (uses(tables, 'settings')) {
    const staging = createStaging({ monitor, memory, clock });
    const shared = {
      monitor,
      guard,
      staging,
      writer: (writer = createWriter(scheduler, monitor)),
      urgentChip: () => vid && vid.urgentChip(),
      memory,
      events,
      clock,
    };
    settings = createSettings(shared, (chip, edits) => control && control.onWriting(chip, edits));
    if (uses(tables, 'vid')) {
      const isProtectionKnown = (): boolean =>
        !control || (areFallBacksKnown(control) && !isSurveying());
      const pauseRecording = harvester.pauseRecording;
      vid = createVid(
        Object.assign({ settings, pauseRecording, isProtectionKnown, checkSetpoint }, shared),
      );
    }
  }
  if (carries(tables, 'calibration') && monitor.recalibrate) {
    calibration = createCalibration({
      tables,
      monitor,
      recalibrate: monitor.recalibrate,
      memory,
      events,
      clock,
      pageBytes: hal.flash.pageBytes,
      rails: vid && vid.rails,
      settings,
      writer,
    });
  }
  if (uses(tables, 'control')) {
    const parts = { hal, tables, clock, monitor, memory, resetReason, settings, vid };
    control = createControl(parts, scheduler, events);
  }

  let port = createPort(hal);
  if (uses(tables, 'app')) port = sharePort(port);
  let session = createSession({
    scheduler,
    port,
    title: tables.title,
    isStarting: () => !journal.isMounted() || isStarting(monitor) || isSurveying(),
  });
  if (uses(tables, 'app')) session = (port as SharedPort).shareSession(session);
  session.offer(statusCommands, {
    monitor,
    clock,
    port,
    isSurveying: isUndecided,
    isLeftLive: isLive,
  });
  session.offer(infoCommands, { hal, tables, monitor, journal, harvester, scheduler, port });
  session.offer(journalCommands, { journal, clock, port });
  session.offer(timeCommand, { journal, clock });
  session.offer(chipCommands, { monitor, harvester, journal, clock, port });
  session.offer(doctorCommand, {
    tables,
    monitor,
    guard,
    harvester,
    memory,
    journal,
    scheduler,
    clock,
    port,
    isLeftLive: isLive,
  });
  if (uses(tables, 'vid') && vid) {
    session.offer(vidCommands, {
      monitor,
      vid,
      clock,
      objectToMove: (rail, millivolts) =>
        uses(tables, 'actions') && control ? objectToMove(control, rail, millivolts) : undefined,
    });
  }
  if (uses(tables, 'control') && control) {
    const parts = { control, events, clock, port, waiting: session.waiting };
    if (uses(tables, 'outputs')) session.offer(outputCommand, parts, hearOutputOff);
    if (uses(tables, 'inputs')) session.offer(inputCommand, parts);
    if (uses(tables, 'power')) session.offer(powerCommand, parts, hearPowerOff);
    if (uses(tables, 'actions')) session.offer(clearCommand, parts);
  }
  if (carries(tables, 'apply') && stored) {
    const { store, leftOutputs } = stored;
    keeper = offerBoard(session, port, {
      store,
      leftOutputs,
      scheduler,
      journal,
      monitor,
      control,
      vid,
    });
  }
  if (carries(tables, 'calibration') && calibration)
    session.offer(calibrateCommand, { tables, calibration, monitor, memory, clock, port });
  if (uses(tables, 'app')) {
    runner = createRunner({
      hal,
      tables,
      scheduler,
      journal: memory as CountingJournal,
      monitor,
      control,
      session,
      shared: port as SharedPort,
      status: { monitor, clock, port, isSurveying: isUndecided, isLeftLive: isLive },
      resetReason,
      resetDetail,
      isSurveying,
    });
  }
  session.offer(
    helpCommand,
    carries(tables, 'apply') ? { tables, port, memory, stored } : { tables, port, memory },
  );

  hal.onReceive(session.receive);
  scheduler.start((task, error) => {
    const message = ('' + error).substr(0, LONGEST_ERROR_TEXT);
    journal.report({ kind: 'task', name: task.name, state: 'restarted', message });
  });
}
