/** A compiled board: plain JSON. Host tools read the description, the firmware reads `tables`. */
import type { Tables } from '../../firmware/protocol/tables.js';
import type { Problem } from './problems.js';

export type RailInput = `VMON${1 | 2 | 3 | 4 | 5 | 6 | 7 | 8 | 9}` | 'HVMON' | 'VCCA';
export type CurrentInput = 'IMON1' | 'HIMON';
export type TemperatureInput = 'TMON1' | 'TMON2' | 'TMONINT';
export type ChipOutput = `HVOUT${1 | 2 | 3 | 4}` | 'GPIO2' | 'GPIO3';

export interface BoardBus {
  name: string;
  sda: number;
  scl: number;
  hz: number;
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

export interface BoardChip {
  name: string;
  bus: string;
  address: number;
  writeProtectPin?: number;
  /** What the chip's 16-row EEPROM is expected to hold. The firmware asks the chip itself. */
  memory: 'faults' | 'tags';
}

export interface BoardRail {
  name: string;
  chip: string;
  input: RailInput;
  nominalMillivolts: number;
  /** Rail voltage over pin voltage: 1 without a divider. */
  divider: number;
  /** The fault limits at the nominal voltage. */
  underMillivolts?: number;
  overMillivolts?: number;
  trim?: { minMillivolts: number; maxMillivolts: number };
}

export interface BoardCurrent {
  name: string;
  chip: string;
  input: CurrentInput;
  shuntMilliohms: number;
  nominalMilliamps?: number;
  underMilliamps?: number;
  overMilliamps?: number;
}

export interface BoardTemperature {
  name: string;
  chip: string;
  input: TemperatureInput;
  underMillicelsius?: number;
  overMillicelsius?: number;
}

export interface BoardOutput {
  name: string;
  /** With `output`, for a chip output. */
  chip?: string;
  output?: ChipOutput;
  /** For an ESP32 pin. */
  pin?: number;
  activeLow: boolean;
  /** The rails that the sequence expects this output to bring up. */
  rails: string[];
}

export interface Board {
  name: string;
  buses: BoardBus[];
  chips: BoardChip[];
  rails: BoardRail[];
  currents: BoardCurrent[];
  temperatures: BoardTemperature[];
  outputs: BoardOutput[];
  trips: BoardTrip[];
  /** Bus time for one sweep, housekeeping included: the shortest period that the buses allow. */
  sweepUs: number;
  /** What is allowed, but may not be what was meant. */
  warnings: Problem[];
  tables: Tables;
}
