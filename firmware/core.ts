/** The state of one running firmware. Modules are functions over it, and keep none of their own. */
import type { Pin } from '../hal/hal.js';
import type { Asc } from './asc/chip.js';
import type { Outcome } from './protocol/lines.js';
import type { Port } from './console/port.js';
import type { Journal } from './journal/journal.js';
import type { Scheduler, Task } from './scheduler/scheduler.js';
import type { Channels } from './supervisor/channels.js';
import type { Power } from './supervisor/steps.js';
import type { ChipTable, Tables } from './protocol/tables.js';
import type { Move } from './vid/request.js';

// Task priorities.
export const PRIORITY_PROTECT = 0;
export const PRIORITY_POWER = 1;
export const PRIORITY_SCAN = 2;
export const PRIORITY_CONFIG = 3;
export const PRIORITY_HEALTH = 4;
export const PRIORITY_JOURNAL = 5;
export const PRIORITY_HARVEST = 6;
export const PRIORITY_CONSOLE = 7;

/** How long a critical task may go without progress. A stuck bus can block for two seconds. */
export const CRITICAL_US = 5_000_000;

export interface Chip extends Asc {
  table: ChipTable;
  /** The last `state` that an event told of. */
  reported: string;
  /** Its channels' indexes. */
  inputs: Uint8Array;
  /** What the last poll saw: the log's part of the status, and MONITOR_SELECT with GPIO1. */
  logStatus: number;
  monitor: number;
  /** Counts polls, to spread the slower checks over them. */
  turn: number;
  /** The checks that saw something doubtful and run again at the next poll. */
  pressing: number;
  /** When its temperatures were last read, and its rails last cross-checked. */
  sensedUs: number;
  checkedUs: number;
  /** Its cursor in the journal: see faults/cursor.ts. */
  logKey: string;
  /** When to look at the fault log next. */
  lookUs: number;
  /** Its status has changed, so expect a record. */
  logChanged?: boolean;
  /** The log's rows have been matched with the journal since the chip came up. */
  logMatched?: boolean;
  /** The erase that the journal says was about to happen is known not to have. */
  logKept?: boolean;
  /** Programming mode is on until the log is matched, or at the latest until then. */
  programmingUs?: number;
  /** When its EEPROM may next be erased, and the gap after the last failure. */
  eraseUs?: number;
  eraseGapUs?: number;
  /** How the last rewrite of its user tags ended. */
  tagOutcome?: Outcome;
  /** A rewrite of them has been asked for, and has not touched the chip yet. */
  tagsAsked?: boolean;
  /** `config` has been read once, so a difference is drift. */
  known?: boolean;
  /** A job is changing its configuration. */
  writing?: boolean;
  /** When to compare its registers with the board file; left out once they agree. */
  settleUs?: number;
  /** Why that last failed. */
  settleError?: string;
  /** The master registers may be ahead of the live ones. */
  unloaded?: boolean;
  /** A gain may be among them, so its currents cannot be scaled. */
  gainUnloaded?: boolean;
  /** When the journal was last told so, and how often in quick succession before that. */
  notedUs?: number;
  notes?: number;
}

/** A step of a console command: when to go on, or how it ended. */
export type Answer = () => number | Outcome;

/** Returns nothing for a command that is not its own. `words[0]` is in lower case. */
export type Commands = (core: Core, words: string[]) => Answer | Outcome | undefined;

export interface Core extends Scheduler<Core> {
  chips: Chip[];
  channels: Channels;
  tables: Tables;
  /** The chip that the next poll is for, and the one whose log was looked at last. */
  polled: number;
  harvested: number;
  /** Above zero while a move or a sequence waits for readings, which then come faster. */
  hurry: number;
  /** A chip has no readings, so the next sweep does not wait for its period. */
  rescan: boolean;
  /** The scan reads a doubtful sample again by then, and a poll would hold up the alarm. */
  rereadUs: number;
  sweeps: number;
  sweepUs: number;
  /** Flash writes wait until then, unless protection has acted. */
  protectingUs: number;
  logErases: number;
  journal: Journal;
  port: Port;
  /** By ESP32 pin number. */
  pins: Pin[];
  commands: Commands[];
  scanTask?: Task<Core>;
  harvestTask?: Task<Core>;

  // The rest belongs to features that an image may leave out.
  configTask?: Task<Core>;
  /** Gives the config task its next move, or says when to ask again. */
  nextMove?: (core: Core, task: Task<Core>) => number;
  moves?: Move[];
  /** The move in progress. */
  move?: Move;
  /** When each rail's margin ends, by channel. */
  marginEndsUs?: number[];
  /** Queues a protective move. */
  fallBack?: (core: Core, index: number, millivolts: number) => Move;
  switchOutput?: (core: Core, index: number, on: boolean) => Outcome | undefined;
  outputIsOn?: (core: Core, index: number) => boolean | undefined;
  /** Runs ahead of the board file's settings, which may route an output to I2C. */
  beforeSettings?: (core: Core, chip: Chip, edits: number[]) => void;
  /** By output: the level of each ESP32 pin that has been driven. */
  pinsOn?: boolean[];
  power?: Power;
  protectTask?: Task<Core>;
  /** Why protection keeps a target from being changed by hand, if it does. */
  heldBy?: (act: string, target?: number) => Outcome | undefined;
  listLatches?: (outcome: () => Outcome) => Answer;
}

/** Adds a part of the firmware that not every board needs. */
export type Feature = (core: Core) => void;
