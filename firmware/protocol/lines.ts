/**
 * Every line that the console prints. The property names in this file are the wire format, and
 * the only ones in the firmware that the bundler must leave as they are.
 */

export type State = 'ok' | 'warning' | 'under' | 'over' | 'off' | 'unknown';
export type Unit = 'millivolts' | 'milliamps' | 'millicelsius';
/** `paused` is part of the way up, after `power step N`. */
export type PowerState = 'unknown' | 'off' | 'starting' | 'paused' | 'on' | 'stopping';

/** A channel's value goes under the name of its unit, and is null when there is none. */
export interface Measured {
  millivolts?: number | null;
  milliamps?: number | null;
  millicelsius?: number | null;
  /** The ADC clipped: the truth is this or more. */
  atLeast?: number;
}

export interface ReadingLine extends Measured {
  type: 'reading';
  name: string;
  state: State;
  ageMs?: number;
  /** Why there is no value. */
  reason?: string;
  min?: number;
  max?: number;
  setpoint?: number;
  /** The chip's own moving average of a current. */
  average?: number;
  /** A check that fails now: `comparator`, `trim`, or `discharge` for a live rail that is switched off. */
  doubt?: string;
}

export interface Stamped {
  seq: number;
  boot: number;
  uptimeMs: number;
  /** Present when the flash did not take the line. */
  stored?: false;
}

export interface EventFields extends Measured {
  kind: string;
  /** A channel, chip, output or task. */
  name?: string;
  state?: string;
  reason?: string;
  message?: string;
  /** `alarm`: the uptime of the channel's last good sample. The fault began after it. */
  sinceMs?: number;
  /** `alarm`: the limit that it broke, in the unit of its value. */
  limit?: number;
  /** `power` and `step`, on a board with `domains`. */
  domain?: string;
  /** `power` and `step`: the step that has just ended, from 1. */
  step?: number;
  /** How long that step took; for an `action`, the time from the last good sample to its write. */
  tookMs?: number;
  /** `step`: the uptime at which its outputs were switched. Its rails arrived `tookMs` later. */
  switchedMs?: number;
  /** `input`: it is `active` when its pin is low. */
  activeLow?: boolean;
  /** `clock`: the host's time at this event's `uptimeMs`, in milliseconds since 1970. */
  epochMs?: number;
  /** In the journal, this line stands for that many repeats, and its value is the worst of them. */
  count?: number;
  /** With `count`: the uptimes of the first and the last. */
  firstMs?: number;
  lastMs?: number;
  /** In the journal only: the `seq` under which this alarm was printed, before it lasted or went deep. */
  printedAs?: number;
  /** Shown live only: the journal will hold it as part of a `count`. */
  repeat?: true;
}

export interface EventLine extends Stamped, EventFields {
  type: 'event';
}

export interface RecordFields {
  chip: string;
  /** The seven bytes of Table 14. */
  raw: string;
  /** The journal may hold this record already. */
  maybeDuplicate?: true;
  /** It does not end in binary 101: the chip lost power while it wrote the row. */
  damaged?: true;
  /** It was in the chip at this boot's first read of the log, so `uptimeMs` does not date the fault. */
  foundAtStart?: true;
  /** It stands for that many rows, one after the other, with the same bytes. */
  count?: number;
}

export interface RecordLine extends Stamped, RecordFields {
  type: 'record';
}

/** One part of a snapshot. The parts with the same `alarm` make up the whole. */
export interface SnapshotLine {
  type: 'snapshot';
  /** The `seq` of the alarm. */
  alarm: number;
  /** In the first part: how long before the alarm each sample was taken, oldest first. */
  agoMs?: number[];
  /** A name, then one sample for each of `agoMs`, or only the last for a steady channel. */
  samples: [string, ...(number | null)[]][];
  /** For each of `samples`: how long before the alarm its last sample was taken. */
  ageMs?: number[];
}

export interface ChipLine {
  type: 'chip';
  name: string;
  bus: string;
  address: number;
  /** `ready`, or why not. */
  state: string;
  protection?: 'none' | 'gpio1' | 'locked';
  memory?: 'faults' | 'tags';
  busErrors: number;
}

export interface ChannelLine {
  type: 'channel';
  name: string;
  chip: string;
  input: string;
  unit: Unit;
  nominal?: number;
  /** The limits in force now. */
  under?: number;
  warnUnder?: number;
  warnOver?: number;
  over?: number;
  trimMin?: number;
  trimMax?: number;
  /** Comparator A reports "inside the window" and not "above A". */
  window?: boolean;
  /** Where comparators A and B trip, as the chip is set now (rails only, to about 2 mV a volt). */
  tripA?: number;
  tripB?: number;
  /** A spread, whose `input` is `SPREAD`: its two rails. */
  between?: string[];
  /** On a board with `domains`: the one that brings this rail up. */
  domain?: string;
  description?: string;
}

export interface OutputLine {
  type: 'output';
  name: string;
  state: 'on' | 'off' | 'unknown';
  /** It is `on` when its pin is low. */
  activeLow?: boolean;
  /** What decides its level, where that is not a command. */
  reason?: string;
  description?: string;
}

export interface InputLine {
  type: 'input';
  name: string;
  state: 'active' | 'inactive' | 'unknown';
  /** It is `active` when its pin is low. */
  activeLow?: boolean;
  /** `mismatch`: the chip has that GPIO as an output. */
  reason?: string;
  description?: string;
}

/** `power` prints one for each of the file's `domains`. */
export interface DomainLine {
  type: 'domain';
  name: string;
  state: PowerState;
  /** How many of its `steps` are switched on. */
  step: number;
  steps: number;
  /** Why it is not on, such as "held off: asic has no reading". */
  reason?: string;
}

export interface LatchLine {
  type: 'latch';
  /** The channel whose fault set it. */
  name: string;
  action: string;
  domain?: string;
}

export interface TaskLine {
  type: 'task';
  name: string;
  runs: number;
  longestUs: number;
  latestUs: number;
  failures: number;
}

export interface ConfigLine {
  type: 'config';
  chip: string;
  /** Addresses 0x00-0x64 in hex, with 00 for the reserved 0x61. */
  live: string;
  /** Addresses 0x00-0x66 in hex, with 00 for the reserved 0x61 and 0x65. */
  eeprom: string;
  /** UES0 to UES7. */
  signature: string;
}

export interface TagLine {
  type: 'tag';
  chip: string;
  row: number;
  raw: string;
}

export interface CheckLine {
  type: 'check';
  check: string;
  name: string;
  result: 'pass' | 'warn' | 'fail' | 'info';
  message: string;
}

export interface HelpLine {
  type: 'help';
  usage: string;
  message: string;
}

/** Unasked lines that did not fit in the output queue. */
export interface DroppedLine {
  type: 'dropped';
  count: number;
  /** The tools make such a line themselves when lines that the firmware did send have not arrived. */
  reason?: 'cable';
}

/** What a command adds to its `done` line. With `error`, it failed. */
export interface Outcome {
  error?: string;
  message?: string;
  /** `vid`, `margin`: the setpoint, the rail as measured, and when a margin ends. */
  millivolts?: number;
  measured?: number | null;
  expiresMs?: number;
  /** `power`: the state, why that is not `on`, and the steps that are on while `paused`. */
  state?: string;
  reason?: string;
  step?: number;
  /** `power`: the first rail at fault. */
  name?: string;
  /** `power`, `output`, `clear`: it was done, but is not in flash, so a restart may undo it. */
  stored?: false;
  /** `volatile` */
  raw?: string;
  /** `info` */
  product?: 'railkeeper';
  version?: string;
  board?: string;
  fingerprint?: string;
  boot?: number;
  uptimeMs?: number;
  periodUs?: number;
  /** `info`: the tools add this when the firmware is too old to check its serial line. */
  unchecked?: true;
  /** `stats` */
  sweeps?: number;
  sweepUs?: number;
  glitches?: number;
  dropped?: number;
  /** `ok`, `worn-out`, or `failing` from an entry that the flash did not take until one that it does. */
  journal?: string;
  lostEvents?: number;
  flashErrors?: number;
  flashErases?: number;
  erasedPages?: number;
  logErases?: number;
}

export interface DoneLine extends Outcome {
  type: 'done';
  command: string;
  ok: boolean;
}

export type Line =
  | ReadingLine
  | EventLine
  | RecordLine
  | SnapshotLine
  | ChipLine
  | ChannelLine
  | OutputLine
  | InputLine
  | DomainLine
  | LatchLine
  | TaskLine
  | ConfigLine
  | TagLine
  | CheckLine
  | HelpLine
  | DroppedLine
  | DoneLine;
