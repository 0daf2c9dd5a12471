/** Rule 3: which alarms the firmware may have confirmed, from a channel's samples in a row. */
import type { Side } from '../spec.js';

export const CONFIRMATIONS = 3;

/** The samples of one limit: how many were past it since the last good one, and good since the last of those. */
class Run {
  bad = 0;
  good = Infinity;
  /** The firmware may have confirmed them, and need not yet have seen them end. */
  alarmed = false;

  add(bad: boolean, surelyGood: boolean): void {
    if (bad) this.good = 0;
    if (bad && ++this.bad >= CONFIRMATIONS) this.alarmed = true;
    if (!surelyGood) return;
    this.bad = 0;
    if (++this.good > CONFIRMATIONS) this.alarmed = false;
  }
}

export class Runs {
  readonly over = new Run();
  readonly under = new Run();
  /** Samples past either limit count together, and the last of them names the alarm. */
  private readonly either = new Run();

  /** The latest samples may have begun or confirmed an alarm. */
  get isNew(): boolean {
    return [this.over, this.under].some(({ bad }) => bad > 0 && bad <= CONFIRMATIONS);
  }

  /** Takes the limit that a sample may be past, and whether it is surely good for each limit. */
  add(past: Side | undefined, goodOver: boolean, goodUnder: boolean): void {
    this.over.add(past === 'over', goodOver);
    this.under.add(past === 'under', goodUnder);
    this.either.add(!!past, goodOver && goodUnder);
    if (past && this.either.bad >= CONFIRMATIONS) this[past].alarmed = true;
  }
}
