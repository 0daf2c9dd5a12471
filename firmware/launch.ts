/** Creates the parts, lowest layer first, and connects the news that travels upwards. */
import type { Hal } from '../hal/hal.js';
import { createGuard } from './config/guard.js';
import { openProtectPins } from './config/pins.js';
import { createSettings } from './config/settings.js';
import { createStaging } from './config/staging.js';
import { createWriter } from './config/writer.js';
import { chipCommands } from './console/chip-commands.js';
import { doctorCommand } from './console/doctor.js';
import { helpCommand } from './console/help.js';
import { infoCommands } from './console/info-commands.js';
import { journalCommands } from './console/journal-commands.js';
import { createPort } from './console/port.js';
import { clearCommand, outputCommand, powerCommand } from './console/power-commands.js';
import { createSession } from './console/session.js';
import { statusCommands } from './console/status-commands.js';
import { vidCommands } from './console/vid-commands.js';
import { addActions } from './control/actions.js';
import type { Core } from './control/context.js';
import { addOutputs, keepLevels } from './control/outputs.js';
import { addPower } from './control/power.js';
import { createHarvester } from './faults/harvester.js';
import { createJournal } from './journal/journal.js';
import { createMonitor } from './monitor/monitor.js';
import { uses } from './protocol/features.js';
import type { Tables } from './protocol/tables.js';
import { createScheduler } from './scheduler/scheduler.js';
import { createVid } from './vid/vid.js';

const LONGEST_ERROR_TEXT = 80;
/** Kinds of event that are told apart when repeats are counted, beside two for each channel. */
const SPARE_KINDS = 24;
/** The longest that a flash write waits for protection to act. */
const PROTECTION_LEAD_US = 20_000;

export function launch(hal: Hal, tables: Tables): void {
  // Write-protect closes before anything else happens.
  const pins = openProtectPins(hal, tables.chips);
  const scheduler = createScheduler(hal);
  const clock = scheduler;
  const journal = createJournal({
    storage: hal,
    scheduler,
    kindLimit: SPARE_KINDS + 2 * tables.channels.length,
    bootEvent: () => ({ kind: 'boot', reason: hal.resetReason() }),
    onMounted: () => scheduler.tasks.forEach((task) => scheduler.wake(task)),
    onLine: (text) => session.announce(text),
  });
  const events = journal;
  const memory = journal;
  const monitor = createMonitor({
    hal,
    tables,
    scheduler,
    journal,
    listener: {
      recoverLog: (chip, postpone) => harvester.recover(chip, postpone),
      onStatus: (chip, status) => harvester.noteStatus(chip, status),
      onGpio1: (chip, high) => guard.noteGpio1(chip, high),
      onAlarm(index) {
        if (!tables.channels[index].onFault) return;
        journal.holdWrites(clock.nowUs + PROTECTION_LEAD_US);
        scheduler.wake(core.protectTask!);
      },
      onEntered(chip) {
        if (settings) settings.welcome(chip);
        harvester.welcome(chip);
      },
      onTried: () => writer && writer.wake(),
      onDrift(chip) {
        if (settings) settings.recheck(chip);
        if (writer) writer.wake();
      },
    },
  });
  const chips = monitor.chips;
  const guard = createGuard({ chips, pins, presence: monitor.presence, events });
  const harvester = createHarvester({ chips, storage: hal, journal, scheduler });
  const writer = uses(tables, 'settings') ? createWriter(scheduler, monitor) : undefined;
  const staging = writer && createStaging({ buses: tables.buses, monitor, memory, clock });
  const settings =
    writer &&
    staging &&
    createSettings({
      monitor,
      guard,
      staging,
      writer,
      memory,
      events,
      clock,
      onWriting: (chip, edits) => tables.outputs && keepLevels(core, chip, edits),
    });
  const vid =
    uses(tables, 'vid') && writer && staging && settings
      ? createVid({
          monitor,
          guard,
          staging,
          settings,
          writer,
          memory,
          events,
          clock,
          isHarvesting: harvester.isBusy,
          onProtected: () => journal.holdWrites(0),
        })
      : undefined;
  const core: Core = { hal, tables, scheduler, journal, monitor, settings, vid, pins, pinsOn: [] };
  if (uses(tables, 'outputs')) addOutputs(core);
  if (uses(tables, 'power')) addPower(core);
  if (uses(tables, 'actions')) addActions(core);

  function isSurveying(): boolean {
    return !!core.power && core.power.state === 'unknown';
  }

  function isStarting(): boolean {
    if (!journal.isMounted()) return true;
    for (let i = 0; i < monitor.channels.count; i++)
      if (monitor.channels.reasonOf(i) === 'starting') return true;
    return isSurveying() && chips.every((chip) => chip.usable);
  }

  const port = createPort(hal);
  const session = createSession({ scheduler, port, title: tables.title, isStarting });
  session.offer(statusCommands, { monitor, clock, port, isSurveying });
  session.offer(infoCommands, { tables, monitor, journal, harvester, scheduler, port });
  session.offer(journalCommands, { journal, clock, port });
  session.offer(chipCommands, { monitor, harvester, journal, clock, port });
  session.offer(doctorCommand, { monitor, guard, harvester, journal, port });
  if (vid)
    session.offer(vidCommands, {
      monitor,
      vid,
      clock,
      objectToMove: (index) => core.heldBy && core.heldBy('vid', index),
    });
  if (uses(tables, 'outputs')) session.offer(outputCommand, { core, port });
  if (uses(tables, 'power')) session.offer(powerCommand, { core, port });
  if (uses(tables, 'actions')) session.offer(clearCommand, { core, port });
  session.offer(helpCommand, { tables, port });
  hal.onReceive(session.receive);
  scheduler.start((task, error) => {
    const message = ('' + error).substr(0, LONGEST_ERROR_TEXT);
    journal.report({ kind: 'task', name: task.name, state: 'restarted', message });
  });
}
