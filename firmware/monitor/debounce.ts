/**
 * Debounces a channel in one byte: three samples confirm a new level, or the loss of its reading.
 * Only an accepted sample starts the counts again: an unreadable one does not end a run of faults, nor
 * the other way round. So a channel that is by turns unreadable and out of limits raises its alarm.
 */
import { CONFIRMATIONS } from '../protocol/timing.js';

// Three counts of two bits, each by the value of its lowest; and the direction of the first.
const CHANGES = 1;
const FAULTS = 4;
const MISSES = 16;
const WORSE = 64;
export const FAULT_COUNT_BITS = 12;

function countOf(debounce: number, which: number): number {
  return (debounce / which) & 3;
}

function raised(debounce: number, which: number): number {
  return countOf(debounce, which) < CONFIRMATIONS ? debounce + which : debounce;
}

/** After a sample at another level than its channel's. */
export function withChange(debounce: number, worse: boolean, fault: boolean): number {
  const turned = !(debounce & WORSE) === worse;
  const changed = raised(turned ? (debounce & ~3) ^ WORSE : debounce, CHANGES);
  return fault ? raised(changed, FAULTS) : changed & ~FAULT_COUNT_BITS;
}

export function isChangeConfirmed(debounce: number, fault: boolean): boolean {
  return countOf(debounce, fault ? FAULTS : CHANGES) === CONFIRMATIONS;
}

/** After a sample that is no value. */
export function withMiss(debounce: number): number {
  return raised(debounce & ~3, MISSES);
}

export function isMissConfirmed(debounce: number): boolean {
  return countOf(debounce, MISSES) === CONFIRMATIONS;
}

export function withoutMisses(debounce: number): number {
  return debounce & ~(3 * MISSES);
}
