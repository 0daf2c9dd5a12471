/** How an operation ends, and how one that takes time is followed. */
import type { Outcome } from './lines.js';

/** An operation that is under way. Each call does a bounded piece, and gives when to go on or how it ended. */
export type Progress = () => number | Outcome;

/** How often a Progress that only waits for another task is asked again. */
export const PROGRESS_POLL_US = 2000;

/** `error` is for programs, and `message` for people. */
export function refusal(error: string, message: string): Outcome {
  return { error, message };
}

/**
 * Thrown by a transfer that another master's hold on the bus keeps from being made. The scheduler
 * runs the same step again a little later, so a step changes its state after its transfers.
 */
export const POSTPONED = 'postponed';
