/** A transfer on the I2C bus as a test sees it, and the ways in which one can fail. */
import type { BusStatus } from '../hal.js';

export const BUS_FAULTS = [
  /** The address is not acknowledged. */
  'nack',
  /** The transfer never starts, and times out. */
  'timeout',
  /** The same, and so do all later ones until `recover()`. */
  'stuck',
  /** The chip sees nothing, and the driver reports success: with all ones, or with junk. */
  'ones',
  'junk',
  /** The chip does its part, and the driver reports success with junk. */
  'garbled',
  /** It takes effect, and the driver reports failure. */
  'lost-ack',
  /** Some of its bytes get through, and the driver reports failure. */
  'cut-short',
] as const;

export type BusFault = (typeof BUS_FAULTS)[number];

export interface Request {
  bus: string;
  address: number;
  /** The firmware's own buffer: copy it to keep it. */
  bytes: Uint8Array;
  /** 0 for a plain write. */
  readLength: number;
}

export interface Transfer {
  bus: string;
  address: number;
  startUs: number;
  endUs: number;
  written: number[];
  /** Absent for a plain write. */
  read?: number[];
  status: BusStatus;
  fault?: BusFault;
  foreign: boolean;
  /** The second master's transfer was broken off by the firmware's driver. */
  destroyed?: boolean;
}
