/** Builds the state, adds the tasks and starts the scheduler. */
import type { Hal, Pin } from '../hal/hal.js';
import type { Buffers, Link } from './asc/chip.js';
import { CONFIG_BYTES, WRITE_MEAS_CTRL } from './asc/registers.js';
import { chipCommands } from './console/chip-commands.js';
import { doctorCommand } from './console/doctor.js';
import { helpCommand } from './console/help.js';
import { journalCommands } from './console/journal-commands.js';
import { receive, serveConsole } from './console/session.js';
import { statusCommands } from './console/status-commands.js';
import {
  CRITICAL_US,
  PRIORITY_CONSOLE,
  PRIORITY_HARVEST,
  PRIORITY_HEALTH,
  PRIORITY_JOURNAL,
  PRIORITY_SCAN,
  type Chip,
  type Core,
  type Feature,
} from './core.js';
import { tendLogs } from './faults/logs.js';
import { createJournal, report } from './journal/journal.js';
import { tendJournal } from './journal/task.js';
import { addTask, startScheduler, type Task } from './scheduler/scheduler.js';
import { createChannels } from './supervisor/channels.js';
import { BLOCK_BYTES } from './supervisor/drift.js';
import { pollChip } from './supervisor/health.js';
import { createScanner } from './supervisor/scan.js';
import type { Tables } from './protocol/tables.js';

const LONGEST_ERROR_TEXT = 80;

function createChips(hal: Hal, tables: Tables): Chip[] {
  const buffers: Buffers = {
    out1: new Uint8Array(1),
    out2: new Uint8Array(2),
    measCtrl: new Uint8Array([WRITE_MEAS_CTRL, 0, 0]),
    in1: new Uint8Array(1),
    in2: new Uint8Array(2),
    in3: new Uint8Array(3),
    in8: new Uint8Array(8),
    in14: new Uint8Array(14),
    inBlock: new Uint8Array(BLOCK_BYTES),
  };
  const buses = tables.buses.map((table) => {
    const bus = hal.openBus(table);
    bus.recover();
    return bus;
  });
  const links = buses.map((): Link => ({ chips: [], retryUs: 0, backoffUs: 0 }));
  return tables.chips.map((table, number): Chip => {
    const inputs: number[] = [];
    for (let i = 0; i < tables.channels.length; i++) {
      if (tables.channels[i].chip === number) inputs.push(i);
    }
    const chip: Chip = {
      scanned: false,
      bus: buses[table.bus],
      address: table.address,
      online: false,
      usable: false,
      buffers,
      logStatus: 0,
      monitor: 0,
      // An odd offset keeps the chips' slower checks out of each other's way.
      turn: 3 * number,
      pressing: 0,
      refreshed: false,
      config: new Uint8Array(CONFIG_BYTES),
      inputs: new Uint8Array(inputs),
      mode: 0,
      state: 'starting',
      reported: 'starting',
      table,
      link: links[table.bus],
      busErrors: 0,
      epoch: 0,
      retryUs: 0,
      backoffUs: 0,
      sensedUs: 0,
      checkedUs: 0,
      lookUs: 0,
      logKey: 'log ' + table.name,
    };
    chip.link.chips.push(chip);
    return chip;
  });
}

function reportThrow(core: Core, task: Task<Core>, error: unknown): void {
  const message = ('' + error).substr(0, LONGEST_ERROR_TEXT);
  report(core, { kind: 'task', name: task.name, state: 'restarted', message });
}

export function launch(hal: Hal, tables: Tables, features: Feature[]): void {
  // Write-protect closes before anything else happens.
  const pins: Pin[] = [];
  for (let i = 0; i < tables.chips.length; i++) {
    const pin = tables.chips[i].writeProtectPin;
    if (pin !== undefined && !pins[pin]) pins[pin] = hal.openPin(pin, false);
  }
  const core: Core = {
    nowUs: 0,
    sleeper: undefined,
    rereadUs: 0,
    polled: 0,
    chips: createChips(hal, tables),
    channels: createChannels(tables),
    tables,
    hal,
    originUs: hal.nowUs(),
    hurry: 0,
    rescan: false,
    sweeps: 0,
    sweepUs: 0,
    tasks: [],
    protectingUs: 0,
    harvested: 0,
    logErases: 0,
    journal: createJournal(hal.flash),
    port: { backlog: '', credit: 0, typed: '', excess: 0, waiting: [], dropped: 0, droppedTold: 0 },
    pins,
    commands: [statusCommands, journalCommands, chipCommands, doctorCommand, helpCommand],
  };
  core.scanTask = addTask(core, 'scan', PRIORITY_SCAN, 2000, createScanner(core));
  core.scanTask.watchUs = tables.periodUs + CRITICAL_US;
  addTask(core, 'health', PRIORITY_HEALTH, 1000, pollChip).watchUs = CRITICAL_US;
  core.journal.task = addTask(core, 'journal', PRIORITY_JOURNAL, 0, tendJournal);
  core.harvestTask = addTask(core, 'harvest', PRIORITY_HARVEST, 1000, tendLogs);
  core.port.task = addTask(core, 'console', PRIORITY_CONSOLE, 2000, serveConsole);
  for (let i = 0; i < features.length; i++) features[i](core);
  hal.onReceive((text) => receive(core, text));
  startScheduler(core, reportThrow);
}
