/** What a decision is made from. Asking any of it changes nothing and makes no transfer. */
import type { Channels } from '../../monitor/channels.js';
import type { Limits } from '../../monitor/limits.js';
import type { Outcome } from '../../protocol/lines.js';
import type { WatchPhase } from './state.js';

export interface InputFacts {
  name: string;
  /** Left out while it cannot be read. */
  active?: boolean;
  /** Its last known state, which stands for a fault until it is seen to end. */
  wasActive: boolean;
  /** Reading it has failed for sure. */
  failed: boolean;
  reason?: string;
  /** It has been seen at the other level, and has yet to stay there. */
  bouncing: boolean;
  sampledUs: number;
  /** How often it has turned active since it was first seen inactive. */
  presses: number;
}

export interface OutputFacts {
  /** Its level as last seen. Left out for a chip that is away, and for an ESP32 pin not driven yet. */
  isOn?: boolean;
  /** An ESP32 pin that the restart left driven, so that its level was known from the start. */
  stayedDriven?: boolean;
  /** Why it could not be given the level that was wanted. */
  problem?: Outcome;
  /** It was on, and a reset or safe state of its chip has turned it off since the last decision. */
  dropped?: boolean;
  /** A reset of its chip turns it on. */
  onAfterReset?: boolean;
}

/** What a user has asked for since the last decision. */
export interface Request {
  what: 'power' | 'output' | 'setpoint' | 'clear';
  /** A domain, an output or a rail. For `clear`, -1 is everything. */
  index: number;
  /** Steps; 1, 0, or -1 for as it is found; or millivolts. */
  value: number;
}

export interface SavedWatch {
  phase: WatchPhase;
  tries: number;
  /** The level or the setpoint that its target had before the action. */
  before: number;
  culprit?: string;
  lower?: boolean;
  immediate?: boolean;
}

/** What an earlier life left in the journal. */
export interface Saved {
  watches: (SavedWatch | undefined)[];
  /** By domain. */
  asked: (number | undefined)[];
  starts: (number | undefined)[];
  /** By output. */
  outputs: (boolean | undefined)[];
  closings: (number | undefined)[];
}

export interface Facts {
  nowUs: number;
  channels: Channels;
  limits: Limits;
  /** Reading the channel has failed for sure. */
  hasFailed(channel: number): boolean;
  inputs: InputFacts[];
  outputs: OutputFacts[];
  requests: Request[];
  /** Left out until the journal has been read. */
  saved?: Saved;
  /** All that has been saved is in flash. */
  isFlushed: boolean;
  /** The journal is erasing pages ahead, so nothing that protection would cut is to come on yet. */
  isErasingAhead(): boolean;
  /** This life began with a loss of the board's supply. Left out until the chips have shown that. */
  supplyWasLost?: boolean;
  /** What is wrong with a chip that a domain needs; and whether one still waits for its settings. */
  chipProblem(domain: number): Outcome | undefined;
  isConfiguring(domain: number): boolean;
  /** The rail's chip has the setpoint that is wanted, or the rail has no trim. */
  isInPlace(rail: number): boolean;
  /** A trimmed rail's setpoint when no margin is on it; and whether a move back to its owner's has ended. */
  homeOf(rail: number): number;
  isGivenBack(rail: number): boolean;
}
