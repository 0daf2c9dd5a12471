/** What the parts of the compiler that deal with a rail need to know of it. */
import type { RailEntry } from './file.js';
import type { Limit } from './limits.js';
import type { Report } from './problems.js';

export interface TrimRange {
  min: number;
  max: number;
}

export interface Rail {
  entry: RailEntry;
  input: string;
  unit: 'mV';
  nominal: number;
  divider: number;
  limits: Limit[];
  range?: TrimRange;
  report: Report;
}
