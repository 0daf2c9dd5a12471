/** What one decision hands to the next. None changes the state that it was given. */
import type { Outcome } from '../../protocol/lines.js';
import type { Plan } from './plan.js';

/** In place of a number of steps: the whole domain. */
export const ALL_STEPS = 9999;

/**
 * watching:  the action is not in force.
 * excusable: it is in force, and is not counted until the supply is seen to be still good.
 * waiting:   it is in force until its retry.
 * latched:   it is in force until `clear`.
 */
export type WatchPhase = 'watching' | 'excusable' | 'waiting' | 'latched';

export interface WatchState {
  phase: WatchPhase;
  /** Retries used. */
  tries: number;
  /** What is at fault: the channel or input, or the rail of a failed step. */
  culprit: string;
  /** It acted on a lower limit; and its power-down does not wait for any rail. */
  lower?: boolean;
  immediate?: boolean;
  /** The supply has been seen lost since it acted. */
  excused?: boolean;
  /** While watching: since when the cause has been there, and since when all has been well. */
  causeUs?: number;
  healthyUs?: number;
  /** The end of the present wait. While watching, that of the time that a switched rail has to rise. */
  untilUs: number;
}

/** docs/protection.md has the diagram. */
export type DomainPhase =
  | 'unknown'
  | 'off'
  /** For permission to start and for discharge; then for the start to be saved. */
  | 'waiting'
  | 'saving'
  /** A step's outputs are on and its rails are not up yet; then its `delay`. */
  | 'rising'
  | 'settling'
  | 'paused'
  | 'on'
  /** For the domains that need this one to stop first. */
  | 'yielding'
  /** A step's outputs are off and its rails have not fallen yet; then its `offDelay`. */
  | 'falling'
  | 'lingering'
  /** All steps have had their turn, and an output is still not known to be off. */
  | 'stuck';

export interface DomainState {
  phase: DomainPhase;
  /** When the phase began. */
  sinceUs: number;
  /** How many steps are asked for, by a command, a button or the board file. Not known at first. */
  asked?: number;
  /** How many steps have their outputs on, or on the way down have yet to be switched off. */
  height: number;
  /** After a restart, and until the domain is at rest: how many steps an earlier life may have left on. */
  inherited: number;
  /** How many steps have their rails' lower limits judged. */
  judged: number;
  /** On the way down: the height at which the stop ends, and when all steps were cut at once, if they were. */
  floor: number;
  cutUs?: number;
  /** Starts in a row that never finished, and whether the present one is among them. */
  starts: number;
  counted?: boolean;
  /** The present start has had permission. One that a restart cut off has not. */
  permitted?: boolean;
  /** The rails that it goes ahead without, since they did not discharge in time. */
  charged?: number[];
  /** It is going on from a pause. */
  wasPaused?: boolean;
  /** While saving: when the start was seen to be in flash. */
  savedUs?: number;
  /** While rising: samples in a row within limits, and when the last was seen. */
  goodSamples: number;
  seenUs: number;
  /** How long the last step took; and on the way down, which that was, from 1. */
  tookUs: number;
  fallen?: number;
  /** What keeps it from starting, once that is certain. */
  blocked?: Outcome;
  /** The first step that failed since it was last asked for anything. */
  failure?: Outcome;
  /** Its control input as last known, and the presses of its button so far. */
  control?: boolean;
  presses: number;
}

/** A trimmed rail that an action has taken, or is giving back. */
export interface RailState {
  /** The setpoint that its owner wants. */
  askedMillivolts: number;
  /** A retry has lifted an action, so the rail may go up again. */
  restoring?: boolean;
}

/** An output outside the sequence that is wanted on: see switches.ts. */
export interface Closing {
  /** It has yet to be counted; its count is on its way to the flash; or it may be on. */
  phase: 'open' | 'saving' | 'closed';
  /** Closings in a row that did not last. */
  count: number;
  sinceUs: number;
}

export interface State {
  /** What an earlier life saved has been taken in. */
  restored: boolean;
  domains: DomainState[];
  watches: WatchState[];
  /** By output: the level that its step or its user wants. Left out until that is known. */
  outputs: (boolean | undefined)[];
  /** By output: a user's level, which outlasts a restart. */
  kept: (boolean | undefined)[];
  closings: (Closing | undefined)[];
  /** By channel. */
  rails: (RailState | undefined)[];
}

export function firstState(plan: Plan): State {
  return {
    restored: false,
    domains: plan.domains.map(() => ({
      phase: 'unknown',
      sinceUs: 0,
      height: 0,
      inherited: 0,
      judged: 0,
      floor: 0,
      starts: 0,
      goodSamples: 0,
      seenUs: 0,
      tookUs: 0,
      presses: 0,
    })),
    watches: plan.watches.map((watch) => ({
      phase: 'watching',
      tries: 0,
      culprit: watch.name,
      untilUs: 0,
    })),
    outputs: [],
    kept: [],
    closings: [],
    rails: [],
  };
}
