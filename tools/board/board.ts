/** A compiled board: plain JSON. Host tools read the description, the firmware reads `tables`. */
import type { Tables } from '../../firmware/protocol/tables.js';
import type { McuName } from './mcus.js';
import type { Problem } from './problems.js';
import type { Reaction } from './reaction/reactions.js';

export type { McuName };
export type RailInput = `VMON${1 | 2 | 3 | 4 | 5 | 6 | 7 | 8 | 9}` | 'HVMON' | 'VCCA';
export type CurrentInput = 'IMON1' | 'HIMON';
export type TemperatureInput = 'TMON1' | 'TMON2' | 'TMONINT';
export type ChipOutput = `HVOUT${1 | 2 | 3 | 4}` | 'GPIO2' | 'GPIO3';
export type ChipInput = `GPIO${4 | 5 | 6 | 8 | 9 | 10}`;

export interface BoardPart {
  name: string;
  description?: string;
  /** For an optional part: the inputs that must all be active, those of its chip included. */
  fitted?: string[];
}

/** Two points of the line from a pin's voltage to the value, in mV, mA or thousandths of a degree. */
export interface BoardScale {
  pinMillivolts: [number, number];
  values: [number, number];
}

export interface BoardBus {
  name: string;
  sda: number;
  scl: number;
  hz: number;
  /** What the driver and the interpreter add to each transfer. */
  overheadUs: number;
  /** An ESP32 pin. While it is low, another master has the bus. */
  grant?: number;
  /** The share of time, from 0 to 1, that this bus is in use. The buses take turns. */
  load: number;
}

/** A comparator that the board file sets, in its channel's unit. */
export interface BoardTrip {
  channel: string;
  side: 'under' | 'over' | 'fast';
  unit: 'mV' | 'mA';
  /** For a trimmed rail, both are at the nominal setpoint. */
  asked: number;
  actual: number;
  /** The trip point moves with the setpoint. */
  follows: boolean;
}

export interface BoardChip extends BoardPart {
  bus: string;
  address: number;
  writeProtectPin?: number;
  /** What the chip's 16-row EEPROM is expected to hold. The firmware asks the chip itself. */
  memory: 'faults' | 'tags';
}

export interface BoardRail extends BoardPart {
  chip: string;
  input: RailInput;
  /** For a negative rail, this and all its other voltages are negative. */
  nominalMillivolts: number;
  /** Rail voltage over pin voltage: 1 without a divider, and with `scale`. */
  divider: number;
  scale?: BoardScale;
  /** The fault limits at the nominal voltage. `under` is the one nearer to zero. */
  underMillivolts?: number;
  overMillivolts?: number;
  trim?: { minMillivolts: number; maxMillivolts: number };
  /** As the file gives it. Without it, a tenth of nominal counts as discharged. */
  offBelowMillivolts?: number;
  /** The rails that must be up whenever this one is above that. */
  requires?: string[];
  /** For a rail in a step: the outputs that switch it. */
  enable?: string[];
  /** For the simulator only. */
  simulate?: { rampMs?: number; decayMs?: number };
}

export interface BoardCurrent extends BoardPart {
  chip: string;
  /** A voltage input only with `scale`. */
  input: CurrentInput | RailInput;
  /** 0 with `scale`. */
  shuntMilliohms: number;
  scale?: BoardScale;
  /** Its lower limits are judged only while this rail is up. */
  rail?: string;
  nominalMilliamps?: number;
  underMilliamps?: number;
  overMilliamps?: number;
  /** For the simulator only: the load flows while that output is on, or that rail is up. */
  simulate?: { loadMilliamps?: number; output?: string; rail?: string };
}

export interface BoardTemperature extends BoardPart {
  chip: string;
  /** A voltage input only with `scale`. */
  input: TemperatureInput | RailInput;
  scale?: BoardScale;
  underMillicelsius?: number;
  overMillicelsius?: number;
}

/** A channel whose value is the first rail less the second. */
export interface BoardSpread extends BoardPart {
  between: [string, string];
  /** With both rails at nominal. */
  nominalMillivolts: number;
  underMillivolts?: number;
  overMillivolts?: number;
}

export interface BoardInput extends BoardPart {
  /** With `input`, for a chip's GPIO. */
  chip?: string;
  input?: ChipInput;
  /** For an ESP32 pin. */
  pin?: number;
  pull?: 'up' | 'down';
  activeLow: boolean;
  debounceMs: number;
  /** For the simulator only: active while that rail is up, or else its first state. */
  simulate?: { follows?: string; active?: boolean };
}

export interface BoardOutput extends BoardPart {
  /** With `output`, for a chip output. */
  chip?: string;
  output?: ChipOutput;
  /** For an ESP32 pin. */
  pin?: number;
  activeLow: boolean;
  /** The rails that this output switches. */
  rails: string[];
}

export interface BoardStep {
  outputs: string[];
  rails: string[];
  currents: string[];
  inputs: string[];
  deadlineMs: number;
  delayMs: number;
  offDeadlineMs: number;
  offDelayMs: number;
}

export interface BoardDomain {
  /** Left out for the one domain that the file's `sequence` stands for. */
  name?: string;
  description?: string;
  /** Every domain that it needs, directly or through another. */
  needs: string[];
  /** A rail. */
  supply?: string;
  /** Inputs. */
  control?: string;
  button?: string;
  automatic: boolean;
  steps: BoardStep[];
}

/** A rail, current or temperature with `input: app`. Its levels are in its unit. */
export interface BoardFedChannel extends BoardPart {
  unit: 'millivolts' | 'milliamps' | 'millicelsius';
  periodMs: number;
  nominal?: number;
  under?: number;
  over?: number;
}

export interface BoardApp {
  /** As the board file gives it, with forward slashes. */
  file: string;
  /** Where that is on this computer. Only `loadBoard` gives it, so no board that is compiled from text has code to load. */
  path?: string;
  /** For the simulator only: a module that adds the parts which the app talks to. `loadBoard` makes it a whole path. */
  simulate?: string;
  budgetMs: number;
  /** What the app feeds. No wire carries these, so they are in none of the board's own lists. */
  channels: BoardFedChannel[];
  inputs: BoardPart[];
}

export interface Board {
  name: string;
  description?: string;
  mcu: McuName;
  buses: BoardBus[];
  chips: BoardChip[];
  rails: BoardRail[];
  currents: BoardCurrent[];
  temperatures: BoardTemperature[];
  spreads: BoardSpread[];
  inputs: BoardInput[];
  outputs: BoardOutput[];
  /** Each comes after those that it needs. */
  domains: BoardDomain[];
  trips: BoardTrip[];
  app?: BoardApp;
  /** Time for one sweep with its housekeeping: on the wire alone, and with each bus's `overhead`. */
  sweepUs: number;
  sweepWithOverheadUs: number;
  /** The worst reaction time of each channel and input that has an action. */
  reactions: Reaction[];
  /** What is allowed, but may not be what was meant. */
  warnings: Problem[];
  /** Advice on a file that does what it says. */
  notes: Problem[];
  tables: Tables;
  /** The file's own text, for a unit to give back. It is not enumerable, so files that mean the same compare equal. */
  readonly packedFile?: string;
}
