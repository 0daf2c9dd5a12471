/** The simulator's seeded generator, with the throws that a campaign needs. */
import { Random } from '../../hal/sim/index.js';

export class Dice extends Random {
  chance(share: number): boolean {
    return this.next() < share;
  }

  /** A whole number, both ends included. */
  between(low: number, high: number): number {
    return low + this.below(high - low + 1);
  }

  pick<Item>(items: readonly Item[]): Item {
    return items[this.below(items.length)];
  }

  /** `value` that share of the time, and otherwise nothing. */
  maybe<Value>(share: number, value: Value): Value | undefined {
    return this.chance(share) ? value : undefined;
  }

  shuffled<Item>(items: readonly Item[]): Item[] {
    const left = [...items];
    return items.map(() => left.splice(this.below(left.length), 1)[0]);
  }

  hex(digits: number): string {
    return Array.from({ length: digits }, () => this.below(16).toString(16)).join('');
  }

  /** Dice of their own, so that a change in one part of a run does not reshuffle the others. */
  fork(): Dice {
    return new Dice(this.below(2 ** 32));
  }
}
