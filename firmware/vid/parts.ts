/** What the files of this folder work with. */
import type { Chip } from '../asc/chip.js';
import type { Guard } from '../config/guard.js';
import type { Settings } from '../config/settings.js';
import type { Staging } from '../config/staging.js';
import type { Writer } from '../config/writer.js';
import type { EventLog, Memory } from '../journal/journal.js';
import type { Monitor } from '../monitor/monitor.js';
import type { EventFields, Outcome } from '../protocol/lines.js';
import type { ChannelTable } from '../protocol/tables.js';
import type { Clock } from '../scheduler/scheduler.js';
import type { Rail } from './rail.js';

export interface VidParts {
  monitor: Pick<Monitor, 'channels' | 'limits' | 'scan' | 'presence' | 'wasSupplyLost'>;
  guard: Guard;
  staging: Staging;
  settings: Pick<Settings, 'recheck'>;
  writer: Writer;
  memory: Memory;
  events: EventLog;
  clock: Clock;
  /** Protection has restored its latches, and has restricted the rails that they hold. */
  isProtectionKnown(): boolean;
  /** The interlock: the event for a setpoint that may not be written, or nothing if it may. */
  checkSetpoint(
    rail: ChannelTable,
    presentMillivolts: number,
    millivolts: number,
  ): EventFields | undefined;
  /** Has some work done while the chip records no faults. `done` says in the end whether it was. */
  pauseRecording(chip: Chip, work: () => void): { readonly done?: boolean };
}

/** Whoever started a move. */
export interface MoveOwner {
  /** Protection wants this move out of the way, now that it heads for that setpoint. */
  isPreempted(move: Move, count: number): boolean;
  /** The rail whose fall-back is the next to go when this move ends. */
  findRival(move: Move): Rail | undefined;
  /** The move will write nothing more. */
  onEnd(move: Move, failure: Outcome | undefined): void;
}

export interface Move {
  rail: Rail;
  /** The new setpoint, in 2 mV counts at the pin. */
  toCount: number;
  /** A margin: it goes back after this long, or after a restart. 0 for the move that ends one. */
  lastsUs?: number;
  /** No user asked for it: no limit or window refuses it, and it does not turn back. */
  forced?: boolean;
  /** A fall-back, which goes ahead of everything; and when it first wrote a setpoint. */
  protective?: boolean;
  writtenUs?: number;
  /** The chip's `epoch` when the move began. */
  epoch?: number;
  outcome?: Outcome;
}
