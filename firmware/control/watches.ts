/** One watch for each action in the board file, and one for the steps of the sequence. */
import type { ActionTable } from '../protocol/tables.js';
import type { Move } from '../vid/parts.js';
import { type Core } from './context.js';

// Phases. From ACTED on, the action is held in place.
export const WATCHING = 0;
/** Undone for a retry, and given time to take effect. */
export const SETTLING = 1;
export const ACTED = 2;
export const WAITING = 3;
export const LATCHED = 4;

export interface Watch {
  phase: number;
  /** The channel, or -1 for the steps of the sequence. */
  index: number;
  action: ActionTable;
  unreadable: boolean;
  key: string;
  /** The channel at fault. */
  culprit: string;
  tries: number;
  /** The target's level before the action. */
  before: number;
  /** The end of a wait; while watching, when an unreadable channel has been so for long enough. */
  untilUs: number;
  /** The last move that it asked for, and when. */
  move?: Move;
  movedUs?: number;
  /** Why the action last failed. */
  error?: string;
}

export function createWatches(core: Core): Watch[] {
  const watches: Watch[] = [];
  const sequence = core.tables.sequence;

  function add(index: number, action: ActionTable | undefined, kind: string, name: string): void {
    if (!action) return;
    watches.push({
      phase: WATCHING,
      index,
      action,
      unreadable: kind === 'unreadable',
      key: kind + ' ' + name,
      culprit: name,
      tries: 0,
      before: 0,
      untilUs: 0,
    });
  }

  core.tables.channels.forEach((table, index) => {
    add(index, table.onFault, 'fault', table.name);
    add(index, table.onUnreadable, 'unreadable', table.name);
  });
  if (sequence) {
    const retries = sequence.retries;
    add(-1, { act: 'power-down', retries, retryDelayMs: sequence.retryDelayMs }, 'failed', 'step');
  }
  return watches;
}
