/** What control knows of each output, input, fault and domain. The members that change come last in each. */
import type { Hal, InputPin, Pin } from '../../hal/hal.js';
import type { Chip } from '../asc/chip.js';
import type { Settings } from '../config/settings.js';
import type { Memory } from '../journal/journal.js';
import type { Monitor } from '../monitor/monitor.js';
import type { EventFields, Outcome } from '../protocol/lines.js';
import type * as table from '../protocol/tables.js';
import type { Clock } from '../scheduler/scheduler.js';
import type { Vid } from '../vid/vid.js';
import type { Scheduled } from './agenda.js';

/** In place of a number of steps: the whole domain. */
export const ALL_STEPS = 9999;

export interface Output {
  readonly table: table.OutputTable;
  /** The register that it shares with its chip's other outputs. An ESP32 pin has none. */
  readonly bank?: Bank;
  /** The domain whose step switches it, or -1. */
  readonly domain: number;
  pin?: Pin;
  /** The level at which it is held. Left out while it is to be left as it is. */
  wanted?: boolean;
  /** The level that it was last known at, and since when. */
  level?: boolean;
  changedUs: number;
  /** Outside the sequence, its level until a user asks for one: `initiallyOn`, or as it was first found. */
  initial?: boolean;
}

export interface Bank {
  readonly chip: Chip;
  readonly outputs: Output[];
  /** OUTPUT_CONTROL_BLOCK as last read or written, or -1; and the chip's `epoch` then. */
  bits: number;
  epoch: number;
  /** The step in which the register was written, until it has been read back. */
  writtenUs?: number;
}

/** An output outside the sequence. */
export interface Switch extends Scheduled {
  readonly index: number;
  /** The level that a user has asked for; and that in an earlier life, until it is known whether it still holds. */
  asked?: boolean;
  recalled?: boolean;
  /** How often in a row it came on by itself and did not last; and since when the next time is being saved. */
  closings: number;
  savingUs?: number;
}

export interface Input {
  readonly table: table.InputTable;
  readonly pin?: InputPin;
  /** Its last known state, which stands for a fault until that is seen to end. */
  level?: boolean;
  /** Reads in a row that have failed. */
  misses: number;
  /** Since when it has been seen at another level, which has yet to outlast the debounce. */
  bounce?: { level: boolean; sinceUs: number };
  sampledUs: number;
}

/**
 * armed:    the action is not in force. In every other state it is.
 * tripped:  the fault is not counted until its supply has stayed good for a while.
 * excused:  its supply has been seen lost since.
 * retrying: until its retry.
 * latched:  until `clear`.
 */
export type FaultState = 'armed' | 'tripped' | 'excused' | 'retrying' | 'latched';

/** One action of the board file, with what sets it off. The failed steps of a domain have one too. */
export interface Fault extends Scheduled {
  readonly kind: 'fault' | 'unreadable' | 'step';
  readonly name: string;
  readonly action: table.ActionTable;
  /** What it watches: a channel, else -1; or an input. */
  readonly channel: number;
  readonly input?: Input;
  /** How long the cause must last. */
  readonly delayUs: number;
  /** The domain that it belongs to, that of its rail or the one that it stops; or -1. */
  readonly home: number;
  /** A bit for each domain that the action stops; and for those and the ones that need them. */
  readonly stops: number;
  readonly bringsDown: number;
  /** The output that feeds its channel, as far as the board file tells. */
  readonly feed?: Output;
  state: FaultState;
  /** Retries used. */
  tries: number;
  /** What it acted on: LEVEL_UNDER, LEVEL_OVER (also an active input), or else LEVEL_OK. */
  level: number;
  /** The rail, input or output of a failed step, in place of `name`. */
  culprit?: string;
  /** The last good sample before its channel's alarm; since when its cause has been there; and the end of its state's wait. */
  goodUs?: number;
  causeUs?: number;
  untilUs?: number;
  /** The error for which its action was last reported to have failed. */
  error?: string;
}

/** docs/protection.md has the diagram. */
export type Phase =
  | 'unknown'
  | 'off'
  | 'checking'
  | 'saving'
  | 'confirming'
  | 'rising'
  | 'delay'
  | 'steady'
  | 'stopping'
  | 'falling'
  | 'off-delay';

export interface Domain extends Scheduled {
  readonly index: number;
  readonly table: table.DomainTable;
  /** The chips that its steps switch or wait for; and the faults whose channels must allow its start. */
  readonly chips: Chip[];
  readonly guards: Fault[];
  /** Its `supply`, and those of the domains that it needs or is fed by. */
  readonly supplies: number[];
  phase: Phase;
  sinceUs: number;
  /** When the first half of the phase's wait ended, such as the first good sample of a step. */
  markUs?: number;
  /** How many steps are asked for, which is not known at first; and how many were in an earlier life. */
  asked?: number;
  recalled?: number;
  /** A request for more that has yet to switch anything: what was asked before it, and the button that made it. */
  request?: { before: number; button?: string };
  /** How many steps may be on; and how many of them are up, or in a stop are to stay so. */
  height: number;
  floor: number;
  /** The last step to end, from 1, and how long it took. */
  last?: { step: number; tookMs: number };
  /** Starts in a row that have not finished; and how far the present one has got. */
  starts: number;
  start?: 'counted' | 'permitted' | 'finished';
  /** Losses of supply in a row that came soon after a start; and until when the next would. */
  losses: number;
  probationUs?: number;
  /** What it is waiting for, once that is certain; and why it did not get where it was last asked to. */
  cause?: Outcome;
  failure?: Outcome;
}

export interface ControlParts {
  hal: Pick<Hal, 'openPin' | 'openInput' | 'drivenLevel'>;
  tables: table.Tables;
  clock: Clock;
  monitor: Monitor;
  memory: Memory;
  resetReason: string;
  /** Left out on a board that writes no configuration, or has no trimmed rail. */
  settings?: Pick<Settings, 'errorOf' | 'isPending'>;
  vid?: Vid;
}

/** What the functions of this folder work on. */
export interface Control extends ControlParts {
  readonly outputs: Output[];
  readonly banks: Bank[];
  readonly switches: Switch[];
  readonly inputs: Input[];
  readonly faults: Fault[];
  readonly domains: Domain[];
  /** The faults that are not `armed`. */
  readonly inForce: Fault[];
  /** Queues an event until the outputs have been written. With `goodUs`, it then gets its `tookMs`. */
  report(event: EventFields, goodUs?: number): void;
  /** Has all that waits for a change looked at again; with `urgent`, ahead of all other work. */
  changed(urgent?: boolean): void;
  /** Keeps an exception from holding up the other outputs and faults. The control task throws it later. */
  caught(error: unknown): void;
  /** The saved state: `unread` at first, and then what has yet to be handed to the journal. */
  saved: 'unread' | 'changed' | 'one-copy' | 'two-copies';
}

/** The record of a fault, a switch or a domain has changed in a way that must outlast a restart. */
export function save(control: Control, urgent?: boolean): void {
  if (control.saved !== 'unread') control.saved = 'changed';
  control.changed(urgent);
}

export function isSaved(control: Control): boolean {
  return control.saved !== 'changed' && control.memory.isSaved();
}
