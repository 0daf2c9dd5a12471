/** What steps and actions have in common: the things that they name, and their retries. */
import type { RetryTable } from '../../firmware/protocol/tables.js';
import type { Channel } from './channel.js';
import type { Directory } from './directory.js';
import type { CurrentEntry, OutputEntry, RailEntry } from './file.js';
import type { Input } from './inputs.js';
import type { Report } from './problems.js';

export interface Targets {
  /** Rails come first among the channels, so an index here is an index there. */
  rails: Directory<Channel<RailEntry>>;
  /** These come straight after the rails. */
  currents: Directory<Channel<CurrentEntry>>;
  outputs: Directory<OutputEntry>;
  inputs: Directory<Input>;
  report: Report;
}

interface Retrying {
  retries?: number;
  retryDelay?: number;
  forgiveAfter?: number;
}

const DEFAULT_RETRY_DELAY_MS = 1000;

export function retryTable(entry: Retrying): RetryTable {
  const { retries = 0, retryDelay = DEFAULT_RETRY_DELAY_MS, forgiveAfter } = entry;
  return {
    retries,
    retryDelayMs: Math.round(retryDelay),
    forgiveAfterMs: forgiveAfter && Math.round(forgiveAfter),
  };
}
