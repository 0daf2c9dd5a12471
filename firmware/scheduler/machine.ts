/** The one way in which work of several steps is written: each state is a named function. */
import { AT_ONCE, type Job } from './scheduler.js';

export interface Machine {
  /** Does a bounded piece of work, and returns when the machine is to be stepped again. */
  state: Job;
}

/** Moves to another state, which runs in the next step: at once, or at `atUs`. */
export function go(machine: Machine, state: Job, atUs?: number): number {
  machine.state = state;
  return atUs || AT_ONCE;
}

/**
 * The job that steps a machine from its first state. `interruption` is asked ahead of each step:
 * if it returns anything, that stands for the step.
 */
export function runMachine(
  machine: Machine,
  first: Job,
  interruption?: () => number | undefined,
): Job {
  machine.state = first;
  return function (): number {
    const instead = interruption && interruption();
    return instead === undefined ? machine.state() : instead;
  };
}

function notStarted(): number {
  return AT_ONCE;
}

export function createMachine(): Machine {
  return { state: notStarted };
}
