/** The states and values that several types of line share. */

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

/** A correction: the true value is `gain` times what is measured, or that plus the offset. */
export interface CalibrationFields {
  gain?: number;
  offsetMillicelsius?: number;
}
