/** The rows with which commands answer. */
import type { CalibrationFields, Measured, PowerState, State, Unit } from './values.js';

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
  /** The limits in force now. On a negative rail they go by size: `under` is the nearest to zero. */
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
  /** For a channel with a `scale`: its value with 0 V at the pin, and with 1 V. */
  pinScale?: [number, number];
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
  /** `mismatch`: the chip has that GPIO as an output. `lost`: it is inactive, and its step is up. */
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

export interface CalibrationLine extends CalibrationFields {
  type: 'calibration';
  name: string;
  /** `unused`: the board file has no channel of its kind on that input, so it is named by its place. */
  state: 'set' | 'unused';
  chip: string;
  input: string;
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

/** A piece of the board file's text. The pieces together are deflated UTF-8, in base64url. */
export interface FileLine {
  type: 'file';
  packed: string;
}
