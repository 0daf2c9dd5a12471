/**
 * What keeps a load from starting in a loop. A start is counted and saved before it is made (rule 8),
 * and a load that takes the supply away soon after each start waits longer each time (rule 14).
 */
import { SAVE_PATIENCE_US } from '../journal/journal.js';
import type { Outcome } from '../protocol/lines.js';
import { round } from '../util/numbers.js';
import { heldOff } from './channels.js';
import { ON_CHANGE, nowOf, save, type Control, type Load } from './model.js';

/** Starts in a row that may go unfinished, on a board with fewer retries than that. */
export const UNFINISHED_STARTS = 3;
/** A loss of supply within this time of a start may be the board's own doing. */
const PROBATION_US = 10_000_000;
/** From so many such losses in a row, a start waits. Doubling makes that no longer than a minute. */
const PATIENT_LOSSES = 2;
const LONGEST_WAIT_MS = 60_000;

/** True until what was changed at that time is in flash, or a flash that may be dead has had its time. */
export function isBeingSaved({ saved, memory, clock }: Control, sinceUs: number): boolean {
  const isStored = saved !== 'unread' && saved !== 'changed' && memory.isSaved();
  return !isStored && clock.nowUs < sinceUs + SAVE_PATIENCE_US;
}

/** Rule 9: takes up what was asked in an earlier life. After a blackout, or with nothing saved, that is `fresh`. */
export function recall(load: Load, fresh: number | undefined): void {
  const { control, recalled } = load;
  const lost = recalled === undefined || recalled === fresh || control.monitor.wasSupplyLost();
  if (control.saved === 'unread' || lost === undefined) return;
  load.asked = lost ? fresh : recalled;
  load.recalled = undefined;
  save(load);
}

export function beginProbation(load: Load): void {
  load.probationUs = nowOf(load) + PROBATION_US;
}

/** A start that has lasted ends a run of losses. Returns when that will be. */
export function followProbation(load: Load): number {
  if (load.probationUs === undefined) return ON_CHANGE;
  if (nowOf(load) < load.probationUs) return load.probationUs;
  load.probationUs = load.losses = undefined;
  save(load);
  return ON_CHANGE;
}

/** The load has lost its supply, or the manager has. That counts against a recent start. */
export function countLoss(load: Load): void {
  if (load.probationUs === undefined) return;
  load.probationUs = undefined;
  load.losses = (load.losses || 0) + 1;
  save(load);
}

/** How long its next start has to wait. */
export function coolOffMs({ losses = 0, probationUs }: Load, firstMs: number): number {
  if (losses < PATIENT_LOSSES || probationUs !== undefined) return 0;
  const doubled = Math.max(firstMs, 1) * Math.pow(2, losses - PATIENT_LOSSES);
  return round(Math.min(doubled, Math.max(LONGEST_WAIT_MS, firstMs)));
}

export function coolingOff({ losses }: Load, ms: number, what = 'lost its supply'): Outcome {
  return heldOff('it ' + what + ' after ' + losses + ' starts in a row, and waits ' + ms + ' ms');
}
