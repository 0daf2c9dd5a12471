/** What the files of this folder work with. */
import type { Chip } from '../asc/chip.js';
import type { Guard } from '../config/guard.js';
import type { Settings } from '../config/settings.js';
import type { Staging } from '../config/staging.js';
import type { Writer } from '../config/writer.js';
import type { EventLog, Memory } from '../journal/journal.js';
import type { Monitor } from '../monitor/monitor.js';
import type { Outcome } from '../protocol/lines.js';
import type { ChannelTable, TrimTable } from '../protocol/tables.js';
import type { Clock } from '../scheduler/scheduler.js';

export interface VidParts {
  monitor: Pick<Monitor, 'channels' | 'limits' | 'scan' | 'presence'>;
  guard: Guard;
  staging: Staging;
  settings: Pick<Settings, 'recheck'>;
  writer: Writer;
  memory: Memory;
  events: EventLog;
  clock: Clock;
  /** Has some work done while the chip records no faults. `done` says in the end whether it was. */
  pauseRecording(chip: Chip, work: () => void): { readonly done?: boolean };
}

/** A rail that has `trim`. */
export interface Rail {
  index: number;
  table: ChannelTable;
  trim: TrimTable;
  chip: Chip;
  /** Its trim cell, from 0. */
  cell: number;
}

export interface Move {
  rail: Rail;
  /** The new setpoint: in 2 mV counts at the pin, and at the rail. */
  toCount: number;
  toMillivolts: number;
  /** A margin: it goes back after this long, or after a restart. */
  lastsUs?: number;
  /** A fall-back or a way home: no limit or window refuses it, and it waits for no flash write. */
  forced?: boolean;
  /** A fall-back, which goes ahead of everything; and when it first wrote a setpoint. */
  protective?: boolean;
  writtenUs?: number;
  /** It has let failed settings have another try first. */
  deferred?: boolean;
  outcome?: Outcome;
}
