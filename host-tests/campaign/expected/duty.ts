/** What sets a guard off, what it acts on, and what is then owed. */
import type { Chip } from '../../../hal/sim/index.js';
import type { Channel } from '../truth/channel.js';
import type { Domain } from '../truth/domains.js';
import type { Output } from '../truth/outputs.js';
import type { Subject } from '../truth/subject.js';

export interface Cause {
  name: string;
  /** The firmware may believe in it now. */
  may(): boolean;
  /** Since when it has surely been there, or Infinity. */
  sinceUs(): number;
  /** The chips that show it, and how long the firmware has to act while those are in service. */
  chips: Chip[];
  patienceUs: number;
  /** Left out where the rules allow either. */
  pace?: 'immediate' | 'ordered';
  /** The channel or input for which `check` prints a bound. */
  subject?: Subject;
  /** The key that has the action, where that bound is not the first under its name. */
  key?: 'onWarning' | 'onLost';
  /** Whether a lost supply may explain it, and whether one surely does, for a fault at that time. */
  mayExcuse?(atUs: number): boolean;
  excuses?(atUs: number): boolean;
  /** Whether it may be counted as the fault of another guard, or as none. */
  uncounted?(): boolean;
  /** A fall-back for a lower limit may raise its rail. Any other is a ceiling. */
  raises?: boolean;
}

/** A guard stops domains, holds an output at 1 or 0, or holds a rail at a voltage. */
export interface Target {
  stops?: Domain[];
  output?: Output;
  rail?: Channel;
  level?: number;
}

/** The action must be in force. */
export interface Duty {
  cause: Cause;
  fromUs: number;
  /** The firmware cannot have confirmed its cause before this. */
  earliestUs: number;
  /** Since when it has had to be made at once, or Infinity. */
  urgentUs: number;
  /** When it had been carried out. What others do to its target afterwards does not prolong it. */
  doneUs?: number;
  /** It has no wait, and its cause may have gone. A domain that is down may start while the others still stop. */
  lifted?: boolean;
}
