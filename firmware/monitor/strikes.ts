/**
 * Counts the doubtful samples of a channel, in one byte, until three bear a change out. Only a sample
 * that is accepted starts the counts again: one that cannot be read does not end a run of faults, nor
 * the other way round. So a channel that is by turns unreadable and out of limits raises its alarm.
 */
import { CONFIRMATIONS } from '../protocol/timing.js';

// Three counts of two bits, each by the value of its lowest; and the direction of the first.
const CHANGES = 1;
const FAULTS = 4;
const BLANKS = 16;
const WORSE = 64;
export const FAULT_STRIKES = 12;

function countOf(strikes: number, which: number): number {
  return (strikes / which) & 3;
}

function raised(strikes: number, which: number): number {
  return countOf(strikes, which) < CONFIRMATIONS ? strikes + which : strikes;
}

/** After a sample at another level than its channel's. */
export function withChange(strikes: number, worse: boolean, fault: boolean): number {
  const turned = !(strikes & WORSE) === worse;
  const changed = raised(turned ? (strikes & ~3) ^ WORSE : strikes, CHANGES);
  return fault ? raised(changed, FAULTS) : changed & ~FAULT_STRIKES;
}

export function isChangeConfirmed(strikes: number, fault: boolean): boolean {
  return countOf(strikes, fault ? FAULTS : CHANGES) === CONFIRMATIONS;
}

/** After a sample that is no value. */
export function withBlank(strikes: number): number {
  return raised(strikes & ~3, BLANKS);
}

export function isBlankConfirmed(strikes: number): boolean {
  return countOf(strikes, BLANKS) === CONFIRMATIONS;
}

export function withoutBlanks(strikes: number): number {
  return strikes & ~(3 * BLANKS);
}
