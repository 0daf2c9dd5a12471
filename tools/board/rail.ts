/** What the parts of the compiler that deal with a rail need to know of it. */
import type { RailEntry } from './file.js';
import type { Limit, Scope } from './limits.js';
import type { Transfer } from './scale.js';

export interface TrimRange {
  min: number;
  max: number;
}

export interface Rail extends Scope {
  entry: RailEntry;
  input: string;
  unit: 'mV';
  nominal: number;
  divider: number;
  /** From the pin to the rail: its `scale`, or else its divider. */
  transfer: Transfer;
  limits: Limit[];
  range?: TrimRange;
}
