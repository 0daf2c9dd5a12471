/** Control's records. What does not change is `readonly`; the file named beside a record owns the rest. */
import type { Hal, InputPin, Pin } from '../../hal/hal.js';
import type { Chip } from '../asc/chip.js';
import type { Settings } from '../config/settings.js';
import type { Memory } from '../journal/journal.js';
import type { Monitor } from '../monitor/monitor.js';
import type { EventFields, Outcome } from '../protocol/lines.js';
import type * as tables from '../protocol/tables.js';
import { POLL_US } from '../protocol/timing.js';
import type { Clock } from '../scheduler/scheduler.js';
import type { Vid } from '../vid/vid.js';

/** In place of a number of steps: the whole domain. */
export const ALL_STEPS = 9999;
/** What a machine can wait for, beside a time: the scan's next frame, or any change in control. */
export const NEXT_FRAME = -1;
export const ON_CHANGE = 8e15;

/** A step starts no further piece of work after this long. */
const STEP_US = 1200;

/** A small state machine. Each run returns what ends its wait, or WHEN_WOKEN for news of its own. */
export interface Machine {
  readonly control: Control;
  run(self: this): number;
  dueUs: number;
}

export interface Channel {
  readonly index: number;
  readonly name: string;
  readonly monitor: Monitor;
  /** The step that brings it up; and its `enable`, where that is only some of the step's outputs. */
  readonly step?: Step;
  readonly enables?: Output[];
  readonly faults: Fault[];
}

/** loads.ts: a domain, or an output outside the sequence. */
export interface Load extends Machine {
  /** How many steps are asked for, where an output has one; and until that is known, were in an earlier life. */
  asked?: number;
  recalled?: number;
  /** Starts in a row that have not finished. */
  starts?: number;
  /** When the first half of its wait ended: its start was counted or saved, or a step had its first good sample. */
  markUs?: number;
  /** Losses of supply in a row that came soon after a start; and until when the next would. */
  losses?: number;
  probationUs?: number;
}

/** outputs.ts */
export interface Output extends Load {
  readonly table: tables.OutputTable;
  /** The register that it shares with its chip's other outputs. An ESP32 pin has none. */
  readonly bank?: Bank;
  pin?: Pin;
  /** The level at which it is held. Left out while it is to be left as it is. */
  wanted?: boolean;
  /** The level that it was last known at, and since when. */
  level?: boolean;
  changedUs: number;
  /** Outside the sequence, its level until a user asks for one: `initiallyOn`, or as first found. */
  initial?: number;
  /** app/wear.ts: the app switches it often, so it is saved as off until then at least. */
  unsavedUntilUs?: number;
}

/** outputs.ts */
export interface Bank {
  readonly control: Control;
  readonly chip: Chip;
  readonly outputs: Output[];
  /** OUTPUT_CONTROL_BLOCK as last read or written, or -1; and the chip's `epoch` then. */
  bits: number;
  epoch: number;
  /** When the step began in which the register was written, until it has been read back. */
  writtenUs?: number;
}

/** inputs.ts */
export interface Input {
  readonly table: tables.InputTable;
  readonly pin?: InputPin;
  readonly faults: Fault[];
  /** Its last known state, which stands for a fault until that is seen to end. */
  level?: boolean;
  /** Reads in a row that have failed; and the last that did not, or until it has a level, the first. */
  misses: number;
  sampledUs: number;
  /** A level that has yet to outlast the debounce. */
  bounce?: { level: boolean; untilUs: number };
  /** For a power-good: its step, while that is up. For an optional input: it is there, once that is known. */
  judged?: Step;
  fitted?: boolean;
}

/** A channel or an input, and what it is watched for. A domain's failed steps have neither. */
export interface Watched {
  readonly kind: 'fault' | 'unreadable' | 'warning' | 'step';
  readonly channel?: Channel;
  readonly input?: Input;
}

/** faults.ts: an action of the board file, with what sets it off. */
export interface Fault extends Machine, Watched {
  readonly name: string;
  readonly action: tables.ActionTable;
  /** The domain that it belongs to: that of its rail, or the one that it stops. */
  readonly home?: Domain;
  /** What the action is on: a `bit` for each domain that it stops, or an output. */
  readonly stops: number;
  readonly output?: Output;
  /** Its channel, if that is taken to be behind the output which it cuts. */
  readonly switched?: Channel;
  /** The action is in force unless this is `armed`. docs/protection-internals.md has the others. */
  state: 'armed' | 'tripped' | 'excused' | 'retrying' | 'latched' | 'warning';
  /** Retries used. */
  tries: number;
  /** What it acted on: LEVEL_UNDER, LEVEL_OVER (also an active input), or else LEVEL_OK. */
  level: number;
  /** The rail, input or output of a failed step, in place of `name`. */
  culprit?: string;
  /** The last good sample before its alarm; since when its cause is there; the end of its wait. */
  goodUs?: number;
  causeUs?: number;
  untilUs?: number;
  /** The error for which its action was last reported to have failed. */
  error?: string;
}

/** steps.ts changes its lists when a slot is left out, or taken in. */
export interface Step {
  readonly domain: Domain;
  readonly table: tables.StepTable;
  outputs: Output[];
  /** What switches its rails: its outputs or, if it has none, the enables of the step under it. */
  enables: Output[];
  /** With the currents that it waits for. */
  rails: Channel[];
  inputs: Input[];
  /** When its rails were first seen discharged, if that is later than its outputs last changed. */
  dischargedUs?: number;
}

type Preparing = 'checking' | 'discharging' | 'saving' | 'confirming' | 'permitted';
type Stopping = 'stopping' | 'falling' | 'off-delay';
/** docs/protection-internals.md has the diagram. */
export type Phase =
  'unknown' | 'off' | Preparing | 'rising' | 'risen' | 'delay' | 'steady' | Stopping;

/** sequencer.ts and its phases */
export interface Domain extends Load {
  readonly table: tables.DomainTable;
  readonly steps: Step[];
  /** The domains that it needs, and those that need it. */
  readonly below: Domain[];
  readonly above: Domain[];
  /** Its own bit; and that with the bits of the domains below. */
  readonly bit: number;
  readonly restsOn: number;
  /** Its `supply`, and those of the domains that it needs or is fed by. */
  readonly supplies: Channel[];
  /** The chips that its steps use; and the channels and inputs that must allow its start. */
  readonly chips: Chip[];
  readonly guards: Watched[];
  /** What it is saved under. */
  readonly ids: string[];
  /** The `fitted` inputs of its steps' parts, by index; and those whose parts it leaves out. */
  readonly slots?: number[];
  empty?: number[];
  phase: Phase;
  sinceUs: number;
  /** A request that has yet to switch anything on: what was asked before, and by which button. */
  request?: { before: number; button?: string };
  /** How many steps may be on; and how many of them are up, or in a stop are to stay so. */
  height: number;
  floor: number;
  /** The last step to end, from 1, and how long it took. */
  last?: Pick<EventFields, 'step' | 'tookMs'>;
  starts: number;
  /** How far its present start has got. */
  start?: 'counted' | 'permitted' | 'finished';
  /** What it is certain to be waiting for; and why it did not get where it was last asked to. */
  cause?: Outcome;
  failure?: Outcome;
}

export interface ControlParts {
  readonly hal: Pick<Hal, 'openPin' | 'openInput' | 'drivenLevel'>;
  readonly resetReason: string;
  readonly tables: tables.Tables;
  readonly clock: Clock;
  readonly monitor: Monitor;
  readonly memory: Memory;
  /** Left out on a board that writes no configuration, or has no trimmed rail. */
  readonly settings?: Pick<Settings, 'errorOf' | 'isPending'>;
  readonly vid?: Vid;
}

export interface Control extends ControlParts {
  /** By index in the tables. `channels` has only those that control looks at. */
  readonly channels: Channel[];
  readonly outputs: Output[];
  readonly inputs: Input[];
  readonly domains: Domain[];
  readonly banks: Bank[];
  /** The outputs outside the sequence; all faults, with those of the steps last; and those in force. */
  readonly switches: Output[];
  readonly faults: Fault[];
  readonly inForce: Fault[];
  /** Queues an event. It goes to the journal after the alarm that led to it. */
  report(event: EventFields): void;
  /** Ends every wait but for a machine's own news. With `urgent`, ahead of all other work. */
  changed(urgent?: boolean): void;
  /** Keeps an exception from holding up the other outputs and machines. */
  caught(error: unknown): void;
  /** An input has a new state. `before` is its last known one, and `wasLost` if it had none since. */
  onInput(input: Input, before?: boolean, wasLost?: boolean): void;
  /** saved.ts: how far the journal has the state that outlasts a restart. */
  saved: 'unread' | 'changed' | 'one-copy' | 'two-copies';
}

export function nowOf(machine: Machine): number {
  return machine.control.clock.nowUs;
}

export function isLate({ clock }: Control): boolean {
  return clock.uptimeUs() > clock.nowUs + STEP_US;
}

/** For a wait that news should end. It ends even if that news is missed. */
export function poll({ control }: Pick<Machine, 'control'>): number {
  return control.clock.nowUs + POLL_US;
}

/** A machine has changed in a way that must outlast a restart. */
export function save({ control }: Pick<Machine, 'control'>, urgent?: boolean): void {
  if (control.saved !== 'unread') control.saved = 'changed';
  control.changed(urgent);
}
